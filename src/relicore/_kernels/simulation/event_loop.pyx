"""Simulates systems whose components affect each other, and histories too long for the lanes.

This is a discrete-event simulation. Queues hold the next event of each kind for each subject. The
loop takes the earliest, moves the clock to it, and does two things:

1. It calls the handler for the event's kind. A handler changes only the components that the event
   is about, and always through `set_state`, which lists them as changed.
2. It calls `settle`, which works out what follows at the same instant for the rest of the plant.

Each feature has one file in events/, with the functions that begin it in a new history, handle its
events, and settle it. The files are included and not cimported so that all of them can be inlined.
The rules that they follow are in docs/availability/operations.md.

The loop takes the same draws as the lanes do, so where both apply they give the same histories.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, isnan, log
from libc.stdint cimport UINT64_MAX, int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from relicore._kernels.common.heap cimport HeapEntry, heap_pop, heap_push
from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.memory cimport prefetch, resized, table, zeroed
from relicore._kernels.lifetimes.law cimport Law, residual_life
from relicore._kernels.simulation.activity cimport (
    DELAYED, HIDDEN, IDLE, IN_MAINTENANCE, IN_REPAIR, INSPECTIONS, MAINTENANCES, REPAIRS, RUNNING,
    WITHOUT_CREW, WITHOUT_SPARE, Activity, State, downtime_of, is_failed, is_in_service, is_sound,
)
from relicore._kernels.simulation.cost_tally cimport CostTally
from relicore._kernels.simulation.gate_table cimport GateTable
from relicore._kernels.simulation.history cimport (
    ON_DUTY, PLANNED, READY, UNPLANNED, UP, WITHDRAWN, Duty, History, ShockState, SystemState, Unit
)
from relicore._kernels.simulation.instants cimport (
    Instant, Outage, end_of_repair, instant_after, instant_at, time_of
)
from relicore._kernels.simulation.lanes cimport LANES, Draw, DrawRow, LaneKernel, Lanes
from relicore._kernels.simulation.operations cimport (
    NONE, ComponentOptions, Members, Operations, Quantity, QueuePlace, Shock, StandbyGroup,
    planned_time,
)
from relicore._kernels.simulation.plant cimport Part, Plant, repaired_age
from relicore._kernels.simulation.streams cimport next_exposure, next_uniform, seed_stream
from relicore._kernels.simulation.tally cimport Tally
from relicore._kernels.simulation.totals cimport Totals, totals_size
from relicore._kernels.simulation.tournament cimport (
    NEVER, Due, Tournament, clear, due_at, first, is_empty, leaves_for, set_due
)

# Cython's error paths make even a one-line function look too large to the compiler to inline.
cdef extern from *:
    """
    #ifdef __GNUC__
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """

include "events/layout.pxi"
include "events/queues.pxi"
include "events/log.pxi"
include "events/draws.pxi"
include "events/settling.pxi"
include "events/lives.pxi"
include "events/shocks.pxi"
include "events/pools.pxi"
include "events/repairs.pxi"
include "events/inspections.pxi"
include "events/maintenance.pxi"
include "events/standby.pxi"
include "events/gates.pxi"
include "events/system.pxi"
include "events/causes.pxi"
include "events/plain.pxi"
include "events/measures.pxi"


class TooManyFailures(Exception):
    """A history passed its limit. The arguments are the most failed component, and the time."""


class TooManyEvents(Exception):
    """A history passed its limit on plans and shocks. The argument is the time reached."""


@cython.final
cdef class EventLoop:
    """Runs histories of one plant on one thread, and adds each to the tallies."""

    def __init__(
        self, Plant plant, Operations operations, LaneKernel kernel, Tally tally,
        CostTally cost_tally, limits, checkpoint,
    ):
        self.plant, self.operations, self.kernel = plant, operations, kernel
        self.parts, self.options, self.gates = plant.parts, operations.options, plant.gates
        self.tally, self.cost_tally = tally, cost_tally
        self.checkpoint, self.pacer = checkpoint, Pacer(<PyObject*>checkpoint, 0)
        self.max_failures, self.max_other_events = limits.failures, limits.other_events
        self.has_standby = operations.standby_count > 0
        self.has_maintenance = operations.any_maintenance
        self.finds_causes = cost_tally is not None and cost_tally.outage_price > 0
        self.count = plant.components
        list_events(self)
        allocate(self)
        prepare_draws(self, limits.rows_ahead)

    def __dealloc__(self):
        deallocate(self)

    def run(self, uint64_t start, uint64_t stop):
        """Add the histories with these numbers to the tallies."""
        cdef uint64_t number
        with nogil:
            for number in range(start, stop):
                self.run_history(number)

    def log_of(self, uint64_t number, Py_ssize_t most):
        """List each event's time, kind, subject and age. Ages need that no rows are drawn ahead."""
        self.log = <LogEntry*>resized(self.log, most, sizeof(LogEntry))
        self.logged, self.max_logged, self.finds_causes = 0, most, True
        self.run(number, number + 1)
        return [(e.time, e.event, e.subject, e.age) for e in self.log[:self.logged]]

    def copy_at(self, uint64_t number, double time):
        """Run a history up to a time, and return a clone of it as bytes."""
        begin_history(self, number)
        run_until(self, min(time, self.plant.horizon))
        return (<const char*>self.history)[:history_size(self)]

    def resume(self, bytes clone):
        """Run to its end a history that was cloned by a loop with the same model and limits."""
        restore_history(self, <const History*><const char*>clone)
        run_until(self, self.plant.horizon)
        end_history(self)

    cdef int run_history(self, uint64_t number) except -1 nogil:
        begin_history(self, number)
        run_until(self, self.plant.horizon)
        return end_history(self)


