# What a Tally leaves out: costs, planned work, and where each component's downtime went.

from libc.stdint cimport uint64_t

from relicore._kernels.simulation.activity cimport JOBS, Activity
from relicore._kernels.simulation.exact_sums cimport TickMoments
from relicore._kernels.simulation.totals cimport Totals


cdef class CostTally:
    cdef const double[:, ::1] prices
    cdef const double[::1] per_tick
    cdef double outage_price
    cdef TickMoments* sums
    cdef double costs[<int>JOBS + 1]  # by cause, of the components added since the last history

    # At the end of a history, each comes just before the tally's method of the same name.
    cdef void add_component(self, Py_ssize_t component, const Activity* activity) noexcept nogil
    cdef void end_history(self, Totals* totals) noexcept nogil

    cdef uint64_t enter(self, Py_ssize_t account, double amount) noexcept nogil
