"""Compares two designs by running both on common random numbers.

The variance of a difference needs the sum over histories of the two designs' product, besides each
design's own sums. Those products are kept as exact integers too.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._checks import OPEN_UNIT
from relicore._errors import ModelError, located
from relicore._frozen import FrozenDict
from relicore._kernels.simulation.cost_tally import Column
from relicore._kernels.simulation.lanes import BLOCK_HISTORIES
from relicore._parallel import Progress, check_progress
from relicore._results import Result
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.certainty import can_fail
from relicore.availability._monte_carlo.costs import Accounts
from relicore.availability._monte_carlo.estimates import ROUNDING, Means
from relicore.availability._monte_carlo.intervals import (
    FEW,
    PLENTY,
    blended,
    student_margin,
    upper_margin,
)
from relicore.availability._monte_carlo.result import Experiment, SimulationResult
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_HISTORIES,
    DEFAULT_QUANTILES,
    check_histories,
    check_seed,
    counting_from,
    simulator_for,
)
from relicore.availability._monte_carlo.stoppages import second_moment_ratio
from relicore.availability._monte_carlo.sums import Moments
from relicore.availability._requests import check_model, check_times

_TOTALS = FAILURES, DOWNTIME, COST = range(3)  # These are kept of each history.
# The total that each measure comes from, and whether it is that total for each unit of time.
COMPARED = {
    "mean_availability": (DOWNTIME, True),
    "mean_unavailability": (DOWNTIME, True),
    "expected_failures": (FAILURES, False),
    "downtime": (DOWNTIME, False),
    "cost": (COST, False),
    "cost_rate": (COST, True),
}
_AT_ONCE = 2**14  # The totals of so many histories are held at once.
_LIMB = 21  # A total is cut into limbs of so many bits. The sum of _AT_ONCE products then fits 63.
_NO_COST_TICK = 1e-300  # A design without costs has this tick, so that the other's is the coarser.


class _TotalSums(NamedTuple):
    """What one design has kept of one total."""

    moments: Moments
    unit: float  # the size of one count in those sums
    one_history_bound: float  # how much one unusual history could add


class _Spread(NamedTuple):
    """What the sample shows of the differences between the designs' histories."""

    error: float  # the standard error of their mean, which may be 0
    effective_events: float  # how many differences of equal size they are worth


