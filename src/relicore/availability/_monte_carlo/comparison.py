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
from relicore._kernels.simulation.lanes import BLOCK_HISTORIES
from relicore._parallel import Progress, check_progress
from relicore._results import Result
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.costs import ROW, TOTAL
from relicore.availability._monte_carlo.estimates import student_margin
from relicore.availability._monte_carlo.result import Experiment, SimulationResult
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_HISTORIES,
    DEFAULT_QUANTILES,
    check_histories,
    check_seed,
    counting_from,
    simulator_for,
)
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
_AT_ONCE = 2**14  # histories whose totals are held
_LIMB = 21  # bits, so that the sum of that many products of two limbs fits in 63


class Comparison(Result):
    """`differences[measure]` is the second design's measure less the first's.

    `first` and `second` are just what `simulate` gives for each with the same seed.
    """

    _fields = ("first", "second", "_products")
    first: SimulationResult
    second: SimulationResult
    _products: tuple[int, ...]  # for each total, the sum over histories of the two designs' product

    method = "common-random-numbers"

    def __init__(self, **fields: Any) -> None:
        """Results come from `compare`."""
        self._set(**fields)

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

    def interval(
        self, measure: str = "mean_availability", confidence: float = 0.95
    ) -> tuple[float, float]:
        """The lower and the upper confidence limits of a difference."""
        difference = self.differences[_checks.choice("measure", measure, COMPARED)]
        tail = (1 - _checks.number("confidence", confidence, OPEN_UNIT)) / 2
        margin = student_margin(self.histories, tail) * self.standard_errors[measure]
        return difference - margin, difference + margin

    def _contents(self) -> dict[str, Any]:
        names = ("method", "seed", "histories", "differences", "standard_errors")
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
            f"seed {self.seed}>"
        )

    def _error(self, total: int) -> float:
        n, results = self.histories, (self.first, self.second)
        (a, a_unit, a_odd), (b, b_unit, b_odd) = (_total(result, total) for result in results)
        alike = self.first._experiment.system == self.second._experiment.system
        if alike or not (a_odd or b_odd) or all(r._measures.all_certain for r in results):
            return 0.0
        if n == 1:
            return math.inf
        unit = max(a_unit, b_unit)
        x, y = Fraction(a_unit) / Fraction(unit), Fraction(b_unit) / Fraction(unit)
        squares = x * x * a.squares - 2 * x * y * self._products[total] + y * y * b.squares
        spread = n * squares - (y * b.total - x * a.total) ** 2
        # If no history differed, the error is what one odd history would have made it.
        return math.sqrt(spread / (n**2 * (n - 1))) * unit or max(a_odd, b_odd) / n


def _total(result: SimulationResult, total: int) -> tuple[Moments, float, float]:
    """Its sums, their unit, and how much one odd history could add."""
    sums, accounts = result._sums, result._measures.accounts
    if total == FAILURES:
        return sums.failures, 1.0, 1.0
    if total == DOWNTIME:
        return sums.downtime, sums.tick, result.horizon
    odd = float(accounts.oddities[-1, TOTAL])
    cost = sums.accounts[TOTAL - ROW] if odd else Moments(0, 0)
    return cost, float(accounts.ticks[-1, TOTAL]) if odd else 1e-300, odd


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
    if np.max(checked) == 0:
        raise ModelError("times must reach past 0, since the designs are compared up to the latest")
    span = range(check_histories(histories))
    threads, progress = _parallel.check_threads(threads), check_progress(progress)
    simulators = {}
    for label, model in (("first", first), ("second", second)):
        with located(label):
            experiment = Experiment(check_model(model), checked, DEFAULT_QUANTILES, seed)
            simulators[label] = simulator_for(experiment)
    products: dict[int, NDArray[np.object_]] = {}  # by thread

    def run_both(thread: int, start: int, stop: int) -> None:
        for low in range(start, stop, _AT_ONCE):
            totals = []
            for label, simulator in simulators.items():
                with located(label):
                    totals.append(simulator.run_traced(thread, low, min(low + _AT_ONCE, stop)))
            products[thread] = products.get(thread, 0) + _exact_products(*totals)

    counted = counting_from(0, len(span), progress)
    _parallel.run(run_both, span, grain=BLOCK_HISTORIES, threads=threads, progress=counted)
    return Comparison(
        **{label: simulator.result(span) for label, simulator in simulators.items()},
        _products=tuple(np.sum(list(products.values()), axis=0)),
    )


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
