# The states that a component passes through, and the record of what it did in one history.

from libc.stdint cimport uint64_t

cdef enum State:
    HIDDEN          # failed, and nobody knows
    DELAYED         # failed, and waiting out the logistic delay
    WITHOUT_SPARE
    WITHOUT_CREW
    IN_REPAIR
    IN_MAINTENANCE
    RUNNING         # the sound states come last
    IDLE
    STATES          # how many there are

cdef enum Job:
    REPAIRS  # a repair counts once its failure is known
    INSPECTIONS
    MAINTENANCES
    JOBS     # how many kinds there are

cdef enum:
    DOWN_STATES = 6  # those before RUNNING

cdef struct Activity:
    uint64_t failures
    uint64_t jobs[<int>JOBS]
    double time_in[<int>STATES]
    double charged_downtime  # of the system, for which this component pays


cdef inline bint is_sound(State state) noexcept nogil:
    return state >= RUNNING


cdef inline bint is_failed(State state) noexcept nogil:
    return state < IN_MAINTENANCE


cdef inline bint is_in_service(State state) noexcept nogil:
    """Tell whether a component is sound as far as anyone knows."""
    return is_sound(state) or state == HIDDEN


cdef inline double downtime_of(const Activity* activity) noexcept nogil:
    cdef double total = 0
    cdef int state
    for state in range(<int>DOWN_STATES):
        total += activity.time_in[state]
    return total