class Comparison(Result):
    """The differences between two designs that were simulated on common random numbers.

    `compare` returns one. Every difference is the second design's measure less the first's.

    Attributes
    ----------
    first : SimulationResult
        The first design's result, which is just what `simulate` gives with the same seed.
    second : SimulationResult
        The second design's result.
    method : {"common-random-numbers"}
        How the differences were found.
    """

    _fields = ("first", "second", "_products", "_distances")
    first: SimulationResult
    second: SimulationResult
    _products: tuple[int, ...]  # for each total, the sum over histories of the two designs' product
    _distances: tuple[int, ...]  # and of the size of their difference, in the coarser ticks

    method = "common-random-numbers"

    def __init__(self, **fields: Any) -> None:
        """Results come from `compare`."""
        self._set(**{"_distances": (), **fields})  # A pickle of an earlier release has none.

    @property
    def seed(self) -> int:
        """The seed that was given, or else the one that was drawn."""
        return self.first.seed

    @property
    def histories(self) -> int:
        """The number of histories that each design ran."""
        return self.first.histories

    @property
    def differences(self) -> FrozenDict[str, float]:
        """The second design's measure less the first's, by the measure's name.

        The measures are "mean_availability", "mean_unavailability", "expected_failures",
        "downtime", "cost" and "cost_rate".
        """
        found = {name: getattr(self.second, name) - getattr(self.first, name) for name in COMPARED}
        found["mean_availability"] = 0 - found["mean_unavailability"]  # which loses no digits
        return FrozenDict(found)

    @property
    def standard_errors(self) -> FrozenDict[str, float]:
        """The standard error of each of `differences`, by the measure's name."""
        errors, horizon = [self._error(total) for total in _TOTALS], self.first.horizon
        return FrozenDict(
            {n: errors[t] / (horizon if is_rate else 1) for n, (t, is_rate) in COMPARED.items()}
        )

    @property
    def thin_sample(self) -> bool:
        """True if too few failures, or too few differences, were seen to trust a standard error."""
        return self._fewest_events(DOWNTIME) < FEW

    def interval(
        self, measure: str = "mean_availability", confidence: float = 0.95
    ) -> tuple[float, float]:
        """Give a confidence interval for the difference in a measure.

        Parameters
        ----------
        measure : str, default "mean_availability"
            One of the names in `differences`.
        confidence : float, default 0.95
            The two-sided confidence level, between 0 and 1.

        Returns
        -------
        low, high : float
            The limits. If they have the same sign, the designs differ at this level.

        Raises
        ------
        ModelError
            If the measure is unknown, or the confidence is out of range.

        Notes
        -----
        These are Student's limits for paired samples. If the difference rests on few events, they
        are widened to allow for one more large event in either design alone.

        Examples
        --------
        >>> import relicore as rc
        >>> life = rc.Weibull(scale=975, shape=2.5)
        >>> slow, fast = (
        ...     rc.RepairableSystem("a", {"a": rc.Component(life=life, repair=rc.Fixed(value=t))})
        ...     for t in (24, 12)
        ... )
        >>> low, high = rc.availability.compare(slow, fast, 8760, seed=1).interval("downtime")
        >>> low < high < 0
        True

        """
        difference = self.differences[_checks.choice("measure", measure, COMPARED)]
        tail = (1 - _checks.number("confidence", confidence, OPEN_UNIT)) / 2
        total, is_rate = COMPARED[measure]
        below, above = (
            self._margin(total, worse, tail) / (self.first.horizon if is_rate else 1)
            for worse in (self.first, self.second)
        )
        if measure == "mean_availability":
            below, above = above, below
        return difference - below, difference + above

    def _contents(self) -> dict[str, Any]:
        names = ("method", "seed", "histories", "thin_sample", "differences", "standard_errors")
        return {
            **{name: getattr(self, name) for name in names},
            "intervals": {name: self.interval(name) for name in COMPARED},  # at 95%
            "first": self.first,
            "second": self.second,
        }

    def __repr__(self) -> str:
        return (
            "<Comparison: the second design's mean availability differs by "
            f"{self.differences['mean_availability']:+.4g} (standard error "
            f"{self.standard_errors['mean_availability']:.2g}), {self.histories:,} histories, "
            f"seed {self.seed}{', thin sample' if self.thin_sample else ''}>"
        )

    def _error(self, total: int) -> float:
        """Return the standard error of the difference in one total."""
        if self._is_certain(total):
            return 0.0
        # If no history differed, the error is what one odd history would have made it.
        odd = max(_total(result, total).one_history_bound for result in (self.first, self.second))
        return self._spread(total).error or odd / self.histories

    def _is_certain(self, total: int) -> bool:
        """Return whether chance can have no effect on the difference in this total."""
        first, second = self.first._experiment.system, self.second._experiment.system
        alike = first == second or (total != COST and _unpriced(first) == _unpriced(second))
        return alike or not any(_means(r, total).error[0] for r in (self.first, self.second))

    def _spread(self, total: int) -> _Spread:
        """Return the standard error that the sample shows, and how many differences it is worth."""
        n = self.histories
        if n == 1:
            return _Spread(math.inf, 0.0)
        (a, a_unit, _), (b, b_unit, _) = (_total(r, total) for r in (self.first, self.second))
        unit = max(a_unit, b_unit)
        x, y = Fraction(a_unit) / Fraction(unit), Fraction(b_unit) / Fraction(unit)
        # The sum of the squared differences is exact, so nothing is lost when its terms cancel.
        squares = x * x * a.squares - 2 * x * y * self._products[total] + y * y * b.squares
        gap = y * b.total - x * a.total
        error = math.sqrt((n * squares - gap**2) / (n**2 * (n - 1)))
        if error * math.sqrt(n) <= ROUNDING * max(x * a.total, y * b.total) / n:
            return _Spread(0.0, 0.0)
        distance = self._distances[total] if self._distances else gap
        return _Spread(error * unit, float(distance**2 / squares))

    def _fewest_events(self, total: int) -> float:
        """Return how many independent events a difference rests on, at the least.

        Differences may be many and yet leave out a rare failure that sets the designs apart.
        """
        if self._is_certain(total):
            return math.inf
        designs = (self.first, self.second), (self.second, self.first)
        failures = min(_fewest_failures(own, other._experiment.system) for own, other in designs)
        return min(self._spread(total).effective_events, failures)

    def _margin(self, total: int, worse: SimulationResult, tail: float) -> float:
        """Return how far the difference may lie from its estimate, to the loss of `worse`."""
        if self._is_certain(total):
            return 0.0
        n, (error, count) = self.histories, self._spread(total)
        # One more bad event may strike this design alone, or be as large as those that were seen.
        own = _means(worse, total)
        event_size = float(np.max(own.event_size())) if own.error[0] else 0.0
        step = max(event_size / n, error / math.sqrt(max(count, 1)) if n > 1 else 0.0)
        student, skewed = student_margin(n, tail) * error, upper_margin(error, step, n, tail)
        return float(blended(student, skewed, self._fewest_events(total), PLENTY))


