"""What every interval and every test reports."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple, SupportsFloat

import numpy as np

from relicore import _checks
from relicore._checks import Domain, Floats
from relicore._results import Record

_CONFIDENCE = Domain("a number above 0.5 and below 1, such as 0.95", lambda x: (x > 0.5) & (x < 1))


class Interval(Record):
    """An estimate with its confidence interval.

    In a one-sided interval, the limit that was not asked for is as far as the quantity can go, such
    as 0, 1 or infinity.

    Attributes
    ----------
    estimate : float or ndarray
        The point estimate.
    lower : float or ndarray
        The lower confidence limit.
    upper : float or ndarray
        The upper confidence limit.
    confidence : float
        The confidence level, such as 0.95.
    method : str
        How the limits were found.
    """

    _fields = ("estimate", "lower", "upper", "confidence", "method")
    estimate: Floats
    lower: Floats
    upper: Floats
    confidence: float
    method: str


class HypothesisTest(Record):
    """The outcome of a hypothesis test. A small p-value is evidence against the hypothesis.

    Attributes
    ----------
    statistic : float
        Value of the test statistic.
    p_value : float
        Probability, if the hypothesis is true, of a statistic at least as extreme as this.
    degrees_of_freedom : int or None
        Those of the statistic's chi-square distribution, or None if it has another distribution.
    method : str
        Name of the test, or of the way in which its p-value was found.
    """

    _fields: ClassVar[tuple[str, ...]] = ("statistic", "p_value", "degrees_of_freedom", "method")
    statistic: float
    p_value: float
    degrees_of_freedom: int | None
    method: str


class Level(NamedTuple):
    """A confidence level, and which sides of the interval are wanted."""

    confidence: float
    side: str

    @classmethod
    def of(cls, confidence: object, side: object = "both") -> Level:
        checked = _checks.number("confidence", confidence, _CONFIDENCE)
        return cls(checked, _checks.choice("side", side, ("both", "lower", "upper")))

    @property
    def tail(self) -> float:
        """The chance of being beyond one end."""
        return (1 - self.confidence) / (2 if self.side == "both" else 1)

    @property
    def score(self) -> float:
        """The standard normal quantile that cuts off `tail`, as a positive number."""
        return -NormalDist().inv_cdf(self.tail)

    def interval(
        self, estimate: Any, ends: Any, method: str, least: float = 0.0, most: float = math.inf
    ) -> Interval:
        """Make an `Interval` from two ends in either order.

        An end that was not asked for is replaced by `least` or `most`.
        """
        lower, upper = np.minimum(*ends), np.maximum(*ends)
        return Interval(
            estimate=estimate,
            lower=np.full_like(lower, least) if self.side == "upper" else lower,
            upper=np.full_like(upper, most) if self.side == "lower" else upper,
            confidence=self.confidence,
            method=method,
        )


def two_sided(below: SupportsFloat, above: SupportsFloat) -> float:
    """Combine the probabilities of the two tails into a two-sided p-value."""
    return min(2 * min(float(below), float(above)), 1.0)


def normal_test(score: float, method: str) -> HypothesisTest:
    """Return the two-sided test of a statistic that is standard normal under the hypothesis."""
    p_value = math.erfc(abs(score) / math.sqrt(2))
    return HypothesisTest(statistic=score, p_value=p_value, degrees_of_freedom=None, method=method)


def gamma_ends(lower_shape: float, upper_shape: float, tail: float) -> tuple[float, float]:
    """Return the lower quantile of one gamma law and the upper quantile of another.

    Each cuts off `tail`, and is half the chi-square quantile for twice the shape as its degrees of
    freedom.
    """
    from scipy.special import gammainccinv, gammaincinv

    lower = gammaincinv(lower_shape, tail) if lower_shape else 0.0
    return float(lower), float(gammainccinv(upper_shape, tail))
