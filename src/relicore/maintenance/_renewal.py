"""The number of failures when each failed unit is replaced at once by a new one."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._checks import ABOVE_ZERO, Array, Domain, Floats, Shape, floats
from relicore._errors import LimitError
from relicore._kernels.lifetimes.survival_table import Unsolved
from relicore._kernels.maintenance.failure_counts import FailureCounts
from relicore._kernels.maintenance.renewal import Renewal
from relicore._results import Record
from relicore.lifetimes import Exponential, Gamma, Lifetime
from relicore.lifetimes._batches import Batch, shape_of_batch, table_of
from relicore.maintenance._lives import maintained_life

TIME = Domain("a time from 0 to 1e200", lambda x: (x >= 0) & (x <= 1e200))
MAX_CONVOLVED = 2000  # lives by the time asked for
MAX_LISTED = 2**26  # probabilities in one result
_MAX_PRODUCTS = 2e10  # in one convolution of two laws, which takes some seconds
_NEGLIGIBLE = 1e-40  # a probability that is dropped from the end of such a convolution
_GAMMA_ERROR = 1e-14  # absolute, of a difference of two incomplete gamma functions
_ROUND_UP = 1 + 1e-15  # so that a number of cycles that is whole but for rounding counts as whole


def renewal_function(life: Lifetime, t: ArrayLike, *, threads: int | None = None) -> Floats:
    """Find the expected number of failures by a time, if each failed unit is replaced at once.

    A failure at that very time counts. The times and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    float or ndarray
        The renewal function M(t).

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.
    LimitError
        If the problem is past a limit of the method, as for a Weibull or gamma shape below about
        0.05. If the life has arrays as parameters, such a problem gives NaN and a warning instead,
        unless none can be solved.

    See Also
    --------
    failure_count : The whole distribution of that number.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> round(rc.maintenance.renewal_function(life, 8760), 3)
    9.465
    """
    times = floats("t", t, TIME)
    shape = shape_of_batch(life, {"t": times})
    batch = Batch(
        Renewal, life, shape, {"t": times, "latest": _latest(life, times, shape)}, threads
    )
    batch.check(strict=not life._batch)
    return _checks.unwrap(batch.results["failures"])


def expected_failures(
    life: Lifetime, t: ArrayLike, *, policy: str, interval: ArrayLike, threads: int | None = None
) -> Floats:
    """Find the expected number of failures by a time, under a planned replacement policy.

    The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    policy : {"age", "block", "minimal-repair"}
        The policy of `age_replacement`, `block_replacement` or `minimal_repair`.
    interval : array_like
        Age or period of planned replacement, above 0 and possibly infinite.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    float or ndarray
        The expected number of failures, which leaves out planned replacements.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.
    LimitError
        If the policy needs a renewal function that is past the limits of `renewal_function`.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> round(rc.maintenance.expected_failures(life, 8760, policy="block", interval=500), 3)
    2.835
    """
    _checks.choice("policy", policy, ("age", "block", "minimal-repair"))
    times, ages = floats("t", t, TIME), floats("interval", interval, ABOVE_ZERO)
    shape = shape_of_batch(life, {"t": times, "interval": ages})
    if policy == "age":
        return renewal_function(maintained_life(life, ages), times, threads=threads)
    cycles = np.floor(times / ages * _ROUND_UP)
    whole = np.where(cycles > 0, ages, 0)
    spans = [
        np.broadcast_to(span, shape) for span in (whole, np.maximum(times - cycles * whole, 0))
    ]
    if policy == "block":
        each, rest = np.asarray(renewal_function(life, spans, threads=threads))
    else:
        if life._has_table_end:  # A unit that is only repaired reaches the age of replacement.
            life._refuse_extrapolation(spans)
        each, rest = np.asarray(life.cumulative_hazard(spans))
    return _checks.unwrap(cycles * np.where(cycles > 0, each, 0) + rest)


class FailureCount(Record):
    """The probability distribution of a number of failures.

    `failure_count` returns one, and `spares` takes it as a demand.

    Attributes
    ----------
    probabilities : ndarray
        Chance of exactly n failures. The last axis runs over n, from 0 until the chance is
        negligible.
    at_least : ndarray
        Chance of n failures or more, along the same axis.
    mean : float or ndarray
        Expected number of failures.
    variance : float or ndarray
        Variance of that number.
    error : float
        Estimated absolute error of each probability.
    method : {"gamma", "convolution"}
        The first is a formula, for an exponential or gamma life. The second is numerical.
    """

    _fields = ("probabilities", "at_least", "mean", "variance", "error", "method")
    probabilities: Array
    at_least: Array
    mean: Floats
    variance: Floats
    error: float
    method: str


def failure_count(
    life: Lifetime, t: ArrayLike, *, positions: int = 1, threads: int | None = None
) -> FailureCount:
    """Find the distribution of the number of failures by a time, with replacement at failure.

    The times and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    positions : int, default 1
        Number of identical, independent positions whose failures are counted together, up to a
        million.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    FailureCount
        The probability of each number of failures, with their mean and variance.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.
    LimitError
        If there may be too many failures to list, which is over 2,000 in one position for a life
        that is not exponential or gamma, or if the life is too irregular.

    See Also
    --------
    spares : Size a stock against this count.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> count = rc.maintenance.failure_count(life, 2000)
    >>> count.probabilities[:4].round(3).tolist()
    [0.003, 0.324, 0.513, 0.144]
    """
    times = floats("t", t, TIME)
    shape = shape_of_batch(life, {"t": times})
    count = _checks.whole_number("positions", positions, 1, 10**6)
    threads = _parallel.check_threads(threads)
    if isinstance(life, Exponential | Gamma):
        probabilities, error, method = _gamma_counts(life, times, shape), _GAMMA_ERROR, "gamma"
    else:
        probabilities, error = _convolved_counts(life, times, shape, threads)
        method = "convolution"
    probabilities = _summed(probabilities, count)
    failures = np.arange(probabilities.shape[-1])
    mean = probabilities @ failures
    at_least = np.minimum(np.cumsum(probabilities[..., ::-1], axis=-1)[..., ::-1], 1)
    at_least[..., 0] = 1
    return FailureCount(
        probabilities=probabilities,
        at_least=at_least,
        mean=mean,
        variance=(probabilities * np.square(failures - mean[..., None])).sum(axis=-1),
        error=count * error,
        method=method,
    )


def _latest(life: Lifetime, times: Floats, shape: Shape) -> Floats:
    """Return, for each problem, the latest time that is asked of its member of the life."""
    batch = (1,) * (len(shape) - len(life._batch)) + life._batch
    shared = tuple(axis for axis, length in enumerate(batch) if length == 1)
    latest: Floats = np.broadcast_to(times, shape).max(axis=shared, keepdims=True, initial=0)
    return latest


def _check_listed(shape: Shape, length: float) -> None:
    if math.prod(shape) * length > MAX_LISTED:
        raise LimitError(f"the law of the count has more than {MAX_LISTED:,} probabilities")


def _gamma_counts(life: Exponential | Gamma, times: Floats, shape: Shape) -> Array:
    """Return the probability of each count, from the fact that a sum of gamma lives is gamma.

    Each comes from the tail that is small there, so that it keeps its digits.
    """
    from scipy.special import gammainc, gammaincc

    own, scale = (life.shape, life.scale) if isinstance(life, Gamma) else (1.0, 1 / life.rate)
    each, x = (np.broadcast_to(value, shape)[..., None] for value in (own, times / scale))
    # That is ten standard deviations past the mean count, and more where that mean is small.
    length = np.max((x + 10 * np.sqrt(x) + 45) / each, initial=0) + 2
    _check_listed(shape, length)
    total = each * np.arange(1, math.ceil(length))
    at_least = np.concatenate([np.ones_like(x), gammainc(total, x)], axis=-1)
    fewer = np.concatenate([np.zeros_like(x), gammaincc(total, x)], axis=-1)
    return np.where(fewer[..., 1:] < 0.5, np.diff(fewer), -np.diff(at_least))


def _convolved_counts(
    life: Lifetime, times: Floats, shape: Shape, threads: int | None
) -> tuple[Array, float]:
    """Return the probability of each count, and their error, from one kernel run for each life."""
    members, flat = life._members(shape), _checks.flat(times, shape)
    if not flat.size:
        return np.empty((*shape, 1)), 0.0
    places = np.argsort(members, kind="stable").reshape(math.prod(life._batch), -1)
    found: dict[int, tuple[list[Array], float]] = {}

    def task(_: int, start: int, stop: int) -> None:
        kernel = FailureCounts(table_of(life))
        for member in range(start, stop):
            most = min(MAX_CONVOLVED, MAX_LISTED // flat.size)
            found[member] = kernel.at_least(member, flat[places[member]], most)

    try:
        _parallel.run(task, range(len(places)), threads=threads)
    except Unsolved as error:
        raise LimitError(f"the law of the count was not found: {error}") from None
    length = 2 + max(len(rows) for rows, _ in found.values())
    _check_listed(shape, length)
    at_least = np.zeros((flat.size, length))
    for member, (rows, _) in found.items():
        at_least[places[member], : len(rows) + 1] = np.array([np.ones(places.shape[1]), *rows]).T
    at_least = np.minimum.accumulate(np.maximum(at_least, 0), axis=1)
    probabilities = (0 - np.diff(at_least)).reshape(*shape, length - 1)
    probabilities[..., 0] = life.sf(times)
    return probabilities, max(error for _, error in found.values())


def _summed(probabilities: Array, positions: int) -> Array:
    """Return the law of a sum of independent counts, by repeated doubling. No term is negative."""
    if positions == 1 or not probabilities.size:
        return probabilities
    half = _summed(probabilities, positions // 2)
    total = _convolve(half, half)
    return _convolve(total, probabilities) if positions % 2 else total


def _convolve(first: Array, second: Array) -> Array:
    if first.size * second.shape[-1] > _MAX_PRODUCTS:
        raise LimitError("the positions fail too often to list the law of their total count")
    pairs = zip(*(law.reshape(-1, law.shape[-1]) for law in (first, second)), strict=True)
    total = np.array([np.convolve(a, b) for a, b in pairs])
    length = np.flatnonzero((total > _NEGLIGIBLE).any(axis=0))[-1] + 1
    return total[:, :length].reshape(*first.shape[:-1], length)
