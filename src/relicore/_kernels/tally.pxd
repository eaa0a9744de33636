# What one thread has seen of its histories. Every sum is an exact integer, so tallies add up to the
# same bits however the histories were shared out.

from libc.stdint cimport int32_t, int64_t, uint64_t

from relicore._kernels.instants cimport Instant, Outage

cdef struct Wide:  # 128 bits
    uint64_t low, high

cdef struct Moments:  # of counts below 2**32
    Wide total, squares

cdef struct TimeMoments:  # of durations in ticks, below 2**62, as 2**31*upper + lower
    Wide total, upper_squares, products, lower_squares

cdef struct ComponentTally:
    Moments failures
    TimeMoments downtime
    Moments caused           # system failures
    Wide caused_by_failures  # their products with all system failures, for the share's error
    uint64_t caused_now      # in the current history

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
    cdef TimeMoments downtime
    cdef ComponentTally* components
    cdef Py_ssize_t component_count
    cdef Bin* octaves[TICK_BITS + 1]  # each made when first needed
    cdef uint64_t failures_now
    cdef double downtime_now

    # A history is any number of calls of the first, the second for each component, then the last.
    cdef void add_outages(self, const Outage* outages, Py_ssize_t count) noexcept nogil
    cdef void add_component(
        self, Py_ssize_t component, uint64_t failures, double downtime
    ) noexcept nogil
    cdef int end_history(self) except -1 nogil

    cdef Py_ssize_t times_before(self, Instant instant, double time) noexcept nogil
    cdef uint64_t ticks(self, double duration) noexcept nogil
