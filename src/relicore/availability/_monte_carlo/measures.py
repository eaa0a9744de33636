"""Which estimate each measure of availability is."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore.availability._markov.model import StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.estimates import (
    Means,
    Proportions,
    Quantiles,
    means,
    shares,
)
from relicore.availability._monte_carlo.sums import Moments, Sums
from relicore.lifetimes import Lifetime

OVER_TIMES = ("availability", "unavailability", "reliability")
SINGLE = ("mean_availability", "mean_unavailability", "expected_failures", "downtime")
BY_COMPONENT = ("component_failures", "component_downtime", "failure_share")
MEASURES = (*OVER_TIMES, *SINGLE, "downtime_quantiles", *BY_COMPONENT, "state_probabilities")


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
        return means([self.sums.failures], self.n, self._all_certain)

    def downtime(self) -> Means:
        return self._durations([self.sums.downtime])

    def downtime_quantiles(self) -> Quantiles:
        return Quantiles(self.levels, self.sums.downtimes, self.n, self.horizon, self._all_certain)

    def component_failures(self) -> Means:
        return means([c.failures for c in self.sums.components], self.n, self._all_certain)

    def component_downtime(self) -> Means:
        return self._durations([c.downtime for c in self.sums.components])

    def failure_share(self) -> Means:
        alone = isinstance(self.system, RepairableSystem) and len(self.sums.components) == 1
        return shares(self.sums.components, self.sums.failures, self.n, self._all_certain or alone)

    def state_probabilities(self) -> Proportions:
        return Proportions(self.sums.occupancy.reshape(-1, len(self.times)), self.n, self._certain)

    def largest_error(self) -> float:
        """What a tolerance bounds."""
        return float(max(self.availability().error.max(), self.mean_availability().error[0]))

    def _durations(self, sums: list[Moments]) -> Means:
        return means(sums, self.n, self._all_certain, self.sums.tick, self.horizon)

    @property
    def _all_certain(self) -> bool:
        return bool(self._certain[-1])

    @cached_property
    def _certain(self) -> NDArray[np.bool_]:
        """The times up to which all histories must be alike."""
        if isinstance(self.system, StateModel):
            at_start: NDArray[np.bool_] = self.times == 0
            return at_start & _starts_surely(self.system)
        components = self.system.components.values()
        if all(map(_leaves_nothing_to_chance, components)):
            return np.ones(self.times.shape, dtype=bool)
        too_early: NDArray[np.bool_] = self.sums.failed == 0
        for life, age in {(component.life, component.age) for component in components}:
            if too_early.any():
                hazards = life.cumulative_hazard(age + self.times[too_early])
                too_early[too_early] = hazards == (life.cumulative_hazard(age) if age else 0)
        return too_early


def _leaves_nothing_to_chance(component: Component) -> bool:
    laws = (component.life, component.repair, component.q)
    return all(law.ppf(0.0) == law.ppf(1.0) for law in laws if isinstance(law, Lifetime))


def _starts_surely(model: StateModel) -> bool:
    """It has one initial state, and no transition can leave it in no time."""
    laws = [cause for _, _, cause in model._graph.others if isinstance(cause, Lifetime)]
    laws += [law for c in model.components.values() for law in (c.life, c.repair)]
    return model._graph.start.max() == 1 and not any(law.cdf(0.0) for law in laws)
