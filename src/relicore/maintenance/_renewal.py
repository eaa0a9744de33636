"""The number of failures when each failed unit is replaced at once by a new one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._checks import ABOVE_ZERO, Array, Domain, Floats, Shape, floats
from relicore._errors import LimitError
from relicore._kernels.lifetimes.survival_table import Unsolved
from relicore._kernels.maintenance.failure_counts import Counts
from relicore._kernels.maintenance.renewal import Renewal
from relicore._results import Record
from relicore.lifetimes import Exponential, Gamma, Lifetime
from relicore.lifetimes._batches import Batch, shape_of_batch, table_of
from relicore.maintenance._lives import maintained_life

TIME = Domain("a time from 0 to 1e200", lambda x: (x >= 0) & (x <= 1e200))
MAX_CONVOLVED = 2000  # lives by the time asked for
MAX_LISTED = 2**26  # probabilities in one result


def renewal_function(life: Lifetime, t: ArrayLike, *, threads: int | None = None) -> Floats:
    """The expected number of failures by time t. One that falls at t itself counts."""
    times = floats("t", t, TIME)
    shape = shape_of_batch(life, {"t": times})
    batch = Batch(Renewal, life, shape, [times, _latest(life, times, shape)], 1, threads)
    batch.check(strict=not life._batch)
    return _checks.unwrap(batch.columns[0])


def expected_failures(
    life: Lifetime, t: ArrayLike, *, policy: str, interval: ArrayLike, threads: int | None = None
) -> Floats:
    """By time t, under "age" or "block" replacement at this interval, or "minimal-repair"."""
    _checks.choice("policy", policy, ("age", "block", "minimal-repair"))
    times, ages = floats("t", t, TIME), floats("interval", interval, ABOVE_ZERO)
    shape = shape_of_batch(life, {"t": times, "interval": ages})
    if policy == "age":
        return renewal_function(maintained_life(life, ages), times, threads=threads)
    cycles = np.floor(times / ages * (1 + 1e-15))
    whole = np.where(cycles > 0, ages, 0)
    spans = [
        np.broadcast_to(span, shape) for span in (whole, np.maximum(times - cycles * whole, 0))
    ]
    if policy == "block":
        each, rest = np.asarray(renewal_function(life, spans, threads=threads))
    else:
        each, rest = np.asarray(life.cumulative_hazard(spans))
    return _checks.unwrap(cycles * np.where(cycles > 0, each, 0) + rest)


class FailureCount(Record):
    """The last axis of the two arrays is the number of failures, from 0 until it is negligible."""

    _fields = ("probabilities", "at_least", "mean", "variance", "error", "method")
    probabilities: Array
    at_least: Array
    mean: Floats
    variance: Floats
    error: float  # absolute, of a probability
    method: str


def failure_count(
    life: Lifetime, t: ArrayLike, *, positions: int = 1, threads: int | None = None
) -> FailureCount:
    """The law of the number of failures by time t, in all of several like positions together."""
    times = floats("t", t, TIME)
    shape = shape_of_batch(life, {"t": times})
    count = _checks.whole_number("positions", positions, 1, 10**6)
    threads = _parallel.check_threads(threads)
    if isinstance(life, Exponential | Gamma):
        probabilities, error, method = _gamma_counts(life, times, shape), 1e-14, "gamma"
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
    """For each problem, the latest time that is asked of its member of the life."""
    batch = (1,) * (len(shape) - len(life._batch)) + life._batch
    shared = tuple(axis for axis, length in enumerate(batch) if length == 1)
    latest: Floats = np.broadcast_to(times, shape).max(axis=shared, keepdims=True, initial=0)
    return latest


def _check_listed(shape: Shape, length: float) -> None:
    if math.prod(shape) * length > MAX_LISTED:
        raise LimitError(f"the law of the count has more than {MAX_LISTED:,} probabilities")


def _gamma_counts(life: Exponential | Gamma, times: Floats, shape: Shape) -> Array:
    """A sum of gamma lives is gamma. Each probability comes from the tail that is small there."""
    from scipy.special import gammainc, gammaincc

    own, scale = (life.shape, life.scale) if isinstance(life, Gamma) else (1.0, 1 / life.rate)
    each, x = (np.broadcast_to(value, shape)[..., None] for value in (own, times / scale))
    length = np.max((x + 10 * np.sqrt(x) + 45) / each, initial=0) + 2
    _check_listed(shape, length)
    total = each * np.arange(1, math.ceil(length))
    at_least = np.concatenate([np.ones_like(x), gammainc(total, x)], axis=-1)
    fewer = np.concatenate([np.zeros_like(x), gammaincc(total, x)], axis=-1)
    return np.where(fewer[..., 1:] < 0.5, np.diff(fewer), -np.diff(at_least))


def _convolved_counts(
    life: Lifetime, times: Floats, shape: Shape, threads: int | None
) -> tuple[Array, float]:
    members, flat = life._members(shape), _checks.flat(times, shape)
    if not flat.size:
        return np.empty((*shape, 1)), 0.0
    places = np.argsort(members, kind="stable").reshape(math.prod(life._batch), -1)
    found: dict[int, tuple[list[Array], float]] = {}

    def task(_: int, start: int, stop: int) -> None:
        kernel = Counts(table_of(life))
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
    """The law of a sum of independent counts, by repeated doubling. Every term is positive."""
    if positions == 1 or not probabilities.size:
        return probabilities
    half = _summed(probabilities, positions // 2)
    total = _convolve(half, half)
    return _convolve(total, probabilities) if positions % 2 else total


def _convolve(first: Array, second: Array) -> Array:
    if first.size * second.shape[-1] > 2e10:
        raise LimitError("the positions fail too often to list the law of their total count")
    pairs = zip(*(law.reshape(-1, law.shape[-1]) for law in (first, second)), strict=True)
    total = np.array([np.convolve(a, b) for a, b in pairs])
    length = np.flatnonzero((total > 1e-40).any(axis=0))[-1] + 1
    return total[:, :length].reshape(*first.shape[:-1], length)
