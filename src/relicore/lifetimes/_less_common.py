"""The less common continuous families."""

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import POSITIVE, Array, Domain, Floats, parameter
from relicore._kernels.lifetimes.elementary import ExponentialPowerLaws, ParetoLaws
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._continuous import SHAPE
from relicore.lifetimes._moments import mean_by_quadrature, variance_by_quadrature

_RATE = Domain("a finite number, 1e-300 or more", lambda x: (x >= 1e-300) & (x < np.inf))


class Pareto(Lifetime):
    """sf(t) = (scale/t)**shape from t = scale on. Its moments of order `shape` up are infinite."""

    _fields = ("scale", "shape")
    scale: Floats
    shape: Floats

    def __init__(self, *, scale: ArrayLike, shape: ArrayLike) -> None:
        self._set_parameters(
            scale=parameter("scale", scale, POSITIVE), shape=parameter("shape", shape, SHAPE)
        )

    def _lower(self) -> Laws:
        return ParetoLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return _over_excess(self.scale * self.shape, self.shape, 1)

    def _var(self) -> Floats:
        return _over_excess(np.square(self._mean()) / self.shape, self.shape, 2)

    def _find_corners(self) -> Array:
        return self._columns(self.scale)


class ExponentialPower(Lifetime):
    """The cumulative hazard is exp((rate*t)**shape) - 1: a bathtub if the shape is below 1."""

    _fields = ("rate", "shape")
    rate: Floats
    shape: Floats

    def __init__(self, *, rate: ArrayLike, shape: ArrayLike) -> None:
        self._set_parameters(
            rate=parameter("rate", rate, _RATE), shape=parameter("shape", shape, SHAPE)
        )

    def _lower(self) -> Laws:
        return ExponentialPowerLaws(self._columns(1 / self.rate, self.shape, 0.0))

    def _mean(self) -> Floats:
        return mean_by_quadrature(self)

    def _var(self) -> Floats:
        return variance_by_quadrature(self)


class InverseGaussian(Lifetime):
    """The time for a drifting wear to reach a limit. The variance is mean**3/shape.

    The parameter `mean` is kept as `mu`.
    """

    mu: Floats
    shape: Floats

    def __init__(self, *, mean: ArrayLike, shape: ArrayLike) -> None:
        self._set_parameters(
            mu=parameter("mean", mean, POSITIVE), shape=parameter("shape", shape, POSITIVE)
        )

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.normal import InverseGaussianLaws

        return InverseGaussianLaws(self._columns(self.mu, self.shape))

    def _mean(self) -> Floats:
        return self.mu

    def _var(self) -> Floats:
        return self.mu * self.mu * (self.mu / self.shape)

    def _arguments(self) -> dict[str, Floats]:
        return {"mean": self.mu, "shape": self.shape}


class InverseGamma(Lifetime):
    """scale/T is gamma with this shape and a scale of 1."""

    _fields = ("shape", "scale")
    shape: Floats
    scale: Floats

    def __init__(self, *, shape: ArrayLike, scale: ArrayLike) -> None:
        self._set_parameters(
            shape=parameter("shape", shape, SHAPE), scale=parameter("scale", scale, POSITIVE)
        )

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.beta_inverse_gamma import InverseGammaLaws

        return InverseGammaLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return _over_excess(self.scale, self.shape, 1)

    def _var(self) -> Floats:
        return _over_excess(np.square(self._mean()), self.shape, 2)


class Beta(Lifetime):
    """From 0 to 1, with a density proportional to t**(a - 1)*(1 - t)**(b - 1)."""

    _fields = ("a", "b")
    a: Floats
    b: Floats

    def __init__(self, *, a: ArrayLike, b: ArrayLike) -> None:
        self._set_parameters(a=parameter("a", a, SHAPE), b=parameter("b", b, SHAPE))

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.beta_inverse_gamma import BetaLaws

        return BetaLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return self.a / (self.a + self.b)

    def _var(self) -> Floats:
        total = self.a + self.b
        return self.a * self.b / (total * total * (total + 1))

    def _find_corners(self) -> Array:
        return self._columns(1.0)


def _over_excess(value: Floats, shape: Floats, order: float) -> Floats:
    """value/(shape - order), which is infinite if a power tail has no moment of that order."""
    with np.errstate(divide="ignore"):
        return value / np.maximum(shape - order, 0)
