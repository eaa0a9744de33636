# What one thread has seen of its histories. Every sum is an exact integer, so tallies add up to the
# same bits however the histories were shared out.

from libc.stdint cimport int32_t, int64_t, uint64_t

from relicore._kernels.simulation.exact_sums cimport Moments, TickMoments, Wide
from relicore._kernels.simulation.instants cimport Instant, Outage
from relicore._kernels.simulation.period_tally cimport PeriodTally
from relicore._kernels.simulation.totals cimport Totals

cdef struct ComponentTally:
    Moments failures
    TickMoments downtime
    Moments caused           # system failures
    Wide caused_by_failures  # their products with all system failures, for the share's error

cdef struct Bin:
    int64_t count
    double least, most

cdef enum:
    TICK_BITS = 62
    BIN_BITS = 10  # the histogram of downtime has 2**BIN_BITS bins to a factor of two


cdef class Tally:
    cdef Instant* grid       # the output times, rising, then one that nothing reaches
    cdef Py_ssize_t times
    cdef int32_t* guide      # for each of `cells` equal parts of the horizon, where to search from
    cdef double cells_per_time, horizon, ticks_per_time
    cdef int64_t* down_steps      # by how many more histories are down at each time than before it
    cdef int64_t* first_failures  # how many first fail by each time, but after the one before
    cdef Moments failures
    cdef TickMoments downtime
    cdef ComponentTally* components
    cdef Py_ssize_t component_count
    cdef Bin* octaves[TICK_BITS + 1]  # each made when first needed
    cdef PeriodTally periods  # None unless they were asked for, so that other runs pay nothing
    cdef uint64_t* trace      # if not NULL, where the next history's own totals go

    # A history is any number of calls of the first two, the third for each component, and the last.
    cdef double add_downtime(self, Totals* totals, const Outage* outage) noexcept nogil
    cdef void add_outages(
        self, Totals* totals, const Outage* outages, Py_ssize_t count
    ) noexcept nogil
    cdef void add_component(
        self, Totals* totals, Py_ssize_t component, uint64_t failures, double downtime
    ) noexcept nogil
    cdef int end_history(self, Totals* totals) except -1 nogil

    cdef double count_downtime(self, Totals* totals, const Outage* outage) noexcept nogil
    cdef Py_ssize_t times_before(self, Instant instant, double time) noexcept nogil
    cdef uint64_t ticks(self, double duration) noexcept nogil
