"""Two designs on common random numbers."""

import math
from fractions import Fraction
from typing import Any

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
from relicore.availability._monte_carlo.intervals import FEW, blended, student_margin, upper_margin
from relicore.availability._monte_carlo.result import Experiment, SimulationResult
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_HISTORIES,
    DEFAULT_QUANTILES,
    check_histories,
    check_seed,
    counting_from,
    simulator_for,
)
from relicore.availability._monte_carlo.stoppages import unevenness
from relicore.availability._monte_carlo.sums import Moments
from relicore.availability._requests import check_model, check_times

FAILURES, DOWNTIME, COST = range(3)  # the totals that are kept of each history
# The total that each measure comes from, and whether it is that total for each unit of time.
COMPARED = {
    "mean_availability": (DOWNTIME, True),
    "mean_unavailability": (DOWNTIME, True),
    "expected_failures": (FAILURES, False),
    "downtime": (DOWNTIME, False),
    "cost": (COST, False),
    "cost_rate": (COST, True),
}
_PLENTY = 45  # of evidence, with which Student's limits stand unchanged
_AT_ONCE = 2**14  # histories whose totals are held
_LIMB = 21  # bits, so that the sum of that many products of two limbs fits in 63


class Comparison(Result):
    """`differences[measure]` is the second design's measure less the first's.

    `first` and `second` are just what `simulate` gives for each with the same seed.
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
        return self.first.seed

    @property
    def histories(self) -> int:
        return self.first.histories

    @property
    def differences(self) -> FrozenDict[str, float]:
        found = {name: getattr(self.second, name) - getattr(self.first, name) for name in COMPARED}
        found["mean_availability"] = 0 - found["mean_unavailability"]  # which loses no digits
        return FrozenDict(found)

    @property
    def standard_errors(self) -> FrozenDict[str, float]:
        """Of the differences."""
        errors, horizon = [self._error(total) for total in range(3)], self.first.horizon
        return FrozenDict(
            {n: errors[t] / (horizon if is_rate else 1) for n, (t, is_rate) in COMPARED.items()}
        )

    @property
    def thin_sample(self) -> bool:
        """True if too few failures, or too few differences, were seen to trust a standard error."""
        return self._evidence(DOWNTIME) < FEW

    def interval(
        self, measure: str = "mean_availability", confidence: float = 0.95
    ) -> tuple[float, float]:
        """The lower and the upper confidence limits of a difference."""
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
        if self._is_certain(total):
            return 0.0
        # If no history differed, the error is what one odd history would have made it.
        odd = max(_total(result, total)[2] for result in (self.first, self.second))
        return self._spread(total)[0] or odd / self.histories

    def _is_certain(self, total: int) -> bool:
        first, second = self.first._experiment.system, self.second._experiment.system
        alike = first == second or (total != COST and _unpriced(first) == _unpriced(second))
        return alike or not any(_means(r, total).error[0] for r in (self.first, self.second))

    def _spread(self, total: int) -> tuple[float, float]:
        """The standard error that the sample shows, and how many differences it is worth."""
        n = self.histories
        if n == 1:
            return math.inf, 0.0
        (a, a_unit, _), (b, b_unit, _) = (_total(r, total) for r in (self.first, self.second))
        unit = max(a_unit, b_unit)
        x, y = Fraction(a_unit) / Fraction(unit), Fraction(b_unit) / Fraction(unit)
        squares = x * x * a.squares - 2 * x * y * self._products[total] + y * y * b.squares
        gap = y * b.total - x * a.total
        error = math.sqrt((n * squares - gap**2) / (n**2 * (n - 1)))
        if error * math.sqrt(n) <= ROUNDING * max(x * a.total, y * b.total) / n:
            return 0.0, 0.0
        distance = self._distances[total] if self._distances else gap
        return error * unit, float(distance**2 / squares)

    def _evidence(self, total: int) -> float:
        """How many independent events a difference rests on, at the least.

        Differences may be many and yet leave out a rare failure that sets the designs apart.
        """
        if self._is_certain(total):
            return math.inf
        designs = (self.first, self.second), (self.second, self.first)
        failures = min(_fewest_failures(own, other._experiment.system) for own, other in designs)
        return min(self._spread(total)[1], failures)

    def _margin(self, total: int, worse: SimulationResult, tail: float) -> float:
        """How far the difference may lie from its estimate, to the loss of the `worse` design."""
        if self._is_certain(total):
            return 0.0
        n, (error, count) = self.histories, self._spread(total)
        # One more bad event may strike this design alone, or be as large as those that were seen.
        own = _means(worse, total)
        surprise = float(np.max(own.surprise())) if own.error[0] else 0.0
        step = max(surprise / n, error / math.sqrt(max(count, 1)) if n > 1 else 0.0)
        student, skewed = student_margin(n, tail) * error, upper_margin(error, step, n, tail)
        return float(blended(student, skewed, self._evidence(total), _PLENTY))


def _means(result: SimulationResult, total: int) -> Means:
    measures = result._measures
    return (measures.expected_failures, measures.downtime, measures.cost)[total]()


def _fewest_failures(result: SimulationResult, other: RepairableSystem | StateModel) -> float:
    """Seen of the system, or of any component that can fail and may fare otherwise in `other`.

    A failure counts for half, or for less if its repairs vary much.
    """
    model, sums, measures = result._experiment.system, result._sums, result._measures
    if measures.all_certain:
        return math.inf
    counts = [sums.failures.total / 2] if measures.stoppages.breakable else []
    if isinstance(model, StateModel):
        return min([*counts, measures.evidence])
    run_alike = _without_components(model) == _without_components(other)
    for (name, part), own in zip(model.components.items(), sums.components, strict=True):
        differs = not run_alike or other.components.get(name) != part
        if differs and can_fail(model, name, result.horizon):
            counts.append(own.failures.total / max(unevenness(part.repair, result.horizon), 2))
    return min(counts, default=math.inf)


def _unpriced(model: RepairableSystem | StateModel) -> object:
    """What decides its histories."""
    if isinstance(model, StateModel):
        return model
    parts = {
        name: {**c._arguments(), "repair_cost": 0, "downtime_cost": 0}
        for name, c in model.components.items()
    }
    return {**model._arguments(), "components": parts, "downtime_cost": 0}


def _without_components(model: RepairableSystem | StateModel) -> dict[str, Any]:
    return {**model._arguments(), "components": None}


def _total(result: SimulationResult, total: int) -> tuple[Moments, float, float]:
    """Its sums, their unit, and how much one odd history could add."""
    sums, accounts = result._sums, result._measures.accounts
    if total == FAILURES:
        return sums.failures, 1.0, 1.0
    if total == DOWNTIME:
        return sums.downtime, sums.tick, result.horizon
    odd = float(accounts.one_history_bounds[-1, Column.TOTAL])
    cost = sums.accounts[Column.TOTAL - Column.ROW_LENGTH] if odd else Moments(0, 0)
    return cost, _cost_tick(accounts), odd


def _cost_tick(accounts: Accounts) -> float:
    return (
        float(accounts.ticks[-1, Column.TOTAL])
        if accounts.one_history_bounds[-1, Column.TOTAL]
        else 1e-300
    )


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
    """Simulate two designs with the same random numbers for components that have the same names.

    Chance then affects both alike, so their difference is known far better than from two separate
    runs. The other arguments are those of `simulate`.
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
    """What `compare` does once its arguments are checked."""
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
    """[design, total]: the bits to drop. Only the ticks of cost differ, and by a power of two."""
    exponents = np.frexp([_cost_tick(accounts) for accounts in designs])[1]
    shifts = np.zeros((len(designs), 3), dtype=np.uint64)
    shifts[:, COST] = np.minimum(exponents.max() - exponents, 63)
    return shifts


def _exact_distances(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> NDArray[np.object_]:
    """The sum of |a - b| in each column, as Python's integers."""
    gaps = np.ascontiguousarray(abs(a.view(np.int64) - b.view(np.int64)).T)
    upper, lower = (half.sum(axis=1).astype(object) for half in (gaps >> 32, gaps & 2**32 - 1))
    sums: NDArray[np.object_] = (upper << 32) + lower
    return sums


def _exact_products(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> NDArray[np.object_]:
    """The sum of a*b in each column, as Python's integers."""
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
