"""The result of a simulation, which keeps exact sums and works out each measure when it is read."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import OPEN_UNIT, Array, Floats
from relicore._errors import ModelError, show
from relicore._frozen import FrozenDict
from relicore._kernels.simulation.cost_tally import CAUSE_NAMES
from relicore._results import Result, Rows
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.estimates import Estimate
from relicore.availability._monte_carlo.measures import (
    BROKEN_DOWN,
    BY_COMPONENT,
    MEASURES,
    OVER_TIMES,
    SINGLE,
    Measures,
)
from relicore.availability._monte_carlo.sums import Sums
from relicore.availability._periods import Edges, PeriodMeans

T = TypeVar("T")

# A sample may stay thin however long it runs. It is accepted after this much work, in histories
# or in events, once a history that is down throughout would move the mean by a tenth of the
# tolerance at most. No failure that it has missed can then matter to that tolerance.
_ENOUGH_HISTORIES, _ENOUGH_EVENTS, _TOLERANCE_MARGIN = 2_000_000, 100_000_000, 10
_BAND_TAIL = 0.025  # A report's bands are 95% intervals.


class Experiment(NamedTuple):
    """The settings that two runs must share if they are to be parts of one."""

    system: RepairableSystem | StateModel
    times: Floats
    quantiles: tuple[float, ...]
    seed: int
    divisions: tuple[Edges, ...] = ()  # of the horizon, into periods whose downtime is kept


class _Measure(Generic[T]):
    """An attribute that is worked out when it is first read, since a sweep reads few."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = meaning

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: SimulationResult | None, owner: type) -> T:
        if result is None:
            return self  # type: ignore[return-value]
        value: T = result._arrange(self.name, result._estimate(self.name).value)
        result._set(**{self.name: value})
        return value


