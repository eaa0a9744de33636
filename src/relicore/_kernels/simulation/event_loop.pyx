"""Simulates systems whose components affect each other, and histories too long for the lanes.

It takes the same draws as the lanes do, so where both apply they give the same histories. The
rules that it follows are in docs/availability/operations.md. This file has the loop; the files
that it includes have what each kind of event does, and are compiled as one so as to be inlined.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, isnan, log
from libc.stdint cimport UINT64_MAX, int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.memory cimport prefetch, resized, table, zeroed
from relicore._kernels.lifetimes.law cimport Law, residual_life
from relicore._kernels.simulation.cost_tally cimport (
    DELAYED, HIDDEN, IDLE, IN_MAINTENANCE, IN_REPAIR, INSPECTIONS, MAINTENANCES, REPAIRS, RUNNING,
    WITHOUT_CREW, WITHOUT_SPARE, Activity, Ledger, State, downtime_of,
)
from relicore._kernels.simulation.event_queue cimport (
    NEVER, Due, clear, due_at, first, make_agenda, pop, push, schedule
)
from relicore._kernels.simulation.history cimport (
    Entry, PoolState, RotaState, ShockState, TrainState, Unit
)
from relicore._kernels.simulation.instants cimport (
    Instant, Outage, end_of_repair, instant_after, instant_at, time_of
)
from relicore._kernels.simulation.lanes cimport LANES, Draw, DrawRow, LaneKernel, Lanes
from relicore._kernels.simulation.operations cimport (
    NONE, Members, Operations, Quantity, Regime, Rota, Seat, Shock, planned_time
)
from relicore._kernels.simulation.plant cimport Part, Plant, repaired_age
from relicore._kernels.simulation.streams cimport next_exposure, next_uniform, seed_stream
from relicore._kernels.simulation.tally cimport Tally

# Cython's error paths make even a one-line function look too large to the compiler to inline.
cdef extern from *:
    """
    #ifdef __GNUC__
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """

include "events/log.pxi"
include "events/draws.pxi"
include "events/lives.pxi"
include "events/repairs.pxi"
include "events/maintenance.pxi"
include "events/standby.pxi"
include "events/gates.pxi"


class TooManyFailures(Exception):
    """Its arguments are the component that has failed most, and the time reached."""


class TooManyEvents(Exception):
    """Of plans and shocks. Its argument is the time reached."""


@cython.final
cdef class EventLoop:
    def __init__(
        self, Plant plant, Operations operations, const int32_t[::1] reader_offsets,
        const int32_t[::1] readers, LaneKernel kernel, Tally tally, Ledger ledger, limits,
        checkpoint,
    ):
        """Node i is read by the gates readers[reader_offsets[i]:reader_offsets[i + 1]]."""
        self.plant, self.operations, self.kernel = plant, operations, kernel
        self.tally, self.ledger = tally, ledger
        self.owners = reader_offsets, readers, checkpoint
        self.pacer, self.block = Pacer(<PyObject*>checkpoint, 0), UINT64_MAX
        self.max_failures, self.max_other_events = limits.failures, limits.other_events
        self.parts, self.regimes = plant.parts, operations.regimes
        self.reader_offsets, self.readers = &reader_offsets[0], &readers[0]
        _allocate(self)
        self.drawn = <DrawRow*>table(limits.rows_ahead * self.count, sizeof(DrawRow))
        for i in range(self.count):
            _equip(self, i, limits.rows_ahead)

    def __dealloc__(self):
        for i in range(self.count):
            free(self.units[i].lanes)
        for i in range(self.pool_count):
            free(self.pools[i].queue.nodes)
        for i in range(self.rota_count):
            free(self.rotas[i].ready.nodes)
            free(self.rotas[i].working.nodes)
        free(self.units)
        free(self.drawn)
        free(self.pools)
        free(self.trains)
        free(self.rotas)
        free(self.shocks)
        free(self.victims)
        free(self.work.nodes)
        free(self.wear.nodes)
        free(self.plans.nodes)
        free(self.ready.nodes)
        free(self.orders.items)
        free(self.margins)
        free(self.changed)
        free(self.log)

    def run(self, uint64_t start, uint64_t stop):
        """Add these histories to the tally."""
        cdef uint64_t history
        with nogil:
            for history in range(start, stop):
                self.run_history(history)

    def log_of(self, uint64_t history, Py_ssize_t most):
        """Each event's time, kind, subject and age. Ages are true if no rows are drawn ahead."""
        self.log = <Entry*>resized(self.log, most, sizeof(Entry))
        self.logged, self.max_logged = 0, most
        self.run(history, history + 1)
        return [(e.time, e.event, e.subject, e.age) for e in self.log[:self.logged]]

    cdef int run_history(self, uint64_t history) except -1 nogil:
        cdef Instant work, wear, instant, last = instant_after(self.plant.horizon)
        _begin(self, history)
        while True:
            work, wear, instant = first(&self.work).instant, next_wear(self), next_instant(self)
            if instant > last:
                return _end(self)
            _advance(self, time_of(instant))
            if instant == work:
                _finish_work(self, first(&self.work).entry)
            elif instant == wear:
                _wear_out(self, first(&self.wear))
            elif instant == first(&self.plans).instant:
                follow_plan(self, first(&self.plans).entry)
            else:
                serve(self, first(&self.ready).entry)
            judge_system(self, instant)


