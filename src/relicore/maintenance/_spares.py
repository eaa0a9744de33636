"""How many spares to hold against a demand."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._checks import OPEN_UNIT, POSITIVE, WHOLE, Array, Domain, Floats, floats
from relicore._errors import LimitError, ModelError
from relicore._results import Record
from relicore.maintenance._bounds import poisson_tail
from relicore.maintenance._renewal import FailureCount

_DEMAND = Domain("a Poisson mean from 0 to 1e9", lambda x: (x >= 0) & (x <= 1e9))
MAX_KIT_STEPS = 10**6
_NEAR_TARGET = 1 + 1e-6  # a running total drifts, so this near its target it is added up afresh


class Stock(Record):
    """A number of spares, and the service that it gives.

    `spares` and `spares_kit` return one.

    Attributes
    ----------
    spares : int or ndarray of int
        Number of spares. For a kit, the last axis runs over the types.
    assurance : float or ndarray
        Chance that they meet every demand.
    stockout_probability : float or ndarray
        Chance that they do not, which keeps its digits when it is small.
    expected_shortage : float or ndarray
        Mean number of demands that find no spare.
    method : str
        "poisson", the method of the `FailureCount`, or "marginal-allocation" for a kit.
    """

    _fields = ("spares", "assurance", "stockout_probability", "expected_shortage", "method")
    spares: int | NDArray[np.int64]
    assurance: Floats
    stockout_probability: Floats
    expected_shortage: Floats
    method: str


def spares(
    demand: FailureCount | ArrayLike,
    *,
    assurance: ArrayLike | None = None,
    shortage: ArrayLike | None = None,
    stock: ArrayLike | None = None,
) -> Stock:
    """Find the fewest spares that meet a target, or the service that a given stock gives.

    Give `assurance`, `shortage` or both to size the stock, or else `stock` to assess it. The stock
    is not refilled. The numbers broadcast.

    Parameters
    ----------
    demand : FailureCount or array_like
        The distribution of the number of demands, from `failure_count`; or the mean of a Poisson
        demand, from 0 to 1e9.
    assurance : array_like, optional
        Least chance that the spares meet every demand, above 0 and below 1.
    shortage : array_like, optional
        Greatest mean number of demands that may find no spare, above 0.
    stock : array_like of int, optional
        Number of spares that are held.

    Returns
    -------
    Stock
        The number of `spares`, with the assurance and the shortage that they give.

    Raises
    ------
    ModelError
        If `stock` is given together with a target, neither is given, or an argument is out of
        range.

    See Also
    --------
    spares_kit : Several types of spare with one target.

    Examples
    --------
    >>> import relicore as rc
    >>> stock = rc.maintenance.spares(2.5, assurance=0.95)
    >>> stock.spares, round(stock.assurance, 3)
    (5, 0.958)
    """
    if (stock is None) == (assurance is None and shortage is None):
        raise ModelError("give assurance or shortage to size the stock, or else stock to judge it")
    law = _ListedDemand(demand) if isinstance(demand, FailureCount) else _PoissonDemand(demand)
    given = {
        "assurance": 0.0 if assurance is None else floats("assurance", assurance, OPEN_UNIT),
        "shortage": math.inf if shortage is None else floats("shortage", shortage, POSITIVE),
        "stock": 0.0 if stock is None else floats("stock", stock, WHOLE),
    }
    shapes = {field: _checks.shape_of(value) for field, value in given.items()}
    held = np.broadcast_to(given["stock"], _checks.common_shape({"demand": law.shape, **shapes}))

    def is_enough(s: Array) -> NDArray[np.bool_]:
        return (law.covered(s) >= given["assurance"]) & (law.shortage(s) <= given["shortage"])

    if stock is None:
        held = _least(is_enough, held)
    return Stock(
        spares=held.astype(np.int64),
        assurance=law.covered(held),
        stockout_probability=law.exceeded(held),
        expected_shortage=law.shortage(held),
        method=law.method,
    )


def spares_kit(demands: ArrayLike, *, assurance: ArrayLike) -> Stock:
    """Find the smallest kit of spares that runs out of no type, with a given assurance.

    The demands for the types are independent and Poisson. Of equally small kits, it gives the one
    with the highest assurance.

    Parameters
    ----------
    demands : array_like
        Mean demand for each type, along the last axis, from 0 to 1e9.
    assurance : array_like
        Least chance that no type runs out, above 0 and below 1. It broadcasts with the other axes
        of `demands`.

    Returns
    -------
    Stock
        The `spares` of each type, with the assurance and the shortage of the whole kit.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.
    LimitError
        If the kit needs over a million spares more than its types would need separately.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.maintenance.spares_kit([0.4, 2.5, 6], assurance=0.95).spares.tolist()
    [2, 6, 11]
    """
    law, wanted = _PoissonDemand(demands), floats("assurance", assurance, OPEN_UNIT)
    means = np.atleast_1d(law.mean)
    shape = _checks.common_shape({"demands": means.shape[:-1], "assurance": np.shape(wanted)})
    # Each type must meet the target by itself at least.
    held = np.array(spares(means, assurance=np.expand_dims(wanted, -1)).spares, dtype=float)
    for kit in np.ndindex(shape):
        own = np.broadcast_to(means, held.shape)[kit]
        _fill_kit(held[kit], own, math.log(np.broadcast_to(wanted, shape)[kit]))
    log_assurance = _log_covered(held, means).sum(axis=-1)
    return Stock(
        spares=held.astype(np.int64),
        assurance=np.exp(log_assurance),
        stockout_probability=0 - np.expm1(log_assurance),
        expected_shortage=law.shortage(held).sum(axis=-1),
        method="marginal-allocation",
    )


def _fill_kit(held: Array, means: Array, target: float) -> None:
    """Add spares to `held` until the logarithm of the kit's assurance reaches the target.

    Each goes where it helps most. That is optimal, as each spare of a type helps less than the
    last.
    """

    def offer(kind: int) -> tuple[float, int]:
        now, then = _log_covered(held[kind] + np.arange(2), means[kind])
        return now - then, kind

    offers = sorted(map(offer, range(len(held))))
    reached = math.fsum(_log_covered(held, means))
    for _ in range(MAX_KIT_STEPS):
        if reached >= target * _NEAR_TARGET:
            reached = math.fsum(_log_covered(held, means))
        if reached >= target:
            return
        loss, kind = offers[0]
        held[kind] += 1
        reached -= loss
        heapq.heapreplace(offers, offer(kind))
    raise LimitError(f"the kit needs over {MAX_KIT_STEPS:,} spares more than its types do alone")


def _log_covered(held: Array, means: Floats) -> Array:
    """Return the log-probability that a Poisson demand is at most `held`, from the smaller tail."""
    from scipy.special import gammaincc

    exceeded = poisson_tail(held + 1, means)
    with np.errstate(divide="ignore"):
        return np.where(exceeded < 0.5, np.log1p(-exceeded), np.log(gammaincc(held + 1, means)))


def _least(is_enough: Callable[[Array], NDArray[np.bool_]], zeros: Array) -> Array:
    """Find the least stock that is enough for each problem, by doubling and then bisection."""
    low, high = zeros - 1, zeros
    while not (enough := is_enough(high)).all():
        low, high = np.where(enough, low, high), np.where(enough, high, 2 * high + 1)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


class _PoissonDemand:
    """A Poisson demand: the chances that a stock covers it or is exceeded, and the shortage."""

    method = "poisson"

    def __init__(self, mean: ArrayLike) -> None:
        self.mean = floats("demand", mean, _DEMAND)
        self.shape = _checks.shape_of(self.mean)

    def covered(self, held: Array) -> Array:
        return np.exp(_log_covered(held, self.mean))

    def exceeded(self, held: Array) -> Floats:
        return poisson_tail(held + 1, self.mean)

    def shortage(self, held: Array) -> Array:
        """Return the expected shortage. Its two terms are upper tails, so they cancel little."""
        demanded = self.mean * poisson_tail(held, self.mean)
        return np.maximum(demanded - held * poisson_tail(held + 1, self.mean), 0)


class _ListedDemand:
    """A demand with listed probabilities. It has the methods of `_PoissonDemand`, as tables."""

    def __init__(self, count: FailureCount) -> None:
        self.method, self.shape = count.method, count.at_least.shape[:-1]
        self.up_to = np.minimum(np.cumsum(count.probabilities, axis=-1), 1)
        self.up_to[..., -1] = 1
        self.above = np.concatenate([count.at_least[..., 1:], np.zeros((*self.shape, 1))], axis=-1)
        self.beyond = np.cumsum(self.above[..., ::-1], axis=-1)[..., ::-1]

    def covered(self, held: Array) -> Array:
        return _read(self.up_to, held)

    def exceeded(self, held: Array) -> Floats:
        return _read(self.above, held)

    def shortage(self, held: Array) -> Array:
        return _read(self.beyond, held)


def _read(table: Array, held: Array) -> Array:
    length = table.shape[-1]
    places = np.minimum(held, length - 1).astype(np.intp)[..., None]
    rows = np.broadcast_to(table, (*held.shape, length))
    return np.take_along_axis(rows, places, axis=-1)[..., 0]
