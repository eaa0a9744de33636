# The running totals of one history, which join a tally's sums when the history ends.
#
# They are kept by whoever runs the history and not by the tally, so that a clone of a history takes
# its totals with it. In memory a Totals is followed by a count for each component, of the system
# failures that it has caused. All zeros is the state before a history, and after it.

from libc.stdint cimport uint64_t

cdef enum:
    MAX_DIVISIONS = 2  # of the horizon into periods: a report's rows, and the points of its curve

cdef struct OpenPeriod:  # the latest in which the system has been down
    Py_ssize_t number
    double downtime

cdef struct Totals:
    uint64_t failures  # of the system
    double downtime, planned_downtime, planned_stops
    uint64_t cost      # in the ticks of a CostTally, which sets it at the end
    OpenPeriod periods[MAX_DIVISIONS]


cdef inline size_t totals_size(Py_ssize_t components) noexcept nogil:
    return sizeof(Totals) + components * sizeof(uint64_t)


cdef inline uint64_t* failures_caused(Totals* totals) noexcept nogil:
    return <uint64_t*>(totals + 1)
