"""The families that can be fitted.

A fit works in two coordinates, a and b, which are the logarithms of the parameters, or mu itself.
A greater a always moves the whole law the same way.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._errors import ModelError, show, suggestion
from relicore.lifetimes import (
    Beta,
    Exponential,
    Gamma,
    InverseGaussian,
    Lifetime,
    Lognormal,
    Normal,
    Pareto,
    Poisson,
    Weibull,
)

Pair = tuple[float, float]
_SHAPES = ("shape", "sigma", "a", "b")
WIDEST_LOG = 700.0  # of a scale or a rate, so that it and its reciprocal are finite
WIDEST_SHAPE = math.log(1e8) - 1e-9  # just inside the limit of 1e8 that the laws set on a shape
_WIDEST_MU = 1e5  # far past the logarithm of any time, so that only a runaway search gets there
_REACH_SLACK = 2e-9  # lets a fixed shape be at the limit itself
MAX_COUNT = 1e15  # in Poisson data, up to which a double holds every whole number
MAX_EXPONENT = 709  # past which exp overflows


class Family(NamedTuple):
    """How one family is fitted: its parameters, and where its likelihood comes from."""

    name: str
    law: Callable[..., Lifetime]
    coordinates: tuple[str, ...]  # the parameters that a and b stand for
    parameters: tuple[str, ...]  # in the order in which the law takes them
    kernel: str | None = None  # the module and class of its compiled likelihood
    log_density: Callable[..., Any] | None = None  # where there is no kernel
    guess: Callable[[float, float], Pair] | None = None  # from a mean and a variance
    threshold: str | None = None  # a parameter before which nothing fails

    def __reduce__(self) -> tuple[Any, ...]:
        return family_of, (self.name,)

    def values(self, a: float, b: float) -> dict[str, float]:
        """Convert the coordinates to the parameters that they stand for."""
        pairs = zip(self.coordinates, (a, b), strict=False)
        return {name: x if name == "mu" else math.exp(min(x, MAX_EXPONENT)) for name, x in pairs}

    def coordinate(self, name: str, value: float) -> float:
        return value if name == "mu" else math.log(value)

    def reach(self, axis: int) -> float:
        """Return how far from 0 a coordinate may be, for the law to take its parameter."""
        name = self.coordinates[axis]
        if self.law is Poisson:
            return math.log(MAX_COUNT)
        is_shape = name in _SHAPES and self.law is not InverseGaussian
        return _WIDEST_MU if name == "mu" else WIDEST_SHAPE if is_shape else WIDEST_LOG


def _normal_log_density(t: Any, mean: float, sd: float) -> Any:
    above_zero = math.log1p(-math.erfc(mean / sd / math.sqrt(2)) / 2)
    return -0.5 * ((t - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi)) - above_zero


def _inverse_gaussian_log_density(t: Any, mean: float, shape: float) -> Any:
    return (math.log(shape / (2 * math.pi)) - 3 * np.log(t) - shape / t * (t / mean - 1) ** 2) / 2


def _beta_log_density(t: Any, a: float, b: float) -> Any:
    from scipy.special import betaln

    return (a - 1) * np.log(t) + (b - 1) * np.log1p(-t) - betaln(a, b)


def _poisson_log_probability(t: Any, mean: float) -> Any:
    from scipy.special import gammaln

    # Taken about the count itself, so that what depends on the mean is small.
    own = np.maximum(t, 1)
    return (t * np.log(own) - own - gammaln(t + 1)) + (t * np.log(mean / own) - (mean - own))


def _beta_moments(mean: float, variance: float) -> Pair:
    """Guess the two shapes by the method of moments, keeping them above 0."""
    total = max(mean * (1 - mean) / variance - 1, 0.1)
    return mean * total, (1 - mean) * total


_WEIBULL = Family(
    "weibull", Weibull, ("scale", "shape"), ("scale", "shape"), "censored.WeibullLikelihood"
)
FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", Exponential, ("rate",), ("rate",), "censored.ExponentialLikelihood"),
        _WEIBULL,
        _WEIBULL._replace(
            name="weibull3", parameters=("scale", "shape", "threshold"), threshold="threshold"
        ),
        Family(
            "lognormal",
            Lognormal,
            ("mu", "sigma"),
            ("mu", "sigma"),
            "censored_lognormal_gamma.LognormalLikelihood",
        ),
        Family(
            "gamma",
            Gamma,
            ("scale", "shape"),
            ("shape", "scale"),
            "censored_lognormal_gamma.GammaLikelihood",
        ),
        # Its log-times are exponential.
        Family(
            "pareto",
            Pareto,
            ("shape",),
            ("scale", "shape"),
            "censored.ExponentialLikelihood",
            threshold="scale",
        ),
        Family(
            "normal",
            Normal,
            ("mean", "sd"),
            ("mean", "sd"),
            None,
            _normal_log_density,
            lambda m, v: (m, v**0.5),
        ),
        Family(
            "inverse_gaussian",
            InverseGaussian,
            ("mean", "shape"),
            ("mean", "shape"),
            None,
            _inverse_gaussian_log_density,
            lambda m, v: (m, m * (m * m / v)),
        ),
        Family("beta", Beta, ("a", "b"), ("a", "b"), None, _beta_log_density, _beta_moments),
        Family(
            "poisson",
            Poisson,
            ("mean",),
            ("mean",),
            None,
            _poisson_log_probability,
            lambda m, _: (m, 1),
        ),
    )
}


def family_of(given: object) -> Family:
    """Look up a family by its class, such as Weibull, or by a name, such as "weibull3"."""
    for family in FAMILIES.values():
        if given is family.law or (isinstance(given, str) and given == family.name):
            return family
    name = getattr(given, "__name__", given)
    raise ModelError(
        f"family must be a class such as Weibull, or a name, that can be fitted, not {show(name)}; "
        f"{suggestion(name, FAMILIES)}"
    )


def checked_fixed(family: Family, fixed: object, *others: str) -> tuple[Family, dict[str, float]]:
    """Check the parameters that a user holds fixed, and return the family and their values.

    `others` names any that are allowed besides the family's own. Fixing a Weibull threshold changes
    the family to "weibull3".
    """
    if fixed is None:
        return family, {}
    if not isinstance(fixed, Mapping):
        raise ModelError(
            f"fixed must map parameters to values, as in {{'shape': 2}}, not {show(fixed)}"
        )
    family = FAMILIES["weibull3"] if family is _WEIBULL and "threshold" in fixed else family
    values = {}
    for name, value in fixed.items():
        _checks.choice("a name in fixed", name, (*family.parameters, *others))
        domain = _checks.FINITE if name == "mu" else _checks.POSITIVE
        is_offset = name == "threshold" or name in others
        values[name] = _checks.number(
            f"fixed[{name!r}]", value, _checks.NON_NEGATIVE if is_offset else domain
        )
        if name in family.coordinates:
            reach = family.reach(family.coordinates.index(name))
            if abs(family.coordinate(name, values[name])) > reach + _REACH_SLACK:
                raise ModelError(
                    f"fixed[{name!r}] is too extreme for a {family.name} law: {value!r}"
                )
    return family, values