cdef int _allocate(EventLoop loop) except -1:
    cdef Operations given = loop.operations
    cdef Py_ssize_t i, count = loop.plant.components, nodes = loop.plant.nodes
    loop.units = <Unit*>zeroed(count, sizeof(Unit))
    loop.pools = <PoolState*>zeroed(given.pool_count, sizeof(PoolState))
    loop.trains = <TrainState*>zeroed(given.train_count, sizeof(TrainState))
    loop.rotas = <RotaState*>zeroed(given.rota_count, sizeof(RotaState))
    loop.shocks = <ShockState*>zeroed(given.shock_count, sizeof(ShockState))
    loop.victims = <int32_t*>zeroed(count, sizeof(int32_t))
    loop.count, loop.pool_count, loop.rota_count = count, given.pool_count, given.rota_count
    make_agenda(&loop.work, count + given.any_stocks)
    make_agenda(&loop.wear, count + given.shock_count + count * given.any_age_limits)
    make_agenda(&loop.plans, 2 * count * given.any_plans)
    make_agenda(&loop.ready, given.pool_count)
    for i in range(given.pool_count):
        make_agenda(&loop.pools[i].queue, given.pools[i].members.count)
    for i in range(given.rota_count):
        make_agenda(&loop.rotas[i].ready, given.rotas[i].trains)
        make_agenda(&loop.rotas[i].working, given.rotas[i].trains)
    loop.margins = <int32_t*>zeroed(nodes, sizeof(int32_t))
    loop.top_margin = &loop.margins[nodes - count - 1]
    loop.changed = <int32_t*>zeroed(nodes, sizeof(int32_t))
    return 0


cdef int _equip(EventLoop loop, Py_ssize_t component, int32_t rows_ahead) except -1:
    cdef const Part* part = &loop.parts[component]
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    unit.plain, unit.calendar, unit.own_lives = regime.plain, part.calendar, regime.own_lives
    unit.crew, unit.effort = regime.crew.pool, min(part.effort + regime.effort + 10, 1 << 30)
    if rows_ahead and part.effort < CHEAP:
        unit.lanes, unit.most_rows = <Lanes*>zeroed(1, sizeof(Lanes)), rows_ahead
    return 0


cdef int _begin(EventLoop loop, uint64_t history) except -1 nogil:
    cdef Py_ssize_t i
    loop.now = loop.clock = loop.suspended_for = 0
    loop.moment = loop.failures = loop.other_events = loop.orders.count = 0
    loop.down = loop.suspended = loop.maintaining = False
    clear(&loop.work)
    clear(&loop.wear)
    clear(&loop.plans)
    clear(&loop.ready)
    for i in range(loop.plant.nodes - loop.count):
        loop.margins[i] = <int32_t>loop.plant.fatal_count(i)
    for i in range(loop.pool_count):
        loop.pools[i].free = loop.operations.pools[i].size
        clear(&loop.pools[i].queue)
    begin_draws(loop, history)
    for i in range(loop.rota_count):
        begin_rota(loop, i)
    for i in range(loop.count):
        begin_unit(loop, i)
    for i in range(loop.operations.shock_count):
        await_shock(loop, i)
    return 0


cdef int _end(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t i
    cdef Unit* unit
    cdef bint has_ledger = loop.ledger is not None
    loop.now = loop.plant.horizon
    if loop.down:
        record_outage(loop, NEVER)
    for i in range(loop.count):
        unit = &loop.units[i]
        enter(loop, unit, unit.state)
        if has_ledger:
            loop.ledger.add_component(i, &unit.activity)
        loop.tally.add_component(i, unit.activity.failures, downtime_of(&unit.activity))
    if has_ledger:
        loop.ledger.end_history()
    return loop.tally.end_history()


cdef inline Instant next_wear(EventLoop loop) noexcept nogil:
    """By the calendar."""
    cdef double due = time_of(first(&loop.wear).instant)
    if not loop.suspended:
        return instant_at(max(due + loop.suspended_for, loop.now))
    # Lives that run out together all end, although the first stopped the system.
    if due <= loop.clock and instant_at(loop.now) == loop.outage.start:
        return loop.outage.start
    return NEVER


cdef inline Instant next_instant(EventLoop loop) noexcept nogil:
    cdef Instant arranged = min(first(&loop.plans).instant, first(&loop.ready).instant)
    return min(min(first(&loop.work).instant, next_wear(loop)), arranged)


cdef inline void _advance(EventLoop loop, double time) noexcept nogil:
    if time > loop.now:
        loop.now, loop.moment = time, loop.moment + 1
        if not loop.suspended:
            loop.clock = max(time - loop.suspended_for, 0.0)


cdef inline int _finish_work(EventLoop loop, Py_ssize_t entry) except -1 nogil:
    if entry == loop.count:
        return receive_spare(loop)
    schedule(&loop.work, entry, NEVER)
    if loop.units[entry].state == IN_REPAIR:
        return finish_repair(loop, entry)
    if loop.units[entry].state == DELAYED:
        note(loop, DELAY_OVER, entry)
        return ask_for_spare(loop, entry)
    return finish_maintenance(loop, entry)


cdef inline int _wear_out(EventLoop loop, Due due) except -1 nogil:
    if not loop.suspended:
        loop.clock = time_of(due.instant)  # exactly, so that a tie stays one
    if due.entry < loop.count:
        return end_life(loop, due.entry)
    count_other_event(loop)
    if due.entry < age_limit_entry(loop, 0):
        return strike(loop, due.entry - loop.count)
    schedule(&loop.wear, due.entry, NEVER)
    return call_for_maintenance(loop, due.entry - age_limit_entry(loop, 0))


cdef inline int count_other_event(EventLoop loop) except -1 nogil:
    loop.other_events += 1
    if loop.other_events > loop.max_other_events:
        raise TooManyEvents(loop.now)
    return pace(&loop.pacer, 5)


cdef int refuse_failures(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t i, busiest = 0
    for i in range(loop.count):
        if loop.units[i].activity.failures > loop.units[busiest].activity.failures:
            busiest = i
    raise TooManyFailures(busiest, loop.now)