def _means(result: SimulationResult, total: int) -> Means:
    """Return one design's own estimate of a total."""
    measures = result._measures
    return (measures.expected_failures, measures.downtime, measures.cost)[total]()


def _fewest_failures(result: SimulationResult, other: RepairableSystem | StateModel) -> float:
    """Count the failures of whatever was seen to fail least often and could matter.

    That is the system, or any component that can fail and may fare otherwise in `other`. A failure
    counts for half, or for less if its repair times vary much.
    """
    model, sums, measures = result._experiment.system, result._sums, result._measures
    if measures.all_certain:
        return math.inf
    counts = [sums.failures.total / 2] if measures.stoppages.system_can_fail else []
    if isinstance(model, StateModel):
        return min([*counts, measures.fewest_events])
    run_alike = _without_components(model) == _without_components(other)
    for (name, part), own in zip(model.components.items(), sums.components, strict=True):
        differs = not run_alike or other.components.get(name) != part
        if differs and can_fail(model, name, result.horizon):
            counts.append(
                own.failures.total / max(second_moment_ratio(part.repair, result.horizon), 2)
            )
    return min(counts, default=math.inf)


def _unpriced(model: RepairableSystem | StateModel) -> object:
    """Return the model without its prices, which leaves what decides its histories."""
    if isinstance(model, StateModel):
        return model
    parts = {
        name: {**c._arguments(), "repair_cost": 0, "downtime_cost": 0}
        for name, c in model.components.items()
    }
    return {**model._arguments(), "components": parts, "downtime_cost": 0}


def _without_components(model: RepairableSystem | StateModel) -> dict[str, Any]:
    return {**model._arguments(), "components": None}


def _total(result: SimulationResult, total: int) -> _TotalSums:
    """Return the sums that a design has kept of one total."""
    sums, accounts = result._sums, result._measures.accounts
    if total == FAILURES:
        return _TotalSums(sums.failures, 1.0, 1.0)
    if total == DOWNTIME:
        return _TotalSums(sums.downtime, sums.tick, result.horizon)
    odd = float(accounts.one_history_bounds[-1, Column.TOTAL])
    cost = sums.accounts[Column.TOTAL - Column.ROW_LENGTH] if odd else Moments(0, 0)
    return _TotalSums(cost, _cost_tick(accounts), odd)


def _cost_tick(accounts: Accounts) -> float:
    """Return the unit in which a design counts its total cost."""
    has_costs = accounts.one_history_bounds[-1, Column.TOTAL]
    return float(accounts.ticks[-1, Column.TOTAL]) if has_costs else _NO_COST_TICK


