# The system's downtime in each of some consecutive periods, as exact sums over histories.

cimport cython

from relicore._kernels.simulation.exact_sums cimport TickMoments
from relicore._kernels.simulation.instants cimport Outage
from relicore._kernels.simulation.totals cimport OpenPeriod


@cython.final
cdef class PeriodTally:
    cdef double* edges  # from 0 to the horizon, rising
    cdef Py_ssize_t count
    cdef double periods_per_time, ticks_per_time
    cdef TickMoments* sums
    cdef PeriodTally other  # another division of the same horizon, or None

    # A history's outages come in the order of time. `current` has an entry for each division.
    cdef void add_outages(
        self, OpenPeriod* current, const Outage* outages, Py_ssize_t count
    ) noexcept nogil
    cdef void end_history(self, OpenPeriod* current) noexcept nogil

    cdef void share_out(self, OpenPeriod* current, double start, double end) noexcept nogil
    cdef void close_period(self, OpenPeriod* current) noexcept nogil
