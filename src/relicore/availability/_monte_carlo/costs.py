"""Costs, planned work and the kinds of downtime, in the accounts that ledger.pyx describes."""

from collections.abc import Sequence

import numpy as np

from relicore._checks import Array
from relicore._kernels.simulation.cost_tally import Ledger
from relicore._kernels.simulation.tally import Tally
from relicore.availability._markov.model import StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.estimates import error_of_mean
from relicore.availability._monte_carlo.sums import Moments

CAUSES = ("repair", "inspection", "maintenance", "downtime")
DOWN_STATES = ("hidden", "delay", "spare", "crew", "repair", "maintenance")
REPAIRS, INSPECTIONS, MAINTENANCES, DOWNTIME, TOTAL, TIMES = range(6)  # columns
PLANNED_STOPS, PLANNED_DOWNTIME = TIMES, TIMES + 1  # of the system's row, which is the last
IN_REPAIR = TIMES + DOWN_STATES.index("repair")
ROW = TIMES + len(DOWN_STATES)

# In one history. The event loop's limits keep all jobs below the first, and the lanes' limit keeps
# each component's repairs below the second.
_MOST_JOBS, _MOST_IN_LANES = 2.0**27, 2.0**17


class Accounts:
    def __init__(self, model: RepairableSystem | StateModel, horizon: float) -> None:
        components = model.components.values()
        self.prices = np.array([_prices(c) for c in components]).reshape(-1, len(CAUSES))
        self.outage_price = model.downtime_cost if isinstance(model, RepairableSystem) else 0.0
        # What one odd history could add to each account; 0 where nothing can ever be entered.
        self.oddities = np.zeros((len(components) + 1, ROW))
        if isinstance(model, RepairableSystem):
            self._find_oddities(model, horizon)
        jobs = np.full(len(self.oddities), _MOST_JOBS)
        jobs[-1] = max(_MOST_JOBS, _MOST_IN_LANES * len(components))
        most = self.oddities.copy()
        most[:, :DOWNTIME] *= jobs[:, None]
        most[-1, PLANNED_STOPS] *= _MOST_JOBS
        most[:, TOTAL] = jobs * self._dearest_jobs() + most[:, DOWNTIME]
        # A power of two loses nothing of a round number.
        self.ticks: Array = np.ldexp(1.0, np.maximum(np.frexp(most)[1] - 62, -1000))

    def ledger(self, tally: Tally) -> Ledger:
        return Ledger(tally, self.prices, self.outage_price, 1 / self.ticks.ravel())

    def estimates(self, sums: Sequence[Moments], n: int, certain: bool) -> tuple[Array, Array]:
        """The mean of every account, and the standard error that the sample shows."""
        values, errors = np.zeros((2, self.oddities.size))
        for place, own in enumerate(sums):
            if own.total:
                values[place] = own.total / n
                errors[place] = error_of_mean(own, n, certain)
        values, errors = (column.reshape(-1, ROW) * self.ticks for column in (values, errors))
        # The ticks of a total cost are coarse, so it is better found from the exact counts.
        costs = self.by_cause(values)
        values[:-1, TOTAL], values[-1, :TOTAL] = costs.sum(axis=1), costs.sum(axis=0)
        values[-1, TOTAL] = costs.sum()
        return values, errors

    def surprises(self, outage: float, stoppages: Array) -> Array:
        """What one chance event may add to each account, given how long it may stop things."""
        added = self.oddities.copy()
        parts, whole = added[:-1], added[-1]
        own_costs = stoppages * self.prices[:, DOWNTIME]
        parts[:, TIMES:] = np.minimum(parts[:, TIMES:], stoppages[:, None])
        parts[:, DOWNTIME] = own_costs + outage * self.outage_price
        whole[DOWNTIME] = own_costs.max(initial=0) + outage * self.outage_price
        whole[PLANNED_DOWNTIME] = min(whole[PLANNED_DOWNTIME], outage)
        added[:, TOTAL] = self._dearest_jobs() + added[:, DOWNTIME]
        return added

    def by_cause(self, amounts: Array) -> Array:
        """[component, cause], from the means of the accounts or from their errors."""
        prices = np.column_stack([self.prices[:, :DOWNTIME], np.ones(len(self.prices))])
        costs: Array = np.where(prices > 0, amounts[:-1, :TOTAL], 0) * prices
        return costs

    def _dearest_jobs(self) -> Array:
        dearest = self.prices[:, :DOWNTIME].max(axis=1)
        return np.append(dearest, dearest.max(initial=0))

    def _find_oddities(self, system: RepairableSystem, horizon: float) -> None:
        stocked, crewed = (
            {name for group in groups.values() for name in group.components}
            for groups in (system.spares, system.crews)
        )
        parts, whole = self.oddities[:-1], self.oddities[-1]
        for row, (name, c) in zip(parts, system.components.items(), strict=True):
            inspected, maintained = c.inspection is not None, c.maintenance is not None
            row[:DOWNTIME] = True, inspected, maintained
            waits = c.logistic_delay != 0, name in stocked, name in crewed
            row[TIMES:] = inspected, *waits, True, maintained
        parts[:, TIMES:] *= horizon
        parts[:, DOWNTIME] = horizon * (self.prices[:, DOWNTIME] + self.outage_price)
        whole[:DOWNTIME] = self.prices[:, :DOWNTIME].max(axis=0)
        whole[DOWNTIME] = horizon * (self.prices[:, DOWNTIME].sum() + self.outage_price)
        whole[PLANNED_STOPS] = parts[:, MAINTENANCES].max()
        whole[PLANNED_DOWNTIME] = horizon * whole[PLANNED_STOPS]
        self.oddities[:, TOTAL] = np.maximum(self._dearest_jobs(), self.oddities[:, DOWNTIME])


def _prices(component: Component) -> tuple[float, ...]:
    plans = (plan.cost if plan else 0.0 for plan in (component.inspection, component.maintenance))
    return component.repair_cost, *plans, component.downtime_cost
