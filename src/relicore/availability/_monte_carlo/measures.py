"""Which estimate each measure of availability is."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relicore._caching import cached_property
from relicore._checks import Array
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.costs import (
    CAUSES,
    DOWN_STATES,
    IN_REPAIR,
    INSPECTIONS,
    MAINTENANCES,
    PLANNED_DOWNTIME,
    PLANNED_STOPS,
    TIMES,
    TOTAL,
    Accounts,
)
from relicore.availability._monte_carlo.estimates import (
    Means,
    Proportions,
    Quantiles,
    means,
    shares,
)
from relicore.availability._monte_carlo.sums import Moments, Sums
from relicore.availability._quantities import is_certain
from relicore.lifetimes import Lifetime

OVER_TIMES = ("availability", "unavailability", "reliability")
SINGLE = (
    *("mean_availability", "mean_unavailability", "expected_failures", "downtime"),
    *("planned_stops", "planned_downtime", "cost", "cost_rate"),
)
BY_COMPONENT = (
    *("component_failures", "component_downtime", "failure_share"),
    *("component_inspections", "component_maintenances", "component_cost"),
)
# These have a value for each component and each of these keys.
BROKEN_DOWN = {"component_cost_by_cause": CAUSES, "component_downtime_by_state": DOWN_STATES}
MEASURES = (
    *(*OVER_TIMES, *SINGLE, "downtime_quantiles", "cost_by_cause"),
    *(*BY_COMPONENT, *BROKEN_DOWN, "state_probabilities"),
)


class Measures:
    """Has a method for each of MEASURES. `times` are distinct and rise."""

    def __init__(
        self, system: RepairableSystem | StateModel, times: Array, levels: Array, sums: Sums
    ) -> None:
        self.system, self.times, self.levels, self.sums = system, times, levels, sums
        self.n, self.horizon = sums.histories, float(times[-1])

    def availability(self) -> Proportions:
        return Proportions(self.n - self.sums.down, self.n, self._certain)

    def unavailability(self) -> Proportions:
        return Proportions(self.sums.down, self.n, self._certain)

    def reliability(self) -> Proportions:
        return Proportions(self.n - self.sums.failed, self.n, self._certain)

    def mean_availability(self) -> Means:
        down = self.mean_unavailability()
        return down._replace(value=1 - down.value)

    def mean_unavailability(self) -> Means:
        if self.horizon == 0:  # the mean over an instant is the value there
            at_start = self.unavailability()
            return Means(at_start.value, at_start.error, self.n, 1.0)
        down = self.downtime()
        return Means(down.value / self.horizon, down.error / self.horizon, self.n, 1.0)

    def expected_failures(self) -> Means:
        return means([self.sums.failures], self.n, self.all_certain)

    def downtime(self) -> Means:
        return self._durations([self.sums.downtime])

    def downtime_quantiles(self) -> Quantiles:
        return Quantiles(self.levels, self.sums.downtimes, self.n, self.horizon, self.all_certain)

    def component_failures(self) -> Means:
        return means([c.failures for c in self.sums.components], self.n, self.all_certain)

    def component_downtime(self) -> Means:
        return self._durations([c.downtime for c in self.sums.components])

    def failure_share(self) -> Means:
        alone = isinstance(self.system, RepairableSystem) and len(self.sums.components) == 1
        return shares(self.sums.components, self.sums.failures, self.n, self.all_certain or alone)

    def planned_stops(self) -> Means:
        return self._entered(np.s_[-1:, PLANNED_STOPS])

    def planned_downtime(self) -> Means:
        return self._entered(np.s_[-1:, PLANNED_DOWNTIME], self.horizon)

    def cost(self) -> Means:
        return self._entered(np.s_[-1:, TOTAL])

    def cost_rate(self) -> Means:
        cost = self.cost()
        with np.errstate(divide="ignore", over="ignore"):
            value, error = (np.divide(x, self.horizon, out=0.0 + x, where=x > 0) for x in cost[:2])
        return cost._replace(value=value, error=np.where(value < np.inf, error, 0))

    def cost_by_cause(self) -> Means:
        return self._entered(np.s_[-1, :TOTAL])

    def component_inspections(self) -> Means:
        return self._entered(np.s_[:-1, INSPECTIONS])

    def component_maintenances(self) -> Means:
        return self._entered(np.s_[:-1, MAINTENANCES])

    def component_cost(self) -> Means:
        return self._entered(np.s_[:-1, TOTAL])

    def component_cost_by_cause(self) -> Means:
        values, errors = map(self.accounts.by_cause, self._ledger)
        return Means(values, errors, self.n, math.inf)

    def component_downtime_by_state(self) -> Means:
        return self._entered(np.s_[:-1, TIMES:], self.horizon)

    def state_probabilities(self) -> Proportions:
        return Proportions(self.sums.occupancy.reshape(-1, len(self.times)), self.n, self._certain)

    def largest_error(self) -> float:
        """What a tolerance bounds."""
        return float(max(self.availability().error.max(), self.mean_availability().error[0]))

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.system, self.horizon)

    @cached_property
    def _ledger(self) -> tuple[Array, Array]:
        values, errors = self.accounts.estimates(self.sums.accounts, self.n, self.all_certain)
        if not self.sums.accounts:  # then a component is down only for repair
            values[:-1, IN_REPAIR], errors[:-1, IN_REPAIR], *_ = self.component_downtime()
        return values, errors

    def _entered(self, accounts: Any, most: float = math.inf) -> Means:
        values, errors = self._ledger
        return Means(np.minimum(values[accounts], most), errors[accounts], self.n, most)

    def _durations(self, sums: list[Moments]) -> Means:
        return means(sums, self.n, self.all_certain, self.sums.tick, self.horizon)

    @property
    def all_certain(self) -> bool:
        return bool(self._certain[-1])

    @cached_property
    def _certain(self) -> NDArray[np.bool_]:
        """The times up to which all histories must be alike."""
        if isinstance(self.system, StateModel):
            at_start: NDArray[np.bool_] = self.times == 0
            return at_start & _starts_surely(self.system)
        if _leaves_nothing_to_chance(self.system):
            return np.ones(self.times.shape, dtype=bool)
        components = self.system.components.values()
        too_early: NDArray[np.bool_] = self.sums.failed == 0
        if self.system.common_causes or any(c.maintenance for c in components):
            too_early &= (self.times == 0) & (self.sums.down == 0)
        for life, age in {(component.life, component.age) for component in components}:
            if too_early.any():
                hazards = life.cumulative_hazard(age + self.times[too_early])
                too_early[too_early] = hazards == (life.cumulative_hazard(age) if age else 0)
        return too_early


def _leaves_nothing_to_chance(system: RepairableSystem) -> bool:
    quantities = [spares.lead_time for spares in system.spares.values()]
    chances = [group.switch_failure_probability for group in system.standby.values()]
    for c in system.components.values():
        quantities += [c.life, c.repair, c.q, c.logistic_delay]
        quantities += [c.maintenance.duration, c.maintenance.q] if c.maintenance else []
        chances += [c.inspection.detection_probability] if c.inspection else []
    return (
        not system.common_causes
        and set(chances) <= {0, 1}
        and all(is_certain(own) for own in quantities)
    )


def _starts_surely(model: StateModel) -> bool:
    """It has one initial state, and no transition can leave it in no time."""
    laws = [cause for _, _, cause in model._graph.others if isinstance(cause, Lifetime)]
    laws += [law for c in model.components.values() for law in (c.life, c.repair)]
    return model._graph.start.max() == 1 and not any(law.cdf(0.0) for law in laws)
