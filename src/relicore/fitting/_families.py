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
WIDEST_LOG, WIDEST_SHAPE = 700.0, math.log(1e8) - 1e-9


class Family(NamedTuple):
    name: str
    law: Callable[..., Lifetime]
    coordinates: tuple[str, ...]  # the parameters that a and b stand for
    parameters: tuple[str, ...]  # in the order in which the law takes them
    kernel: str | None = None
    log_density: Callable[..., Any] | None = None  # where there is no kernel
    guess: Callable[[float, float], Pair] | None = None  # from a mean and a variance
    threshold: str | None = None  # a parameter before which nothing fails

    def __reduce__(self) -> tuple[Any, ...]:
        return family_of, (self.name,)

    def values(self, a: float, b: float) -> dict[str, float]:
        pairs = zip(self.coordinates, (a, b), strict=False)
        return {name: x if name == "mu" else math.exp(min(x, 709)) for name, x in pairs}

    def coordinate(self, name: str, value: float) -> float:
        return value if name == "mu" else math.log(value)

    def reach(self, axis: int) -> float:
        """How far from 0 a coordinate can be in a law."""
        name = self.coordinates[axis]
        if self.law is Poisson:
            return math.log(1e15)
        is_shape = name in _SHAPES and self.law is not InverseGaussian
        return 1e5 if name == "mu" else WIDEST_SHAPE if is_shape else WIDEST_LOG


def _normal(t: Any, mean: float, sd: float) -> Any:
    above_zero = math.log1p(-math.erfc(mean / sd / math.sqrt(2)) / 2)
    return -0.5 * ((t - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi)) - above_zero


def _inverse_gaussian(t: Any, mean: float, shape: float) -> Any:
    return (math.log(shape / (2 * math.pi)) - 3 * np.log(t) - shape / t * (t / mean - 1) ** 2) / 2


def _beta(t: Any, a: float, b: float) -> Any:
    from scipy.special import betaln

    return (a - 1) * np.log(t) + (b - 1) * np.log1p(-t) - betaln(a, b)


def _poisson(t: Any, mean: float) -> Any:
    from scipy.special import gammaln

    # Taken about the count itself, so that what depends on the mean is small.
    own = np.maximum(t, 1)
    return (t * np.log(own) - own - gammaln(t + 1)) + (t * np.log(mean / own) - (mean - own))


def _beta_moments(mean: float, variance: float) -> Pair:
    total = max(mean * (1 - mean) / variance - 1, 0.1)
    return mean * total, (1 - mean) * total


_WEIBULL = Family(
    "weibull", Weibull, ("scale", "shape"), ("scale", "shape"), "censored.WeibullLives"
)
FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", Exponential, ("rate",), ("rate",), "censored.ExponentialLives"),
        _WEIBULL,
        _WEIBULL._replace(
            name="weibull3", parameters=("scale", "shape", "threshold"), threshold="threshold"
        ),
        Family(
            "lognormal",
            Lognormal,
            ("mu", "sigma"),
            ("mu", "sigma"),
            "censored_lognormal_gamma.LognormalLives",
        ),
        Family(
            "gamma",
            Gamma,
            ("scale", "shape"),
            ("shape", "scale"),
            "censored_lognormal_gamma.GammaLives",
        ),
        # Its log-times are exponential.
        Family(
            "pareto",
            Pareto,
            ("shape",),
            ("scale", "shape"),
            "censored.ExponentialLives",
            threshold="scale",
        ),
        Family(
            "normal",
            Normal,
            ("mean", "sd"),
            ("mean", "sd"),
            None,
            _normal,
            lambda m, v: (m, v**0.5),
        ),
        Family(
            "inverse_gaussian",
            InverseGaussian,
            ("mean", "shape"),
            ("mean", "shape"),
            None,
            _inverse_gaussian,
            lambda m, v: (m, m * (m * m / v)),
        ),
        Family("beta", Beta, ("a", "b"), ("a", "b"), None, _beta, _beta_moments),
        Family("poisson", Poisson, ("mean",), ("mean",), None, _poisson, lambda m, _: (m, 1)),
    )
}


def family_of(given: object) -> Family:
    """From a class such as Weibull, or a name such as "weibull3"."""
    for family in FAMILIES.values():
        if given is family.law or (isinstance(given, str) and given == family.name):
            return family
    name = getattr(given, "__name__", given)
    raise ModelError(
        f"family must be a class such as Weibull, or a name, that can be fitted, not {show(name)}; "
        f"{suggestion(name, FAMILIES)}"
    )


def checked_fixed(family: Family, fixed: object, *others: str) -> tuple[Family, dict[str, float]]:
    """A Weibull law with a fixed threshold has three parameters."""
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
            if abs(family.coordinate(name, values[name])) > reach + 2e-9:
                raise ModelError(
                    f"fixed[{name!r}] is too extreme for a {family.name} law: {value!r}"
                )
    return family, values
