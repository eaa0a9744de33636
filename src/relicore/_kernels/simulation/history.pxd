# Everything that changes in the course of one history of the event loop.
#
# It all lies in one block of memory: a History, its running totals, an array of each of the other
# structs here, the queues and the gates' margins, and last the heap of orders for spares, which can
# grow. Nothing in the block is a pointer, so copying its bytes clones the history. The parts are
# placed by events/layout.pxi.

from libc.stdint cimport int32_t, uint16_t, uint64_t

from relicore._kernels.simulation.activity cimport Activity, State
from relicore._kernels.simulation.instants cimport Outage

# Not a byte, since a compiler must assume that writing a byte may have changed anything at all.
ctypedef uint16_t Flag

cdef enum SystemState:
    UP
    PLANNED    # down, but it would be up if the components under maintenance were working
    UNPLANNED  # down, and the failed components alone would stop it

cdef struct History:
    uint64_t number
    double now            # the time by the calendar
    double clock          # the running time, which stops while the plant is suspended
    double suspended_for  # by how much the calendar is ahead of the running clock
    uint64_t moment       # counts the distinct times so far, to order those who wait in a queue
    bint suspended

    SystemState system
    double down_since        # the start of the present outage
    Py_ssize_t first_cause   # the component that began it
    Outage stretch           # the part of it since the system's state last changed
    bint stop_is_counted     # it is already among the planned stops
    double stops             # counts the components' stops so far, to order them
    Py_ssize_t charged       # the component that is paying for the outage
    double charged_since
    bint charge_is_stale     # another component may have become the cause

    uint64_t failures, other_events  # so far, to be held within the limits
    Py_ssize_t orders                # for spares that have yet to arrive

cdef struct Unit:  # one component. The fields that every event reads come first.
    State state
    State settled_state  # as the last settling step left it, which is what the gates reflect
    Flag changed         # it is listed for the next settling step
    Flag ahead           # the lanes follow its age, so the one here counts from its last renewal
    Flag owed            # maintenance has fallen due, and has not begun
    Flag overdue         # and it has waited so long that it goes with the most urgent repairs
    Flag known_down      # as the gates of its standby train have it
    # Copies of what the model says, which spare a large plant two misses of the cache.
    Flag plain, calendar, own_lives
    int32_t crew, effort
    int32_t cycles       # how many lives it has begun
    int32_t rows         # at least this many of its cycles have been drawn ahead
    double entered       # when it entered its state, by the calendar
    double stop_order    # its place among those that are down; see events/causes.pxi
    double load          # the share of the usual hazard that it bears
    # The virtual age and the life left at full load, at the reading `aged_at` of its own clock.
    double age, life_left, aged_at
    double failure_age   # the virtual age at the end of that life
    double repair_time   # after that life; or, until it is needed, minus the uniform draw for it
    Activity activity
    double exposure        # the cumulative hazard that the life was drawn to last for
    double renewed_age     # the age that the last repair or maintenance left
    double maintained_age  # the least age since the last maintenance, or since time 0
    double least_age       # the same, but 0 before the first maintenance
    double inspections_from
    Py_ssize_t next_inspection, next_maintenance  # places in their timetables
    uint64_t main_stream[4]
    uint64_t spare_stream[4]
    uint64_t logistics_stream[4]
    uint64_t upkeep_stream[4]

cdef enum Duty:  # of a standby train
    ON_DUTY
    READY      # idle, and able to work as far as anyone knows
    WITHDRAWN  # known to have lost its function

cdef struct ShockState:
    uint64_t stream[4]
