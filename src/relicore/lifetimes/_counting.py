"""Laws on the whole numbers: of cycles, demands or shocks.

Their functions are SciPy's. Only an analysis that needs a kernel lists their values.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import OPEN_UNIT, Array, Domain, Floats, parameter
from relicore._errors import LimitError
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._quadrature import HUGE
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._discrete import Discrete

MAX_LISTED = 2**22  # values, over all the members of a batch
# Up to 1e15, a float holds every whole number exactly.
_COUNT = Domain(
    "a whole number from 1 to 1e15", lambda x: (x >= 1) & (x <= 1e15) & (x == np.floor(x))
)
_MEAN = Domain("a number above 0, up to 1e15", lambda x: (x > 0) & (x <= 1e15))
_UNLISTED = 1e-30  # the probability in either tail that a list of values leaves out
_UNDERFLOWING = 650  # a cumulative hazard past which SciPy's survival may lose digits
_TAIL_TERMS = 128  # summed one by one, after which a far tail is nearly geometric
_BLOCK = 4096  # far tails that are summed at once, which bounds the memory
_BELOW_ONE = 1 - 1e-16  # the largest ratio of a geometric series that converges
_STEP_TOLERANCE = 1e-14  # how near a probability must be to a step to count as equal to it


class Counting(Lifetime):
    """The base of the distributions of counts, each of which wraps one of SciPy's."""

    _family: Any  # a discrete distribution of scipy.stats
    _shapes: tuple[Floats, ...]  # its arguments
    _shift: Floats  # added to SciPy's variable

    def _use(self, family: str, *shapes: Floats, shift: Floats = 0.0) -> None:
        from scipy import stats

        self._set(_family=getattr(stats, family), _shapes=shapes, _shift=shift)

    def _mean(self) -> Floats:
        mean: Floats = self._family.mean(*self._shapes) + self._shift
        return mean

    def _var(self) -> Floats:
        variance: Floats = self._family.var(*self._shapes)
        return variance

    def _evaluate(self, function: Function, field: str, x: Floats) -> Floats:
        shape = _checks.common_shape({"the lifetime": self._batch, field: _checks.shape_of(x)})
        given, shift, *shapes = (_checks.flat(v, shape) for v in (x, self._shift, *self._shapes))
        with np.errstate(all="ignore"):
            if function in (Function.PPF, Function.ISF, Function.INVERSE):
                values = self._least_reaching(_level(function, given), shapes) + shift
            else:
                values = self._of_time(function, given - shift, shapes)
        return _checks.unwrap(values.reshape(shape))

    def _of_time(self, function: Function, t: Array, shapes: list[Array]) -> Any:
        if function in (Function.PDF, Function.HAZARD):
            t = np.clip(t, -1, HUGE)
            mass = np.nan_to_num(self._family.logpmf(t, *shapes), nan=-np.inf, neginf=-np.inf)
            if function == Function.PDF:
                return np.exp(mass)
            hazard = np.minimum(np.exp(mass + self._cumulative(t - 1, shapes)), 1)
            return np.where(mass > -np.inf, hazard, 0)
        cumulative = self._cumulative(np.floor(t), shapes)
        if function == Function.CUMULATIVE_HAZARD:
            return cumulative
        return np.exp(-cumulative) if function == Function.SF else 0 - np.expm1(-cumulative)

    def _cumulative(self, k: Array, shapes: list[Array]) -> Array:
        failed = self._family.cdf(k, *shapes)
        found: Array = np.where(
            failed < 0.5, 0 - np.log1p(-failed), -self._family.logsf(k, *shapes)
        )
        far = np.flatnonzero(~(found < np.inf) | (found > _UNDERFLOWING))
        for part in np.array_split(far, far.size // _BLOCK + 1):
            found[part] = self._far_tail(k[part], [shape[part] for shape in shapes])
        return found

    def _far_tail(self, k: Array, shapes: list[Array]) -> Any:
        """Return H(k) from the next masses, continued as a geometric series."""
        logs = self._family.logpmf(k + np.arange(1, _TAIL_TERMS + 1)[:, None], *shapes)
        terms = np.exp(logs - logs[0])
        ratio = np.minimum(np.nan_to_num(terms[-1] / terms[-2]), _BELOW_ONE)
        found = -logs[0] - np.log(terms.sum(axis=0) + terms[-1] * ratio / (1 - ratio))
        return np.where(np.isnan(found), np.inf, found)

    def _least_reaching(self, level: Array, shapes: list[Array]) -> Array:
        """Find the least count at which H reaches the level, by doubling and then bisection."""
        first, last = (end + np.zeros_like(level) for end in self._family.support(*shapes))
        wanted = np.where(level < np.inf, level, 0)
        low, high = first - 1, first
        while (short := self._cumulative(high, shapes) < wanted).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high + 1, high)
        while ((middle := np.ceil(low / 2 + high / 2)) < high)[middle > low].any():
            enough = self._cumulative(middle, shapes) >= wanted
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.asarray(np.where(level < np.inf, high, last))

    @cached_property
    def _listed(self) -> Discrete:
        first, last = np.asarray(self.ppf(_UNLISTED)), np.asarray(self.isf(_UNLISTED))
        count = np.max(last - first, initial=0) + 1
        if count * math.prod(self._batch) > MAX_LISTED:
            raise LimitError(
                f"this analysis must list the values of {self!r}, which are more than the limit "
                f"of {MAX_LISTED:,}; use a continuous law"
            )
        values = np.add.outer(np.arange(count), first)
        masses = np.asarray(self.pdf(values))
        return Discrete(values=np.moveaxis(values, 0, -1), probabilities=np.moveaxis(masses, 0, -1))

    def _lower(self) -> Laws:
        return self._listed._laws

    def _find_corners(self) -> Array:
        return self._listed._corner_rows

    def _atoms(self) -> tuple[Array, Array]:
        return self._listed._atoms()


