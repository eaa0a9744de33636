# The general simulator: one history at a time, one event at a time.

from libc.stdint cimport int32_t, uint64_t

from relicore._kernels.instants cimport Instant, Outage
from relicore._kernels.pacing cimport Pacer
from relicore._kernels.plant cimport Plant
from relicore._kernels.tally cimport Tally

cdef struct Due:
    Instant instant
    Py_ssize_t component

# A tournament: leaf `leaves + i` is component i's next event, each node above holds the earlier
# of its two children, or on a tie the lower component, and node 1 is the next event of all.
cdef struct Agenda:
    Due* nodes
    Py_ssize_t leaves

cdef struct Unit:
    uint64_t main_stream[4]
    uint64_t spare_stream[4]
    double age          # the virtual age that the last repair left
    double repaired_at
    double failure_age  # at the coming or the current failure
    double repair_time  # of the current repair
    uint64_t failures
    double downtime
    bint down


cdef class EventLoop:
    cdef Plant plant
    cdef Tally tally
    cdef object checkpoint
    cdef Pacer pacer
    cdef uint64_t max_failures, failures_so_far
    cdef Unit* units
    # Failures are due on the running clock, which stops during a suspension; repairs on the
    # calendar. The calendar is ahead by `suspended_for`.
    cdef Agenda failures, repairs
    cdef double now, suspended_for
    cdef Instant stopped_at    # on the running clock, if suspended
    cdef Outage outage         # of the system, if it is down
    cdef bint down
    cdef const int32_t[::1] reader_offsets, readers  # the gates that read each node
    cdef int32_t* margins      # how many more failed inputs would bring each gate down
    cdef int32_t* changed      # a stack of nodes whose readers have yet to be told

    cdef int run_history(self, uint64_t history) except -1 nogil
    cdef int begin(self, uint64_t history) except -1 nogil
    cdef Instant next_failure(self) noexcept nogil
    cdef int start_running(
        self, Py_ssize_t component, double age, uint64_t* stream
    ) except -1 nogil
    cdef int fail(self, Due due, double time) except -1 nogil
    cdef int restore(self, Due due) except -1 nogil
    cdef int resume(self) except -1 nogil
    cdef bint changes_system(self, Py_ssize_t component, int step) noexcept nogil
