"""The continuous families. SciPy is slow to import, so each method that needs it imports it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    Domain,
    Floats,
    common_shape,
    parameter,
    shape_of,
)
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.elementary import (
    ExponentialLaws,
    HjorthLaws,
    UniformLaws,
    WeibullLaws,
)
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime

# Past this a law is narrower than its own rounding errors allow for, and Fixed serves better.
SHAPE = Domain("a number from 1e-8 to 1e8", lambda x: (x >= 1e-8) & (x <= 1e8))
_MAX_MEAN_OVER_SD = 1e8  # the same limit for a normal law
_STEEP = 0.1  # below this value of 1/shape, 24 terms of a Weibull variance's series suffice


class Exponential(Lifetime):
    """The exponential distribution, of a unit that does not age.

    The reliability is ``exp(-rate*t)``, and the mean is ``1/rate``.

    Parameters
    ----------
    rate : array_like
        The constant failure rate, above 0.

    Raises
    ------
    ModelError
        If `rate` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Exponential(rate=0.001)
    >>> life.mean(), round(life.sf(1000), 4)
    (1000.0, 0.3679)
    """

    _fields = ("rate",)
    rate: Floats

    def __init__(self, *, rate: ArrayLike) -> None:
        self._set_parameters(rate=parameter("rate", rate, POSITIVE))

    def _lower(self) -> Laws:
        return ExponentialLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return 1 / self.rate

    def _var(self) -> Floats:
        return np.square(self._mean())


class Weibull(Lifetime):
    """The Weibull distribution, with two or three parameters.

    The reliability is ``exp(-((t - threshold)/scale)**shape)`` from the threshold on.

    Parameters
    ----------
    scale : array_like
        The characteristic life, above 0. By this time past the threshold, 63.2% have failed.
    shape : array_like
        The slope on a Weibull plot, from 1e-8 to 1e8. The hazard rises if it is above 1, and
        falls if it is below 1.
    threshold : array_like, default 0
        The age before which nothing fails, 0 or more.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> round(life.sf(500), 4), round(life.mean(), 1)
    (0.8283, 865.1)
    """

    _fields = ("scale", "shape", "threshold")
    scale: Floats
    shape: Floats
    threshold: Floats

    def __init__(self, *, scale: ArrayLike, shape: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        self._set_parameters(
            scale=parameter("scale", scale, POSITIVE),
            shape=parameter("shape", shape, SHAPE),
            threshold=parameter("threshold", threshold, NON_NEGATIVE),
        )

    def _lower(self) -> Laws:
        return WeibullLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return self.threshold + self._mean_excess()

    def _mean_excess(self) -> Floats:
        from scipy.special import gamma

        excess: Floats = self.scale * gamma(1 + 1 / np.asarray(self.shape))
        return excess

    def _var(self) -> Floats:
        from scipy.special import gammaln, zeta

        # The squared coefficient of variation is expm1 of gammaln(1 + 2x) - 2*gammaln(1 + x).
        # That cancels for a steep law, but term by term in its Taylor series it does not.
        x = 1 / np.asarray(self.shape)
        n = np.arange(2.0, 26.0)
        taylor = x**2 * np.polynomial.polynomial.polyval(-x, zeta(n) * (2**n - 2) / n)
        log_ratio = np.where(x < _STEEP, taylor, gammaln(1 + 2 * x) - 2 * gammaln(1 + x))
        variance: Floats = np.square(self._mean_excess()) * np.expm1(log_ratio)
        return variance

    def _find_corners(self) -> Array:
        return self._columns(self.threshold)


class Lognormal(Lifetime):
    """The lognormal distribution, for which log(T) is normal.

    The median is ``exp(mu)``, and the mean is ``exp(mu + sigma**2/2)``.

    Parameters
    ----------
    mu : array_like
        The mean of the natural logarithm of T.
    sigma : array_like
        The standard deviation of that logarithm, from 1e-8 to 1e8.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> repair = rc.Lognormal(mu=2, sigma=0.5)
    >>> round(repair.ppf(0.5), 3), round(repair.mean(), 3)
    (7.389, 8.373)
    """

    _fields = ("mu", "sigma")
    mu: Floats
    sigma: Floats

    def __init__(self, *, mu: ArrayLike, sigma: ArrayLike) -> None:
        self._set_parameters(mu=parameter("mu", mu, FINITE), sigma=parameter("sigma", sigma, SHAPE))

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.normal import LognormalLaws

        return LognormalLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return np.exp(self.mu + np.square(self.sigma) / 2)

    def _var(self) -> Floats:
        spread = np.square(self.sigma)
        variance: Floats = np.exp(2 * (self.mu + spread)) * -np.expm1(-spread)
        return variance


class Gamma(Lifetime):
    """The gamma distribution.

    The density is proportional to ``t**(shape - 1)*exp(-t/scale)``, and the mean is
    ``shape*scale``.

    Parameters
    ----------
    shape : array_like
        The shape, from 1e-8 to 1e8. A whole number gives the Erlang distribution, which is
        the sum of that many exponential stages.
    scale : array_like
        The mean of one stage, above 0. It is the reciprocal of the rate.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Gamma(shape=2, scale=100)
    >>> life.mean(), round(life.sf(100), 4)
    (200.0, 0.7358)
    """

    _fields = ("shape", "scale")
    shape: Floats
    scale: Floats

    def __init__(self, *, shape: ArrayLike, scale: ArrayLike) -> None:
        self._set_parameters(
            shape=parameter("shape", shape, SHAPE), scale=parameter("scale", scale, POSITIVE)
        )

    def _lower(self) -> Laws:
        from relicore._kernels.lifetimes.gamma import GammaLaws

        return GammaLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return self.shape * self.scale

    def _var(self) -> Floats:
        return self.shape * self.scale * self.scale


class Uniform(Lifetime):
    """The uniform distribution, whose density is ``1/(high - low)`` between its limits.

    Parameters
    ----------
    low : array_like
        The least value, 0 or more.
    high : array_like
        The greatest value, above `low`.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.Uniform(low=2, high=10).cdf(4), 6)
    0.25
    """

    _fields = ("low", "high")
    low: Floats
    high: Floats

    def __init__(self, *, low: ArrayLike, high: ArrayLike) -> None:
        self._set_parameters(
            low=parameter("low", low, NON_NEGATIVE), high=parameter("high", high, POSITIVE)
        )
        if np.any(self.high <= self.low):
            raise ModelError(
                f"high must be above low, but high is {show(high)} and low is {show(low)}"
            )

    def _lower(self) -> Laws:
        return UniformLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return self.low / 2 + self.high / 2

    def _var(self) -> Floats:
        return np.square(self.high - self.low) / 12

    def _find_corners(self) -> Array:
        return self._parameter_rows()


class Normal(Lifetime):
    """The normal distribution, truncated at 0.

    The reliability is ``Phi((mean - t)/sd)/Phi(mean/sd)``, where Phi is the standard normal
    distribution function. The methods ``mean`` and ``var`` allow for the truncation.

    Parameters
    ----------
    mean : array_like
        The mean before truncation, 0 or more.
    sd : array_like
        The standard deviation before truncation. It is above 0, and at least 1e-8 of `mean`.

    Attributes
    ----------
    mu, sigma : float or ndarray
        The parameters `mean` and `sd`.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.Normal(mean=10, sd=5).mean(), 3)
    10.276
    """

    mu: Floats
    sigma: Floats

    def __init__(self, *, mean: ArrayLike, sd: ArrayLike) -> None:
        mu, sigma = parameter("mean", mean, NON_NEGATIVE), parameter("sd", sd, POSITIVE)
        batch = common_shape({"mean": shape_of(mu), "sd": shape_of(sigma)})
        if np.any(sigma < mu / _MAX_MEAN_OVER_SD):
            raise ModelError(f"sd must be at least 1e-8 of the mean, not {show(sd)}; use Fixed")
        self._set(mu=mu, sigma=sigma, _batch=batch)

    def _arguments(self) -> dict[str, Floats]:
        return {"mean": self.mu, "sd": self.sigma}

    def _lower(self) -> Laws:
        from scipy.special import log_ndtr

        from relicore._kernels.lifetimes.normal import NormalLaws

        return NormalLaws(self._columns(self.mu, self.sigma, log_ndtr(self.mu / self.sigma)))

    def _inverse_mills_ratio(self) -> Floats:
        """Return how far the truncation raises the mean, in standard deviations."""
        from scipy.special import ndtr

        margin = self.mu / self.sigma
        ratio: Floats = np.exp(-np.square(margin) / 2) / (np.sqrt(2 * np.pi) * ndtr(margin))
        return ratio

    def _mean(self) -> Floats:
        return self.mu + self.sigma * self._inverse_mills_ratio()

    def _var(self) -> Floats:
        ratio = self._inverse_mills_ratio()
        variance: Floats = np.square(self.sigma) * (1 - ratio * (ratio + self.mu / self.sigma))
        return variance


class Hjorth(Lifetime):
    """The distribution of Hjorth (1980), which can have a bathtub hazard.

    The hazard is ``delta*t + theta/(1 + beta*t)``. It falls and then rises if
    ``0 < delta < theta*beta``.

    Parameters
    ----------
    delta : array_like
        The slope of the hazard of wear, 0 or more.
    theta : array_like
        The hazard at age 0, which is 0 or more. It cannot be 0 if `delta` is.
    beta : array_like
        How fast the hazard of early failure fades, 0 or more.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Hjorth(delta=0.01, theta=1, beta=1)
    >>> life.hazard([0, 9, 99]).round(2).tolist()
    [1.0, 0.19, 1.0]
    """

    _fields = ("delta", "theta", "beta")
    delta: Floats
    theta: Floats
    beta: Floats

    def __init__(self, *, delta: ArrayLike, theta: ArrayLike, beta: ArrayLike) -> None:
        self._set_parameters(
            delta=parameter("delta", delta, NON_NEGATIVE),
            theta=parameter("theta", theta, NON_NEGATIVE),
            beta=parameter("beta", beta, NON_NEGATIVE),
        )
        if np.any(self.delta + self.theta == 0):
            raise ModelError("delta and theta cannot both be 0, or nothing would ever fail")

    def _lower(self) -> Laws:
        return HjorthLaws(self._parameter_rows())

    def _mean(self) -> Floats:
        return self._moment(1)

    def _var(self) -> Floats:
        return self._moment(2)

    def _moment(self, order: int) -> Array:
        """Return the mean (order 1) or the variance (order 2).

        Without wear the tail is a power of t, and they have formulas or are infinite.
        """
        moments = []
        for number, (delta, theta, beta) in enumerate(self._parameter_rows().tolist()):
            if delta > 0:
                member = self._member(number)
                moments.append(member.mean() if order == 1 else member.variance())
            elif theta > order * beta:
                mean = 1 / (theta - beta)
                moments.append(mean if order == 1 else mean * mean * theta / (theta - 2 * beta))
            else:
                moments.append(np.inf)
        return np.reshape(moments, self._batch)