cdef int begin_history(EventLoop loop, uint64_t number) except -1 nogil:
    cdef Py_ssize_t i
    memset(loop.history, 0, sizeof(History))
    loop.history.number, loop.history.moment, loop.changed_count = number, 1, 0
    for i in range(<int>QUEUES):
        clear(&loop.queues[i])
    begin_measures(loop)
    begin_draws(loop)
    begin_gates(loop)
    begin_pools(loop)
    begin_standby(loop)
    for i in range(loop.count):
        begin_unit(loop, i)
    return begin_shocks(loop)


cdef int run_until(EventLoop loop, double time) except -1 nogil:
    """Take every event up to this time, and those at it."""
    cdef Instant work, wear, instant, last = instant_after(time)
    while True:
        work, wear = first_instant(loop, WORK), first_instant(loop, WEAR)
        instant = next_instant(loop)
        if instant > last:
            return 0
        advance_clocks(loop, time_of(instant))
        if instant == work:
            _handle_work(loop, instant)
        elif instant == wear:
            _handle_wear(loop, instant)
        elif instant == first_instant(loop, PLANS):
            _handle_plan(loop)
        else:
            serve(loop, first_event(loop, SERVICE).subject)
        if loop.changed_count:
            settle(loop, instant)


cdef int end_history(EventLoop loop) except -1 nogil:
    advance_clocks(loop, loop.plant.horizon)
    if loop.history.system != UP:
        end_stretch(loop, NEVER)
    return measure_history(loop)


cdef inline void advance_clocks(EventLoop loop, double time) noexcept nogil:
    cdef History* history = loop.history
    if time > history.now:
        if history.charge_is_stale:
            pass_charge(loop)
        history.now, history.moment = time, history.moment + 1
        if not history.suspended:
            history.clock = max(time - history.suspended_for, 0.0)


cdef inline int _handle_work(EventLoop loop, Instant instant) except -1 nogil:
    if first_is_plain(loop, WORK):
        return finish_plain_repair(loop, instant)
    cdef Event event = first_event(loop, WORK)
    if event.kind == SPARE_ARRIVES:
        return receive_spare(loop)
    cancel(loop, WORK_ENDS, event.subject)
    if loop.units[event.subject].state == IN_REPAIR:
        return finish_repair(loop, event.subject, sound_state(loop, event.subject))
    if loop.units[event.subject].state == DELAYED:
        return finish_delay(loop, event.subject)
    return finish_maintenance(loop, event.subject, sound_state(loop, event.subject))


cdef inline int _handle_wear(EventLoop loop, Instant instant) except -1 nogil:
    if not loop.history.suspended:
        # The running clock takes the event's own reading, so that a tie stays one after rounding.
        loop.history.clock = time_of(first(&loop.queues[<int>WEAR]).instant)
    if first_is_plain(loop, WEAR):
        return end_plain_life(loop, instant)
    cdef Event event = first_event(loop, WEAR)
    if event.kind == LIFE_ENDS:
        return end_life(loop, event.subject)
    count_other_event(loop)
    if event.kind == SHOCK_STRIKES:
        return strike(loop, event.subject)
    return reach_age_limit(loop, event.subject)


cdef int _handle_plan(EventLoop loop) except -1 nogil:
    cdef Event event = first_event(loop, PLANS)
    count_other_event(loop)
    if event.kind == INSPECTION_DUE:
        return inspect(loop, event.subject)
    if event.kind == MAINTENANCE_DUE:
        return reach_maintenance_date(loop, event.subject)
    return become_overdue(loop, event.subject)


cdef inline int count_other_event(EventLoop loop) except -1 nogil:
    loop.history.other_events += 1
    if loop.history.other_events > loop.max_other_events:
        raise TooManyEvents(loop.history.now)
    return pace(&loop.pacer, 5)


cdef int refuse_failures(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t i, busiest = 0
    for i in range(loop.count):
        if loop.units[i].activity.failures > loop.units[busiest].activity.failures:
            busiest = i
    raise TooManyFailures(busiest, loop.history.now)
