# What a Tally leaves out: costs, planned work, and where each component's downtime went.

from libc.stdint cimport uint64_t

from relicore._kernels.simulation.exact_sums cimport TickMoments
from relicore._kernels.simulation.tally cimport Tally

cdef enum State:
    HIDDEN         # failed, and nobody knows
    DELAYED
    WITHOUT_SPARE
    WITHOUT_CREW
    IN_REPAIR
    IN_MAINTENANCE
    RUNNING        # this and the next are the sound states
    IDLE

cdef enum Cause:  # of a cost
    REPAIRS
    INSPECTIONS
    MAINTENANCES
    DOWNTIME
    CAUSES

cdef struct Activity:  # of one component in one history
    uint64_t failures
    uint64_t jobs[3]  # by cause. A repair counts once its failure is known.
    double time_in[8]


cdef class Ledger:
    cdef Tally tally
    cdef const double[:, ::1] prices
    cdef const double[::1] per_tick
    cdef double outage_price
    cdef TickMoments* sums
    # In the current history:
    cdef double costs[4]
    cdef double planned_stops, planned_downtime

    # Each comes just before the tally's method of the same name.
    cdef void add_component(self, Py_ssize_t component, const Activity* activity) noexcept nogil
    cdef void end_history(self) noexcept nogil

    cdef uint64_t enter(self, Py_ssize_t account, double amount) noexcept nogil


cdef inline double downtime_of(const Activity* activity) noexcept nogil:
    cdef double total = 0
    cdef int state
    for state in range(<int>RUNNING):
        total += activity.time_in[state]
    return total
