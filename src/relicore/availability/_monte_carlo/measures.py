"""Says which statistic each measure of a simulation is, and how much an unseen event could add."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relicore._caching import cached_property
from relicore._checks import Array
from relicore._kernels.simulation.cost_tally import CAUSE_NAMES, DOWN_STATE_NAMES, Column
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.certainty import certain_times
from relicore.availability._monte_carlo.costs import Accounts
from relicore.availability._monte_carlo.estimates import (
    Complement,
    Estimate,
    Means,
    PerTime,
    Proportions,
    Quantiles,
    Shares,
    burst_size,
    means,
    shares,
)
from relicore.availability._monte_carlo.intervals import FEW
from relicore.availability._monte_carlo.stoppages import Stoppages, stoppages
from relicore.availability._monte_carlo.sums import Moments, Sums

# The measures are grouped by their form: a value at each time, one number, or one by component.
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
BROKEN_DOWN = {
    "component_cost_by_cause": CAUSE_NAMES,
    "component_downtime_by_state": DOWN_STATE_NAMES,
}
MEASURES = (
    *(*OVER_TIMES, *SINGLE, "downtime_quantiles", "cost_by_cause"),
    *(*BY_COMPONENT, *BROKEN_DOWN, "state_probabilities"),
)


class Measures:
    """Estimates each of MEASURES from the sums, by the method of the same name.

    `times` are distinct and rise. `levels` are those of the downtime's quantiles.
    """

    def __init__(
        self, system: RepairableSystem | StateModel, times: Array, levels: Array, sums: Sums
    ) -> None:
        self.system, self.times, self.levels, self.sums = system, times, levels, sums
        self.n, self.horizon = sums.histories, float(times[-1])

    def availability(self) -> Proportions:
        return Proportions(self.n - self.sums.down, self.n, self._certain | self._never_down)

    def unavailability(self) -> Proportions:
        return Proportions(self.sums.down, self.n, self._certain | self._never_down)

    def reliability(self) -> Proportions:
        return Proportions(self.n - self.sums.failed, self.n, self._certain | self._never_fails)

    def mean_availability(self) -> Estimate:
        return Complement(self.mean_unavailability())

    def mean_unavailability(self) -> Estimate:
        if self.horizon == 0:  # The mean over an instant is the value there.
            return self.unavailability()
        return PerTime(self.downtime(), self.horizon)

    def expected_failures(self) -> Means:
        certain = self.all_certain or self._never_fails
        return means([self.sums.failures], self.n, certain, lambda: self._failures_per_event)

    def downtime(self) -> Means:
        return self._downtime(self.sums.downtime, self.horizon)

    def downtime_quantiles(self) -> Quantiles:
        certain = self.all_certain or self._never_down
        return Quantiles(self.levels, self.sums.downtimes, self.n, self.horizon, certain)

    def component_failures(self) -> Means:
        sums = [c.failures for c in self.sums.components]
        return means(sums, self.n, self.all_certain, lambda: 1.0)

    def component_downtime(self) -> Means:
        sums, tick = [c.downtime for c in self.sums.components], self.sums.tick
        return means(
            sums, self.n, self.all_certain, lambda: self.stoppages.components, tick, self.horizon
        )

    def failure_share(self) -> Shares:
        alone = isinstance(self.system, RepairableSystem) and len(self.sums.components) == 1
        certain = self.all_certain or alone or self._never_fails
        return shares(self.sums.components, self.sums.failures, self.n, certain)

    def planned_stops(self) -> Means:
        return self._account_means(np.s_[-1:, Column.PLANNED_STOPS])

    def planned_downtime(self) -> Means:
        return self._account_means(np.s_[-1:, Column.PLANNED_DOWNTIME], self.horizon)

    def cost(self) -> Means:
        return self._account_means(np.s_[-1:, Column.TOTAL])

    def cost_rate(self) -> PerTime:
        return PerTime(self.cost(), self.horizon)

    def cost_by_cause(self) -> Means:
        return self._account_means(np.s_[-1, : Column.TOTAL])

    def component_inspections(self) -> Means:
        return self._account_means(np.s_[:-1, Column.INSPECTION_COUNT])

    def component_maintenances(self) -> Means:
        return self._account_means(np.s_[:-1, Column.MAINTENANCE_COUNT])

    def component_cost(self) -> Means:
        return self._account_means(np.s_[:-1, Column.TOTAL])

    def component_cost_by_cause(self) -> Means:
        by_cause = self.accounts.by_cause
        values, spreads, fallbacks = map(by_cause, self._account_estimates)
        return Means(
            values, spreads, fallbacks, self.n, math.inf, lambda: by_cause(self._event_sizes)
        )

    def component_downtime_by_state(self) -> Means:
        return self._account_means(np.s_[:-1, Column.TIMES :], self.horizon)

    def state_probabilities(self) -> Proportions:
        return Proportions(self.sums.occupancy.reshape(-1, len(self.times)), self.n, self._certain)

    def period_unavailability(self, edges: Array, sums: tuple[Moments, ...]) -> list[PerTime]:
        """Estimate the mean over each period between `edges`, from the sums of its downtime."""
        pairs = zip(sums, np.diff(edges).tolist(), strict=True)
        return [PerTime(self._downtime(own, duration), duration) for own, duration in pairs]

    def largest_error(self) -> float:
        """Return the largest standard error of the point and mean availability."""
        return float(max(self.availability().error.max(), self.mean_availability().error[0]))

    @cached_property
    def fewest_events(self) -> float:
        """How many independent events the system's downtime and failures rest on, at the least."""
        if self.all_certain or (self._never_down and not self.sums.failures.total):
            return math.inf
        if self.horizon == 0:  # The only measure is then a proportion, whose limits are exact.
            return self.n
        failures = (
            math.inf if self._never_fails else self.sums.failures.total / self._failures_per_event
        )
        return min(self.n, failures, float(self.downtime().effective_events[0]))

    @property
    def is_thin(self) -> bool:
        """Whether the sample rests on too few events for its standard errors to be trusted."""
        return self.fewest_events < FEW

    @property
    def all_certain(self) -> bool:
        """Whether all histories must be alike up to the horizon."""
        return bool(self._certain[-1])

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.system, self.horizon)

    @cached_property
    def stoppages(self) -> Stoppages:
        if self.horizon == 0:
            return Stoppages(0.0, np.zeros(len(self.sums.components)), True)
        return stoppages(self.system, self.horizon, self.sums)

    @cached_property
    def _account_estimates(self) -> tuple[Array, Array, Array]:
        """Each account's mean, the error that the sample shows, and the one to give if none."""
        values, spreads = self.accounts.estimates(self.sums.accounts, self.n, self.all_certain)
        fallbacks = self.accounts.one_history_bounds * (not self.all_certain) / self.n
        if not self.sums.accounts:  # A component is then down only for repair.
            repairs = np.s_[:-1, Column.REPAIR_TIME]
            values[repairs], spreads[repairs], fallbacks[repairs], *_ = self.component_downtime()
        return values, spreads, fallbacks

    @cached_property
    def _event_sizes(self) -> Array:
        """What one chance event may add to each account."""
        event_sizes = self.accounts.event_sizes(self._downtime_per_event, self.stoppages.components)
        event_sizes[:-1, Column.REPAIR_TIME] = self.stoppages.components
        return event_sizes

    def _account_means(self, accounts: Any, most: float = math.inf) -> Means:
        """Estimate the accounts that this index picks. The last row is the system's."""
        values, spreads, fallbacks = (column[accounts] for column in self._account_estimates)
        values = np.minimum(values, most)
        return Means(values, spreads, fallbacks, self.n, most, lambda: self._event_sizes[accounts])

    def _downtime(self, sums: Moments, duration: float) -> Means:
        certain = self.all_certain or self._never_down
        return means(
            [sums], self.n, certain, lambda: self._downtime_per_event, self.sums.tick, duration
        )

    @cached_property
    def _failures_per_event(self) -> float:
        """How many system failures one chance event may bring."""
        seen = burst_size(self.sums.failures, self.n)
        if self.sums.failures.total >= FEW * seen or self.horizon == 0:
            return seen
        # While one component is out for long, each failure of its partners may stop the system.
        outage, components, _ = self.stoppages
        exposed = max(components.max(initial=0) - outage, 0) / self.horizon
        failures = sum(c.failures.total for c in self.sums.components) / self.n
        return max(seen, 1 + float(exposed) * failures)

    @cached_property
    def _downtime_per_event(self) -> float:
        """How much downtime one chance event may bring.

        A burst of failures ends with the long stoppage that is behind it.
        """
        outage, components, _ = self.stoppages
        longest = self.horizon if isinstance(self.system, StateModel) else components.max()
        return float(min(self._failures_per_event * outage, max(outage, longest)))

    @cached_property
    def _never_down(self) -> bool:
        """Whether the system can have no downtime. Instant repairs may still let it fail."""
        seen = self.sums.downtime.total or self.sums.down.any()
        return not seen and self.horizon > 0 and self.stoppages.system == 0

    @cached_property
    def _never_fails(self) -> bool:
        return not self.sums.failures.total and not self.stoppages.system_can_fail

    @cached_property
    def _certain(self) -> NDArray[np.bool_]:
        return certain_times(self.system, self.times, self.sums)