class SimulationResult(Result):
    """The estimated measures of a simulated system, with their errors.

    `simulate` returns one. A measure that is given at each time has the order and shape of `times`,
    and the others cover the period from 0 to `horizon`. ``standard_errors[measure]`` and
    ``interval(measure)`` have the same form as the measure itself.

    Attributes
    ----------
    method : {"monte-carlo"}
        How the measures were found.
    tolerance : float or None
        The standard error that the run aimed at, if one was given.
    """

    _fields = (
        "_experiment",
        "_sums",
        "_ranges",
        "_engines",
        "tolerance",
        "_heeds_thinness",
        "_has_exact_causes",
    )
    _experiment: Experiment
    _sums: Sums
    _ranges: tuple[range, ...]  # of the histories' numbers, rising
    _engines: frozenset[str]
    tolerance: float | None
    _heeds_thinness: bool  # A pickle of an earlier release lacks it, and keeps its `converged`.
    _has_exact_causes: bool  # One of version 0.1 gave each outage whole to whatever began it.

    method = "monte-carlo"
    availability = _Measure[Floats]("The probability that the system is up, at each time.")
    unavailability = _Measure[Floats]("The probability that the system is down, at each time.")
    reliability = _Measure[Floats]("The probability of no system failure by each time.")
    mean_availability = _Measure[float]("The expected fraction of the time that the system is up.")
    mean_unavailability = _Measure[float](
        "The expected fraction of the time that the system is down."
    )
    expected_failures = _Measure[float]("The expected number of system failures.")
    downtime = _Measure[float]("The expected total time that the system is down.")
    downtime_quantiles = _Measure[Mapping[float, float]](
        "The quantiles of one history's total downtime, by level, resolved to 0.1%."
    )
    component_failures = _Measure[Mapping[str, float]](
        "The expected number of failures of each component, by name."
    )
    component_downtime = _Measure[Mapping[str, float]](
        "The expected time that each component is down, by name."
    )
    failure_share = _Measure[Mapping[str, float]](
        "The share of the system's failures that each component caused, by name."
    )
    planned_stops = _Measure[float]("The expected number of outages with any planned downtime.")
    planned_downtime = _Measure[float]("The expected downtime that is due to planned maintenance.")
    cost = _Measure[float]("The expected total cost.")
    cost_rate = _Measure[float]("The expected total cost divided by the horizon.")
    cost_by_cause = _Measure[Mapping[str, float]](
        'The expected cost of "repair", "inspection", "maintenance" and "downtime".'
    )
    component_inspections = _Measure[Mapping[str, float]](
        "The expected number of inspections of each component, by name."
    )
    component_maintenances = _Measure[Mapping[str, float]](
        "The expected number of times that each component is maintained, by name."
    )
    component_cost = _Measure[Mapping[str, float]](
        "The expected cost of each component, with that of the system's downtime that it causes."
    )
    component_cost_by_cause = _Measure[Mapping[str, Mapping[str, float]]](
        "The expected cost of each component, by name and then by cause."
    )
    component_downtime_by_state = _Measure[Mapping[str, Mapping[str, float]]](
        "The expected time that each component is down, by name and then by state.\n\n"
        'It may be failed but "hidden", waiting out a "delay", waiting for a "spare" or a "crew",\n'
        'or in "repair" or "maintenance".'
    )
    state_probabilities = _Measure[Mapping[Any, Floats]](
        "The probability of each state of a state model, at each time."
    )

    def __init__(self, **fields: Any) -> None:
        """Results come from `simulate` and `merge`."""
        self._set(**{"_heeds_thinness": False, "_has_exact_causes": False, **fields})

    @property
    def times(self) -> Floats:
        """The times, in the order and shape in which they were asked for."""
        times = self._experiment.times
        return times if isinstance(times, float) else _checks.read_only(times)

    @property
    def horizon(self) -> float:
        """The latest of `times`, at which every history ends."""
        return self._measures.horizon

    @property
    def seed(self) -> int:
        """The seed that was given, or else the one that was drawn."""
        return self._experiment.seed

    @property
    def histories(self) -> int:
        """The number of histories that were run."""
        return self._sums.histories

    @property
    def engine(self) -> str:
        """The engines that ran, joined by "+" if there were several.

        They are "avx512", "avx2" or "portable" for independent components, "event-loop" for
        components that affect each other, and "state-loop" for a state model.
        """
        return "+".join(sorted(self._engines))

    @property
    def converged(self) -> bool:
        """False if the histories ran out before the error met `tolerance` and could be trusted."""
        if self.tolerance is None:
            return True
        if self._measures.largest_error() > self.tolerance:
            return False
        is_doubted = self._heeds_thinness and self.thin_sample
        return not is_doubted or self.histories >= self._enough_histories(self.tolerance)

    @property
    def thin_sample(self) -> bool:
        """True if too few failures, or too few long ones, were seen to trust a standard error.

        The estimates are then rough, and most often too hopeful. `interval` allows for that.
        """
        return self._measures.is_thin

    @property
    def standard_error(self) -> Floats:
        """The standard error of the availability, and so of the unavailability, at each time."""
        error: Floats = self._arrange("availability", self._estimate("availability").error)
        return error

    @cached_property
    def standard_errors(self) -> Mapping[str, Any]:
        """The standard error of every measure, by the measure's name."""
        errors = {name: self._arrange(name, self._estimate(name).error) for name in MEASURES}
        return FrozenDict(errors)

    def interval(self, measure: str = "availability", confidence: float = 0.95) -> tuple[Any, Any]:
        """Give a confidence interval for a measure.

        Parameters
        ----------
        measure : str, default "availability"
            The name of any measure, such as "mean_availability" or "component_cost".
        confidence : float, default 0.95
            The two-sided confidence level, between 0 and 1.

        Returns
        -------
        low, high : float, ndarray or mapping
            The limits, each in the same form as the measure.

        Raises
        ------
        ModelError
            If the measure is unknown, or the confidence is out of range.

        Notes
        -----
        A probability has exact binomial limits (Clopper and Pearson 1934), and a quantile lies
        between two order statistics. A mean has Student's limits if many events were seen. If few
        were, it has those of a gamma distribution, which allow for one more large event.

        Examples
        --------
        >>> import relicore as rc
        >>> unit = rc.Component(life=rc.Exponential(rate=0.01), repair=rc.Exponential(rate=0.09))
        >>> result = rc.availability.simulate(rc.RepairableSystem("a", {"a": unit}), 500, seed=1)
        >>> low, high = result.interval("availability", confidence=0.999)
        >>> low < 0.9 < high
        True

        """
        estimate = self._estimate(_checks.choice("measure", measure, MEASURES))
        low, high = estimate.interval((1 - _checks.number("confidence", confidence, OPEN_UNIT)) / 2)
        return self._arrange(measure, low), self._arrange(measure, high)

    def merge(self, *others: SimulationResult) -> SimulationResult:
        """Combine runs into the result that one call would have given for all their histories.

        Parameters
        ----------
        *others : SimulationResult
            Runs of the same model with the same times, quantiles and seed. Each must have its own
            `first_history`, so that no history is in two of them.

        Returns
        -------
        SimulationResult
            The result of all the histories. Its `tolerance` is the least that any run had.

        Raises
        ------
        ModelError
            If the runs differ in their settings, or overlap.

        Examples
        --------
        >>> import relicore as rc
        >>> from relicore.availability import simulate
        >>> unit = rc.Component(life=rc.Exponential(rate=0.01), repair=rc.Fixed(value=10))
        >>> system = rc.RepairableSystem("a", {"a": unit})
        >>> first = simulate(system, 500, histories=600, seed=1)
        >>> second = simulate(system, 500, histories=400, seed=1, first_history=600)
        >>> first.merge(second) == simulate(system, 500, histories=1000, seed=1)
        True

        """
        sums, engines = self._sums, self._engines
        for other in others:
            _check_same_experiment(self, other)
            sums, engines = sums.plus(other._sums), engines | other._engines
        parts = (self, *others)
        tolerances = [part.tolerance for part in parts if part.tolerance is not None]
        return SimulationResult(
            _experiment=self._experiment,
            _sums=sums,
            _ranges=tuple(_joined([span for part in parts for span in part._ranges])),
            _engines=engines,
            tolerance=min(tolerances, default=None),
            _heeds_thinness=True,
            _has_exact_causes=self._has_exact_causes,
        )

    def _contents(self) -> dict[str, Any]:
        settings = (
            *("method", "engine", "seed", "histories"),
            *("tolerance", "converged", "thin_sample", "times"),
        )
        return {
            **{name: getattr(self, name) for name in settings},
            "history_ranges": [[span.start, span.stop] for span in self._ranges],
            **{name: getattr(self, name) for name in (*MEASURES, "standard_errors")},
        }

    def __repr__(self) -> str:
        error = self._estimate("mean_availability").error[0]
        return (
            f"<SimulationResult: mean availability {self.mean_availability:.8g} "
            f"(standard error {error:.2g}) to time {self.horizon:g}, "
            f"{self.histories:,} histories, seed {self.seed}"
            f"{'' if self.converged else ', tolerance not met'}"
            f"{', thin sample' if self.thin_sample else ''}>"
        )

    def _identity(self) -> Hashable:
        return self._experiment.system, repr(self.to_dict())

    @cached_property
    def _measures(self) -> Measures:
        system, times, levels, *_ = self._experiment
        return Measures(system, np.unique(times), np.array(levels), self._sums)

    def _period_means(self, division: int) -> PeriodMeans | None:
        """Return the means over the periods of one division, or None if its sums were not kept."""
        if division >= len(self._sums.periods):
            return None
        edges = np.array(self._experiment.divisions[division])
        periods = self._measures.period_unavailability(edges, self._sums.periods[division])

        def band() -> tuple[Array, Array]:
            low, high = np.hstack([period.interval(_BAND_TAIL) for period in periods])
            return low, high

        values, errors = np.hstack([(period.value, period.error) for period in periods])
        return PeriodMeans(edges, values, errors, band)

    def _enough_histories(self, tolerance: float) -> float:
        """Return the number of histories after which even a thin sample meets a tolerance."""
        jobs = (self.component_failures, self.component_inspections, self.component_maintenances)
        events = 1 + math.fsum(count for counts in jobs for count in counts.values())
        return max(_TOLERANCE_MARGIN / tolerance, min(_ENOUGH_HISTORIES, _ENOUGH_EVENTS / events))

    def _estimate(self, measure: str) -> Estimate:
        estimate: Estimate = getattr(self._measures, measure)()
        return estimate

    def _arrange(self, measure: str, values: Array) -> Any:
        """Put a measure's values in the caller's form: a number, an array or a mapping."""
        if measure in SINGLE:
            return float(values[0])
        system, _, levels, *_ = self._experiment
        if measure in (*OVER_TIMES, "state_probabilities"):
            ordered = values[..., np.searchsorted(self._measures.times, self.times)]
            if measure not in OVER_TIMES:
                return Rows(system.states if isinstance(system, StateModel) else (), ordered)
            return _checks.read_only(ordered) if ordered.ndim else float(ordered)
        if measure in BROKEN_DOWN:
            rows = [_keyed(BROKEN_DOWN[measure], row) for row in values.tolist()]
            return _keyed(system.components, rows)
        if measure == "downtime_quantiles":
            return _keyed(levels, values.tolist())
        return _keyed(
            system.components if measure in BY_COMPONENT else CAUSE_NAMES, values.tolist()
        )