def _level(function: Function, x: Array) -> Array:
    """Return the cumulative hazard at a quantile.

    A probability that equals a step but for rounding belongs to that step.
    """
    if function == Function.INVERSE:
        return x
    return (-np.log1p(-x) if function == Function.PPF else 0 - np.log(x)) * (1 - _STEP_TOLERANCE)


class Geometric(Counting):
    """The geometric distribution, of the number of the first trial that succeeds.

    ``P(T = k) = p*(1 - p)**(k - 1)`` for k = 1, 2, ... The hazard is `p` at each of those, so this
    is the life, in demands, of a unit that fails on any demand with that chance.

    Parameters
    ----------
    p : array_like
        The chance of success in one trial, strictly between 0 and 1.

    Raises
    ------
    ModelError
        If `p` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.Geometric(p=0.01).mean()
    100.0
    """

    _fields = ("p",)
    p: Floats

    def __init__(self, *, p: ArrayLike) -> None:
        self._set_parameters(p=parameter("p", p, OPEN_UNIT))
        self._use("geom", self.p)


class NegativeBinomial(Counting):
    """The negative binomial distribution, of the trials needed for a number of successes.

    It counts all the trials, not only the failures, so its least value is `successes` and its
    mean is ``successes/p``.

    Parameters
    ----------
    successes : array_like
        The number of successes, a whole number from 1 to 1e15.
    p : array_like
        The chance of success in one trial, strictly between 0 and 1.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.NegativeBinomial(successes=3, p=0.5).mean()
    6.0
    """

    _fields = ("successes", "p")
    successes: Floats
    p: Floats

    def __init__(self, *, successes: ArrayLike, p: ArrayLike) -> None:
        self._set_parameters(
            successes=parameter("successes", successes, _COUNT), p=parameter("p", p, OPEN_UNIT)
        )
        self._use("nbinom", self.successes, self.p, shift=self.successes)


class Binomial(Counting):
    """The binomial distribution, of the number of successes in independent trials.

    ``P(T = k) = comb(n, k)*p**k*(1 - p)**(n - k)`` for k = 0, ..., n.

    Parameters
    ----------
    n : array_like
        The number of trials, a whole number from 1 to 1e15.
    p : array_like
        The chance of success in one trial, strictly between 0 and 1.

    Raises
    ------
    ModelError
        If a parameter is out of range, or their shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.Binomial(n=4, p=0.5).pdf(2), 6)
    0.375
    """

    _fields = ("n", "p")
    n: Floats
    p: Floats

    def __init__(self, *, n: ArrayLike, p: ArrayLike) -> None:
        self._set_parameters(n=parameter("n", n, _COUNT), p=parameter("p", p, OPEN_UNIT))
        self._use("binom", self.n, self.p)


class Poisson(Counting):
    """The Poisson distribution, of a count of events that come at random.

    ``P(T = k) = exp(-mean)*mean**k/k!`` for k = 0, 1, ...

    Parameters
    ----------
    mean : array_like
        The mean, above 0 and up to 1e15.

    Attributes
    ----------
    mu : float or ndarray
        The parameter `mean`.

    Raises
    ------
    ModelError
        If `mean` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.Poisson(mean=2).cdf(1), 4)
    0.406
    """

    mu: Floats

    def __init__(self, *, mean: ArrayLike) -> None:
        self._set_parameters(mu=parameter("mean", mean, _MEAN))
        self._use("poisson", self.mu)

    def _arguments(self) -> dict[str, Floats]:
        return {"mean": self.mu}


class DiscreteUniform(Counting):
    """The distribution in which each whole number from 1 to n is equally likely.

    Parameters
    ----------
    n : array_like
        The greatest value, a whole number from 1 to 1e15.

    Raises
    ------
    ModelError
        If `n` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.DiscreteUniform(n=6).mean()
    3.5
    """

    _fields = ("n",)
    n: Floats

    def __init__(self, *, n: ArrayLike) -> None:
        self._set_parameters(n=parameter("n", n, _COUNT))
        self._use("randint", 1.0, self.n + 1)

    def _mean(self) -> Floats:
        return (self.n + 1) / 2

    def _var(self) -> Floats:
        return (self.n * self.n - 1) / 12
