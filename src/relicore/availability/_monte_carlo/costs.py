"""Costs, planned work and the kinds of downtime, in the accounts that cost_tally.pyx describes.

The accounts form a table with a row for each component and a last row for the system. Each is kept
as a whole number of its own ticks, which are as fine as they can be without overflow.
"""

from collections.abc import Sequence

import numpy as np

from relicore._checks import Array
from relicore._kernels.simulation.cost_tally import CAUSE_NAMES, Column, CostTally
from relicore.availability._markov.model import StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.estimates import error_of_mean
from relicore.availability._monte_carlo.sums import Moments

# In one history. The event loop's limits keep all jobs below the first, and the lanes' limit keeps
# each component's repairs below the second.
_MOST_JOBS, _MOST_IN_LANES = 2.0**27, 2.0**17
_TICK_BITS = 62  # One history's amount must be below 2**62 ticks, as exact_sums.pxd requires.
_LEAST_EXPONENT = -1000  # The reciprocal of a tick must be finite.


class Accounts:
    """A model's prices, and the size of a tick in each of its accounts."""

    def __init__(self, model: RepairableSystem | StateModel, horizon: float) -> None:
        components = model.components.values()
        self.prices = np.array([_prices(c) for c in components]).reshape(-1, len(CAUSE_NAMES))
        self.outage_price = model.downtime_cost if isinstance(model, RepairableSystem) else 0.0
        # What one odd history could add to each account; 0 where nothing can ever be entered.
        self.one_history_bounds = np.zeros((len(components) + 1, Column.ROW_LENGTH))
        if isinstance(model, RepairableSystem):
            self._find_bounds(model, horizon)
        jobs = np.full(len(self.one_history_bounds), _MOST_JOBS)
        jobs[-1] = max(_MOST_JOBS, _MOST_IN_LANES * len(components))
        most = self.one_history_bounds.copy()
        most[:, : Column.DOWNTIME] *= jobs[:, None]
        most[-1, Column.PLANNED_STOPS] *= _MOST_JOBS
        most[:, Column.TOTAL] = jobs * self._dearest_jobs() + most[:, Column.DOWNTIME]
        # A power of two loses nothing of a round number.
        self.ticks: Array = np.ldexp(
            1.0, np.maximum(np.frexp(most)[1] - _TICK_BITS, _LEAST_EXPONENT)
        )

    def cost_tally(self) -> CostTally:
        """Return an empty tally for one thread."""
        return CostTally(self.prices, self.outage_price, 1 / self.ticks.ravel())

    def estimates(self, sums: Sequence[Moments], n: int, certain: bool) -> tuple[Array, Array]:
        """Return the mean of every account, and the standard error that the sample shows."""
        values, errors = np.zeros((2, self.one_history_bounds.size))
        for place, own in enumerate(sums):
            if own.total:
                values[place] = own.total / n
                errors[place] = error_of_mean(own, n, certain)
        values, errors = (
            column.reshape(-1, Column.ROW_LENGTH) * self.ticks for column in (values, errors)
        )
        # The ticks of a total cost are coarse, so it is better found from the exact counts.
        costs = self.by_cause(values)
        values[:-1, Column.TOTAL], values[-1, : Column.TOTAL] = costs.sum(axis=1), costs.sum(axis=0)
        values[-1, Column.TOTAL] = costs.sum()
        return values, errors

    def event_sizes(self, outage: float, stoppages: Array) -> Array:
        """Return what one chance event may add to each account.

        It may stop the system for the time `outage`, and each component for its one of `stoppages`.
        """
        added = self.one_history_bounds.copy()
        parts, whole = added[:-1], added[-1]
        own_costs = stoppages * self.prices[:, Column.DOWNTIME]
        parts[:, Column.TIMES :] = np.minimum(parts[:, Column.TIMES :], stoppages[:, None])
        parts[:, Column.DOWNTIME] = own_costs + outage * self.outage_price
        whole[Column.DOWNTIME] = own_costs.max(initial=0) + outage * self.outage_price
        whole[Column.PLANNED_DOWNTIME] = min(whole[Column.PLANNED_DOWNTIME], outage)
        added[:, Column.TOTAL] = self._dearest_jobs() + added[:, Column.DOWNTIME]
        return added

    def by_cause(self, amounts: Array) -> Array:
        """Turn the accounts' means, or their errors, into costs as [component, cause]."""
        prices = np.column_stack([self.prices[:, : Column.DOWNTIME], np.ones(len(self.prices))])
        costs: Array = np.where(prices > 0, amounts[:-1, : Column.TOTAL], 0) * prices
        return costs

    def _dearest_jobs(self) -> Array:
        """Return the price of each component's dearest job, and then the dearest of all."""
        dearest = self.prices[:, : Column.DOWNTIME].max(axis=1)
        return np.append(dearest, dearest.max(initial=0))

    def _find_bounds(self, system: RepairableSystem, horizon: float) -> None:
        """Fill in `one_history_bounds`: one more job of each kind, or downtime throughout."""
        stocked, crewed = (
            {name for group in groups.values() for name in group.components}
            for groups in (system.spares, system.crews)
        )
        parts, whole = self.one_history_bounds[:-1], self.one_history_bounds[-1]
        for row, (name, c) in zip(parts, system.components.items(), strict=True):
            inspected, maintained = c.inspection is not None, c.maintenance is not None
            row[: Column.DOWNTIME] = True, inspected, maintained
            waits = c.logistic_delay != 0, name in stocked, name in crewed
            row[Column.TIMES :] = inspected, *waits, True, maintained
        parts[:, Column.TIMES :] *= horizon
        parts[:, Column.DOWNTIME] = horizon * (self.prices[:, Column.DOWNTIME] + self.outage_price)
        whole[: Column.DOWNTIME] = self.prices[:, : Column.DOWNTIME].max(axis=0)
        whole[Column.DOWNTIME] = horizon * (
            self.prices[:, Column.DOWNTIME].sum() + self.outage_price
        )
        whole[Column.PLANNED_STOPS] = parts[:, Column.MAINTENANCE_COUNT].max()
        whole[Column.PLANNED_DOWNTIME] = horizon * whole[Column.PLANNED_STOPS]
        self.one_history_bounds[:, Column.TOTAL] = np.maximum(
            self._dearest_jobs(), self.one_history_bounds[:, Column.DOWNTIME]
        )


def _prices(component: Component) -> tuple[float, ...]:
    """Return the prices of a repair, an inspection, a maintenance and a unit of downtime."""
    plans = (plan.cost if plan else 0.0 for plan in (component.inspection, component.maintenance))
    return component.repair_cost, *plans, component.downtime_cost
