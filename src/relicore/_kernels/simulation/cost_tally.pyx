"""Sums of costs and of work over histories, exact in ticks as a Tally's are.

Each component has a row of accounts, and the system has the last. A row holds an entry for each
cause of cost, the total cost, and then times:

- A component's has its counts of repairs, inspections and maintenances, and the cost of its
  downtime; its total cost; and its time in each of the states in which it is down.
- The system's has the cost of each cause; the total cost; and planned stops and their downtime.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.simulation.activity cimport (
    DOWN_STATES, IN_REPAIR, INSPECTIONS, JOBS, MAINTENANCES, Activity, downtime_of
)
from relicore._kernels.simulation.exact_sums cimport TickMoments, add_ticks, tick_sums
from relicore._kernels.simulation.totals cimport Totals

# What users call each Job and then downtime, and each State in which a component is down.
CAUSE_NAMES = ("repair", "inspection", "maintenance", "downtime")
DOWN_STATE_NAMES = ("hidden", "delay", "spare", "crew", "repair", "maintenance")
assert (len(CAUSE_NAMES), len(DOWN_STATE_NAMES)) == (<int>TOTAL, <int>DOWN_STATES)


cpdef enum Column:  # of a row of accounts. Those before DOWNTIME are the jobs.
    INSPECTION_COUNT = <int>INSPECTIONS
    MAINTENANCE_COUNT = <int>MAINTENANCES
    DOWNTIME = <int>JOBS
    TOTAL = DOWNTIME + 1
    TIMES = TOTAL + 1
    REPAIR_TIME = TIMES + <int>IN_REPAIR
    PLANNED_STOPS = TIMES
    PLANNED_DOWNTIME = TIMES + 1
    ROW_LENGTH = TIMES + <int>DOWN_STATES


@cython.final
cdef class CostTally:
    def __init__(
        self, const double[:, ::1] prices, double outage_price, const double[::1] per_tick
    ):
        """prices[component, cause] is for one job or one unit of time.

        An account's amount times its `per_tick` must stay below 2**62.
        """
        self.prices, self.outage_price, self.per_tick = prices, outage_price, per_tick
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
        cdef Py_ssize_t i, row = <int>ROW_LENGTH * component
        cdef double cost, total = (
            prices[<int>DOWNTIME] * downtime_of(activity)
            + self.outage_price * activity.charged_downtime
        )
        self.enter(row + <int>DOWNTIME, total)
        self.costs[<int>DOWNTIME] += total
        for i in range(<int>DOWNTIME):
            self.enter(row + i, activity.jobs[i])
            cost = prices[i] * activity.jobs[i]
            self.costs[i] += cost
            total += cost
        self.enter(row + <int>TOTAL, total)
        for i in range(<int>DOWN_STATES):
            self.enter(row + <int>TIMES + i, activity.time_in[i])

    cdef void end_history(self, Totals* totals) noexcept nogil:
        cdef Py_ssize_t i, row = <int>ROW_LENGTH * self.prices.shape[0]
        cdef double total = 0
        for i in range(<int>TOTAL):
            self.enter(row + i, self.costs[i])
            total += self.costs[i]
            self.costs[i] = 0
        totals.cost = self.enter(row + <int>TOTAL, total)
        self.enter(row + <int>PLANNED_STOPS, totals.planned_stops)
        self.enter(row + <int>PLANNED_DOWNTIME, totals.planned_downtime)
