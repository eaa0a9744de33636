"""The continuous families. SciPy is slow to import, so each method that needs it imports it."""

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
from relicore.lifetimes._moments import Member

# Past this a law is narrower than its own rounding errors allow for, and Fixed serves better.
SHAPE = Domain("a number from 1e-8 to 1e8", lambda x: (x >= 1e-8) & (x <= 1e8))


class Exponential(Lifetime):
    """A constant hazard: sf(t) = exp(-rate*t). The mean is 1/rate."""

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
    """sf(t) = exp(-((t - threshold)/scale)**shape). Nothing fails before the threshold."""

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
        log_ratio = np.where(x < 0.1, taylor, gammaln(1 + 2 * x) - 2 * gammaln(1 + x))
        variance: Floats = np.square(self._mean_excess()) * np.expm1(log_ratio)
        return variance

    def _find_corners(self) -> Array:
        return self._columns(self.threshold)


class Lognormal(Lifetime):
    """log(T) is normal with mean `mu` and standard deviation `sigma`. The median is exp(mu)."""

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
    """The density is proportional to t**(shape - 1)*exp(-t/scale). The mean is shape*scale."""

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
    """Every value from `low` to `high` is equally likely."""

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
    """A normal law with this mean and standard deviation, given that it is above 0.

    `mean()` and `var()` allow for that condition. The two parameters are kept as `mu` and `sigma`.
    """

    mu: Floats
    sigma: Floats

    def __init__(self, *, mean: ArrayLike, sd: ArrayLike) -> None:
        mu, sigma = parameter("mean", mean, NON_NEGATIVE), parameter("sd", sd, POSITIVE)
        batch = common_shape({"mean": shape_of(mu), "sd": shape_of(sigma)})
        if np.any(sigma < mu / 1e8):
            raise ModelError(f"sd must be at least 1e-8 of the mean, not {show(sd)}; use Fixed")
        self._set(mu=mu, sigma=sigma, _batch=batch)

    def _arguments(self) -> dict[str, Floats]:
        return {"mean": self.mu, "sd": self.sigma}

    def _lower(self) -> Laws:
        from scipy.special import log_ndtr

        from relicore._kernels.lifetimes.normal import NormalLaws

        return NormalLaws(self._columns(self.mu, self.sigma, log_ndtr(self.mu / self.sigma)))

    def _lift(self) -> Floats:
        """How far the condition raises the mean, in standard deviations."""
        from scipy.special import ndtr

        margin = self.mu / self.sigma
        lift: Floats = np.exp(-np.square(margin) / 2) / (np.sqrt(2 * np.pi) * ndtr(margin))
        return lift

    def _mean(self) -> Floats:
        return self.mu + self.sigma * self._lift()

    def _var(self) -> Floats:
        lift = self._lift()
        variance: Floats = np.square(self.sigma) * (1 - lift * (lift + self.mu / self.sigma))
        return variance


class Hjorth(Lifetime):
    """The hazard is delta*t + theta/(1 + beta*t): a bathtub if 0 < delta < theta*beta.

    From Hjorth (1980).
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
        """Without wear the tail is a power of t, and the moments have formulas or are infinite."""
        moments = []
        for number, (delta, theta, beta) in enumerate(self._parameter_rows().tolist()):
            if delta > 0:
                member = Member(self, number)
                moments.append(member.mean() if order == 1 else member.variance())
            elif theta > order * beta:
                mean = 1 / (theta - beta)
                moments.append(mean if order == 1 else mean * mean * theta / (theta - 2 * beta))
            else:
                moments.append(np.inf)
        return np.reshape(moments, self._batch)
