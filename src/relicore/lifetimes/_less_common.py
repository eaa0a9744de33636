"""The less common continuous families."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import POSITIVE, Array, Domain, Floats, parameter
from relicore._kernels.lifetimes.elementary import ExponentialPowerLaws, ParetoLaws
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._continuous import SHAPE

# The kernel takes the reciprocal, which must not overflow.
_RATE = Domain("a finite number, 1e-300 or more", lambda x: (x >= 1e-300) & (x < np.inf))


class Pareto(Lifetime):
    """The Pareto distribution, whose tail is a power of the age.

    The reliability is ``(scale/t)**shape`` from ``t = scale`` on.

    Parameters
    ----------
    scale : array_like
        The least value, above 0.
    shape : array_like
        The index of the tail, from 1e-8 to 1e8. Moments of this order and above are infinite.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Pareto(scale=100, shape=2)
    >>> life.mean(), life.var()
    (200.0, inf)
    """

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
    """The exponential power distribution, which can have a bathtub hazard.

    The cumulative hazard is ``exp((rate*t)**shape) - 1``.

    Parameters
    ----------
    rate : array_like
        The reciprocal of the time scale, 1e-300 or more.
    shape : array_like
        The shape, from 1e-8 to 1e8. The hazard is a bathtub if it is below 1, and otherwise
        rises.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.ExponentialPower(rate=0.01, shape=0.5).cumulative_hazard(100), 4)
    1.7183
    """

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
        return self._mean_by_quadrature()

    def _var(self) -> Floats:
        return self._variance_by_quadrature()


class InverseGaussian(Lifetime):
    """The inverse Gaussian distribution, of the time for wear to reach a limit.

    The wear is a Brownian motion with drift. The density is
    ``sqrt(shape/(2*pi*t**3))*exp(-shape*(t - mean)**2/(2*mean**2*t))``, and the variance is
    ``mean**3/shape``.

    Parameters
    ----------
    mean : array_like
        The mean, above 0.
    shape : array_like
        The shape, above 0, in the same unit of time. It is often written as lambda.

    Attributes
    ----------
    mu : float or ndarray
        The parameter `mean`.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.InverseGaussian(mean=10, shape=40).var()
    25.0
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
    """The inverse gamma distribution, for which ``scale/T`` is gamma with a scale of 1.

    The density is proportional to ``t**(-shape - 1)*exp(-scale/t)``.

    Parameters
    ----------
    shape : array_like
        The shape, from 1e-8 to 1e8. Moments of this order and above are infinite.
    scale : array_like
        The scale, above 0. The mean is ``scale/(shape - 1)`` if the shape is above 1.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.InverseGamma(shape=3, scale=100).mean()
    50.0
    """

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
    """The beta distribution, of a quantity from 0 to 1 such as a repair factor.

    The density is proportional to ``t**(a - 1)*(1 - t)**(b - 1)``, and the mean is ``a/(a + b)``.

    Parameters
    ----------
    a, b : array_like
        The two shapes, each from 1e-8 to 1e8.

    Raises
    ------
    ModelError
        If a shape is out of range, or the two do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.Beta(a=1, b=3).mean()
    0.25
    """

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
    """Return value/(shape - order), or infinity if a power tail has no moment of that order."""
    with np.errstate(divide="ignore"):
        return value / np.maximum(shape - order, 0)