def compare(
    first: RepairableSystem | StateModel,
    second: RepairableSystem | StateModel,
    times: ArrayLike,
    *,
    histories: int = DEFAULT_HISTORIES,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Estimate the difference between two designs by simulating both on the same random numbers.

    Components that have the same name in both designs share their random numbers. Chance then
    affects both alike, so the difference is known far better than from two separate runs.

    Parameters
    ----------
    first : RepairableSystem or StateModel
        The design to compare against.
    second : RepairableSystem or StateModel
        The other design. Differences are this one's measures less the first's.
    times : array_like
        Times at which each design's availability is wanted. The designs are compared over the
        period from 0 to the latest, which must be above 0.
    histories : int, default 10000
        Number of histories of each design.
    seed : int, optional
        A whole number from 0 to 2**128 - 1, which fixes every history. By default one is drawn, and
        kept in the result.
    threads : int, optional
        Most threads to use. The result does not depend on it.
    progress : callable, optional
        Called as ``progress(done, planned)`` in the calling thread. It may raise to stop the run.

    Returns
    -------
    Comparison
        With `differences`, their `standard_errors`, and each design's own result.

    Raises
    ------
    ModelError
        If an argument is invalid, or either design cannot be simulated.
    LimitError
        If there are more than 1e12 histories, or one history has too many events.

    See Also
    --------
    simulate : The measures of one design.

    Notes
    -----
    This is the method of common random numbers. The standard errors come from the differences
    between the two designs' histories, pair by pair.

    Examples
    --------
    Halving the repair time gains about 1.3 points of availability.

    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> slow, fast = (
    ...     rc.RepairableSystem("a", {"a": rc.Component(life=life, repair=rc.Fixed(value=t))})
    ...     for t in (24, 12)
    ... )
    >>> gain = rc.availability.compare(slow, fast, 8760, seed=1)
    >>> round(gain.differences["mean_availability"], 3)
    0.013

    """
    checked, seed = check_times(times), check_seed(seed)
    count = check_histories(histories)
    threads, progress = _parallel.check_threads(threads), check_progress(progress)
    with located("first"):
        experiment = Experiment(check_model(first), checked, DEFAULT_QUANTILES, seed)
    with located("second"):
        second = check_model(second)
    return run_comparison(experiment, second, count, threads, progress)


def run_comparison(
    first: Experiment,
    second: RepairableSystem | StateModel,
    histories: int,
    threads: int | None,
    progress: Progress | None,
) -> Comparison:
    """Do the work of `compare`, on arguments that have been checked."""
    if np.max(first.times) == 0:
        raise ModelError("times must reach past 0, since the designs are compared up to the latest")
    span, simulators = range(histories), {}
    for label, experiment in (("first", first), ("second", first._replace(system=second))):
        with located(label):
            simulators[label] = simulator_for(experiment)
    shifts = _shifts_to_common_ticks(
        [Accounts(s.experiment.system, s.horizon) for s in simulators.values()]
    )
    sums: dict[int, NDArray[np.object_]] = {}  # of products and of distances, by thread

    def run_both(thread: int, start: int, stop: int) -> None:
        for low in range(start, stop, _AT_ONCE):
            totals = []
            for label, simulator in simulators.items():
                with located(label):
                    totals.append(simulator.run_traced(thread, low, min(low + _AT_ONCE, stop)))
            distances = _exact_distances(totals[0] >> shifts[0], totals[1] >> shifts[1])
            sums[thread] = sums.get(thread, 0) + np.array([_exact_products(*totals), distances])

    counted = counting_from(0, len(span), progress)
    _parallel.run(run_both, span, grain=BLOCK_HISTORIES, threads=threads, progress=counted)
    products, distances = np.sum(list(sums.values()), axis=0)
    return Comparison(
        **{label: simulator.result(span) for label, simulator in simulators.items()},
        _products=tuple(products),
        _distances=tuple(distances),
    )


def _shifts_to_common_ticks(designs: list[Accounts]) -> NDArray[np.uint64]:
    """Return the bits to drop from each total, as [design, total], to put both in one unit.

    Only the ticks of cost differ, and they do so by a power of two.
    """
    exponents = np.frexp([_cost_tick(accounts) for accounts in designs])[1]
    shifts = np.zeros((len(designs), len(_TOTALS)), dtype=np.uint64)
    shifts[:, COST] = np.minimum(exponents.max() - exponents, 63)
    return shifts


def _exact_distances(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> NDArray[np.object_]:
    """Return the sum of the sizes of a - b in each column, as Python's integers."""
    gaps = np.ascontiguousarray(abs(a.view(np.int64) - b.view(np.int64)).T)
    upper, lower = (half.sum(axis=1).astype(object) for half in (gaps >> 32, gaps & 2**32 - 1))
    sums: NDArray[np.object_] = (upper << 32) + lower
    return sums


def _exact_products(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> NDArray[np.object_]:
    """Return the sum of a*b in each column, as Python's integers, by long multiplication."""
    shifts = np.arange(0, 3 * _LIMB, _LIMB)
    x, y = (
        np.ascontiguousarray(z.view(np.int64).T)[:, None] >> shifts[:, None] & 2**_LIMB - 1
        for z in (a, b)
    )
    by_limbs = np.einsum("cih,cjh->cij", x, y).astype(object)
    sums: NDArray[np.object_] = (by_limbs << np.add.outer(shifts, shifts).astype(object)).sum(
        axis=(1, 2)
    )
    return sums
