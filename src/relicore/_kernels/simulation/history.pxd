# The changing state of a plant in one history of the event loop.

from libc.stdint cimport int32_t, uint64_t

from relicore._kernels.simulation.cost_tally cimport Activity, State
from relicore._kernels.simulation.event_queue cimport Agenda
from relicore._kernels.simulation.lanes cimport Lanes

cdef struct Unit:
    State state
    bint ahead   # the lanes are following its age, so the one here counts from its last renewal
    bint owed    # maintenance has fallen due, and has not begun
    # Copies of what every event reads, which spare a large plant two misses of the cache.
    bint plain, calendar, own_lives
    int32_t crew, effort
    # The vector lanes draw its lives and repair times for a whole block of histories, a row at a
    # time as any of them needs one. Past `most_rows` a history goes on alone with its streams.
    int32_t cycles, rows, most_rows
    double entered      # its state, by the calendar
    double load         # the share of the usual hazard that it bears
    # The virtual age and the life left at full load, at the reading `aged_at` of its own clock.
    double age, life_left, aged_at
    double failure_age  # at the end of that life
    double repair_time  # after it; or, until that is needed, minus the uniform draw for it
    Activity activity
    double exposure     # that the life was drawn from
    double renewed_age  # which the last repair or maintenance left
    double least_age    # since the last maintenance
    double inspections_from
    Py_ssize_t next_inspection, next_maintenance  # in their timetables
    Lanes* lanes
    uint64_t main_stream[4]
    uint64_t spare_stream[4]
    uint64_t logistics_stream[4]
    uint64_t upkeep_stream[4]

cdef struct PoolState:
    Py_ssize_t free
    Agenda queue  # by its members' places; in place of an instant, each has its turn

cdef struct TrainState:
    Py_ssize_t withdrawn  # members that are known to be down
    bint on_duty

cdef struct RotaState:
    Py_ssize_t on_duty
    Agenda ready    # the idle trains, with the most preferred first
    Agenda working  # those on duty, with the least preferred first

cdef struct ShockState:
    uint64_t stream[4]

cdef struct Entry:  # of an event log
    double time, age
    Py_ssize_t event, subject
