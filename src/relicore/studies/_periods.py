"""The periods over which the command's report, CSV and plots give the mean availability."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relicore._checks import Array
from relicore._errors import LimitError
from relicore._parallel import Progress
from relicore.availability import Comparison, SimulationResult, Solution, solve
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._markov.model import StateModel
from relicore.availability._monte_carlo.operations import is_uncoupled
from relicore.availability._periods import Edges, PeriodMeans, edges_at, spread_out
from relicore.studies._plant import Model

ROWS, CURVE = range(2)  # the two divisions of the horizon: for the report's rows, and for a curve
_ROWS_SHOWN, _LISTED_SHOWN, _CURVE_POINTS = 6, 25, 1001
# Below this ratio of a life's interquartile range to its median, failures come at nearly set times.
_NARROW = 0.3
# A curve misleads if its mean is off by more than this factor, plus this many of its errors.
_MISLEADING, _ERRORS_ALLOWED = 1.3, 3


@dataclass(frozen=True, eq=False)
class Simulation:
    """An analysis that keeps the downtime by period if it is asked to, which takes some time."""

    run: Callable[[tuple[Edges, ...], int | None, Progress | None], SimulationResult | Comparison]
    times: Array
    are_listed: bool
    models: tuple[Model, ...]

    def __call__(
        self, threads: int | None, progress: Progress | None, finest: int | None = None
    ) -> SimulationResult | Comparison:
        """Run it, keeping the divisions up to `finest`, which is ROWS or CURVE, or else none."""
        if finest is None or not any(may_be_down_at_set_times(model) for model in self.models):
            return self.run((), threads, progress)
        return self.run(divisions(self.times, self.are_listed)[: finest + 1], threads, progress)


def may_be_down_at_set_times(model: Model) -> bool:
    """Say whether a model may be down at set times, which samples of its curve could miss.

    Other models have smooth curves. They run on the vector engines, which keeping periods would
    slow by up to a half.
    """
    if isinstance(model, StateModel) or not is_uncoupled(model):
        return True
    for life in {part.life for part in model.components.values()}:
        first, median, third = np.asarray(life.ppf([0.25, 0.5, 0.75]))
        if has_atoms(life) or third - first < _NARROW * median:
            return True
    return False


def row_times(times: Any, are_listed: bool) -> Array:
    """Return the times at which a report has its rows."""
    return spread_out(times, _LISTED_SHOWN if are_listed else _ROWS_SHOWN)


def divisions(times: Any, are_listed: bool) -> tuple[Edges, ...]:
    """Return the edges of the periods for ROWS and for CURVE. A horizon of 0 has none."""
    if np.max(times) == 0:
        return ()
    return edges_at(row_times(times, are_listed)), edges_at(spread_out(times, _CURVE_POINTS))


class Timeline(NamedTuple):
    """A result over time, with what is needed to show it."""

    result: SimulationResult | Solution
    system: Model | None
    given: dict[str, Any]  # its table in the model file

    @property
    def are_listed(self) -> bool:
        """Whether the user chose the times, and so wants the values at those instants."""
        return "times" in self.given or self.given.get("method") == "gauss-legendre"

    def means(self, division: int) -> PeriodMeans | None:
        """Return a simulation's means if it kept them, or a solution's if its curve misleads."""
        if isinstance(self.result, SimulationResult):
            return self.result._period_means(division)
        if self.system is None or not self.misleads(division):
            return None
        edges = divisions(self.result.times, self.are_listed)[division]
        try:
            return _solved_means(self.system, np.array(edges), self.given)
        except LimitError:  # The solution itself stands, and its report says that it may mislead.
            return None

    def misleads(self, division: int) -> bool:
        """Whether a line through the values at a division's edges is far from the true mean."""
        result = self.result
        if result.horizon == 0 or np.size(result.times) == 1:
            return False
        times, firsts = np.unique(result.times, return_index=True)
        edges = np.array(divisions(times, self.are_listed)[division])
        values = np.interp(edges, times, np.ravel(result.unavailability)[firsts])
        sampled = np.sum((values[1:] + values[:-1]) / 2 * np.diff(edges)) / result.horizon
        lesser, greater = sorted([float(sampled), result.mean_unavailability])
        noise = result.error if isinstance(result, Solution) else result.standard_error
        return bool(greater > _MISLEADING * lesser + _ERRORS_ALLOWED * np.max(noise))


def _solved_means(system: Model, edges: Array, given: dict[str, Any]) -> PeriodMeans:
    """From the downtime up to each edge, which is an integral with its own error."""
    options = {key: given[key] for key in ("method", "tolerance") if key in given}
    if options.get("method") == "gauss-legendre":  # Its totals come from this method.
        options["method"] = "laplace"
    solutions = [solve(system, end, **options) for end in edges[1:]]
    totals, errors = np.array([(0, 0), *((s.downtime, s.errors["downtime"]) for s in solutions)]).T
    means = np.clip(np.diff(totals) / np.diff(edges), 0, 1)
    error = (errors[1:] + errors[:-1]) / np.diff(edges)
    return PeriodMeans(
        edges, means, error, lambda: (np.maximum(means - error, 0), np.minimum(means + error, 1))
    )