def _keyed(keys: Iterable[Hashable], values: list[Any]) -> Mapping[Any, Any]:
    return FrozenDict(dict(zip(keys, values, strict=True)))


def _check_same_experiment(result: SimulationResult, other: object) -> None:
    """Raise ModelError unless the two results can be parts of one run."""
    if not isinstance(other, SimulationResult):
        raise ModelError(f"only a SimulationResult can be merged, not {show(other)}")
    pairs = zip(Experiment._fields, result._experiment, other._experiment, strict=True)
    for field, ours, theirs in pairs:
        if not (np.array_equal(result.times, other.times) if field == "times" else ours == theirs):
            advice = "; give each run its own first_history instead" if field == "seed" else ""
            raise ModelError(f"results with a different {field} cannot be merged{advice}")
    if result._has_exact_causes != other._has_exact_causes and _causes_matter(
        result._experiment.system
    ):
        raise ModelError(
            "a result of version 0.1 cannot be merged with a later one for this plant, since they "
            "assign its downtime to causes differently; simulate those histories again"
        )


def _causes_matter(model: RepairableSystem | StateModel) -> bool:
    """Tell whether any measure depends on more than how each outage began."""
    if isinstance(model, StateModel):
        return False
    maintained = any(component.maintenance for component in model.components.values())
    shocked_standby = bool(model.standby and model.common_causes)
    return maintained or shocked_standby or model.downtime_cost > 0


def _joined(spans: list[range]) -> Iterator[range]:
    """Yield the ranges in order, with those that touch made one, and refuse any that overlap."""
    current, *rest = sorted(spans, key=lambda span: span.start)
    for span in rest:
        if span.start < current.stop:
            raise ModelError(
                f"history {span.start} is in two of the results and would count twice; "
                "give each run its own first_history"
            )
        if span.start > current.stop:
            yield current
            current = span
        current = range(current.start, span.stop)
    yield current
