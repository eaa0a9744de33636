"""Sums of costs and of work over histories, exact in ticks as a Tally's are.

Each component has a row of accounts, and the system has the last. A row holds four entries by
cause, the total cost, and then times:

- A component's has its repairs, inspections and maintenances, and the cost of its downtime; its
  total cost; and its time in each of the six states in which it is down.
- The system's has the cost of each cause; the total cost; and planned stops and their downtime.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.simulation.exact_sums cimport TickMoments, add_ticks, tick_sums
from relicore._kernels.simulation.tally cimport Tally

cdef enum:
    TOTAL = 4
    TIMES = 5
    ROW = 11


@cython.final
cdef class Ledger:
    def __init__(
        self, Tally tally, const double[:, ::1] prices, double outage_price,
        const double[::1] per_tick,
    ):
        """prices[component, cause] is for one job or one unit of time. An account's amount times
        its `per_tick` must stay below 2**62.
        """
        self.tally, self.prices, self.outage_price = tally, prices, outage_price
        self.per_tick = per_tick
        self.sums = <TickMoments*>zeroed(per_tick.shape[0], sizeof(TickMoments))

    def __dealloc__(self):
        free(self.sums)

    def account_sums(self):
        """The sum and the sum of squares of each."""
        return [tick_sums(self.sums[i]) for i in range(self.per_tick.shape[0])]

    cdef inline uint64_t enter(self, Py_ssize_t account, double amount) noexcept nogil:
        if amount == 0:
            return 0
        cdef uint64_t ticks = <int64_t>(amount * self.per_tick[account] + 0.5)
        add_ticks(&self.sums[account], ticks)
        return ticks

    cdef void add_component(self, Py_ssize_t component, const Activity* activity) noexcept nogil:
        cdef const double* prices = &self.prices[component, 0]
        cdef Py_ssize_t i, row = ROW * component
        cdef double cost, total = (
            prices[<int>DOWNTIME] * downtime_of(activity)
            + self.outage_price * self.tally.components[component].stopped_now
        )
        self.enter(row + DOWNTIME, total)
        self.costs[<int>DOWNTIME] += total
        for i in range(<int>DOWNTIME):
            self.enter(row + i, activity.jobs[i])
            cost = prices[i] * activity.jobs[i]
            self.costs[i] += cost
            total += cost
        self.enter(row + TOTAL, total)
        for i in range(<int>RUNNING):
            self.enter(row + TIMES + i, activity.time_in[i])

    cdef void end_history(self) noexcept nogil:
        cdef Py_ssize_t i, row = ROW * self.prices.shape[0]
        cdef double total = 0
        for i in range(<int>CAUSES):
            self.enter(row + i, self.costs[i])
            total += self.costs[i]
            self.costs[i] = 0
        self.tally.cost_now = self.enter(row + TOTAL, total)
        self.enter(row + TIMES, self.planned_stops)
        self.enter(row + TIMES + 1, self.planned_downtime)
        self.planned_stops = self.planned_downtime = 0
