"""What every interval and every test reports."""

import math
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple, SupportsFloat

import numpy as np

from relicore import _checks
from relicore._checks import Domain, Floats
from relicore._results import Record

_CONFIDENCE = Domain("a number above 0.5 and below 1, such as 0.95", lambda x: (x > 0.5) & (x < 1))


class Interval(Record):
    """A confidence interval. An end that was not asked for is as far as the quantity can go."""

    _fields = ("estimate", "lower", "upper", "confidence", "method")
    estimate: Floats
    lower: Floats
    upper: Floats
    confidence: float
    method: str


class Significance(Record):
    """The outcome of a test. A small p-value is evidence against its hypothesis."""

    _fields: ClassVar[tuple[str, ...]] = ("statistic", "p_value", "degrees_of_freedom", "method")
    statistic: float
    p_value: float
    degrees_of_freedom: int | None
    method: str


class Level(NamedTuple):
    confidence: float
    side: str

    @classmethod
    def of(cls, confidence: object, side: object = "both") -> "Level":
        checked = _checks.number("confidence", confidence, _CONFIDENCE)
        return cls(checked, _checks.choice("side", side, ("both", "lower", "upper")))

    @property
    def tail(self) -> float:
        """The chance of being beyond one end."""
        return (1 - self.confidence) / (2 if self.side == "both" else 1)

    @property
    def score(self) -> float:
        return -NormalDist().inv_cdf(self.tail)

    def interval(
        self, estimate: Any, ends: Any, method: str, least: float = 0.0, most: float = math.inf
    ) -> Interval:
        """The ends may be in either order. One that was not asked for is the least or the most."""
        lower, upper = np.minimum(*ends), np.maximum(*ends)
        return Interval(
            estimate=estimate,
            lower=np.full_like(lower, least) if self.side == "upper" else lower,
            upper=np.full_like(upper, most) if self.side == "lower" else upper,
            confidence=self.confidence,
            method=method,
        )


def two_sided(below: SupportsFloat, above: SupportsFloat) -> float:
    return min(2 * min(float(below), float(above)), 1.0)


def normal_test(score: float, method: str) -> Significance:
    p_value = math.erfc(abs(score) / math.sqrt(2))
    return Significance(statistic=score, p_value=p_value, degrees_of_freedom=None, method=method)


def gamma_ends(lower_shape: float, upper_shape: float, tail: float) -> tuple[float, float]:
    """Half the chi-square quantiles that cut off this tail, for twice these degrees of freedom."""
    from scipy.special import gammainccinv, gammaincinv

    lower = gammaincinv(lower_shape, tail) if lower_shape else 0.0
    return float(lower), float(gammainccinv(upper_shape, tail))
