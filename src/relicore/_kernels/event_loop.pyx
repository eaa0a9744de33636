"""Simulates systems whose components affect each other, and histories too long for the lanes.

It takes the same draws as the lanes do, so where both apply they give the same histories.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free

from relicore._kernels.instants cimport (
    Instant, Outage, end_of_repair, instant_after, instant_at, time_of
)
from relicore._kernels.law cimport Law, residual_life
from relicore._kernels.memory cimport zeroed
from relicore._kernels.pacing cimport Pacer, pace
from relicore._kernels.plant cimport Part, Plant, repaired_age
from relicore._kernels.streams cimport next_exposure, seed_stream
from relicore._kernels.tally cimport Tally


class TooManyFailures(Exception):
    """Its arguments are the component that has failed most, and the time reached."""


cdef Instant NEVER = instant_at(INFINITY)


@cython.final
cdef class EventLoop:
    def __init__(
        self, Plant plant, Tally tally, const int32_t[::1] reader_offsets,
        const int32_t[::1] readers, uint64_t max_failures, checkpoint,
    ):
        """Node i is read by the gates readers[reader_offsets[i]:reader_offsets[i + 1]]."""
        cdef Py_ssize_t leaves = 1
        while leaves < plant.components:
            leaves *= 2
        self.plant, self.tally, self.max_failures = plant, tally, max_failures
        self.reader_offsets, self.readers = reader_offsets, readers
        self.checkpoint, self.pacer = checkpoint, Pacer(<PyObject*>checkpoint, 0)
        self.units = <Unit*>zeroed(plant.components, sizeof(Unit))
        self.failures = Agenda(<Due*>zeroed(2 * leaves, sizeof(Due)), leaves)
        self.repairs = Agenda(<Due*>zeroed(2 * leaves, sizeof(Due)), leaves)
        self.margins = <int32_t*>zeroed(plant.nodes, sizeof(int32_t))
        self.changed = <int32_t*>zeroed(plant.nodes, sizeof(int32_t))

    def __dealloc__(self):
        free(self.units)
        free(self.failures.nodes)
        free(self.repairs.nodes)
        free(self.margins)
        free(self.changed)

    def run(self, uint64_t first, uint64_t stop):
        """Add these histories to the tally."""
        cdef uint64_t history
        with nogil:
            for history in range(first, stop):
                self.run_history(history)

    cdef int run_history(self, uint64_t history) except -1 nogil:
        cdef Instant failure, last = instant_after(self.plant.horizon)
        cdef Py_ssize_t i
        self.begin(history)
        while True:
            failure = self.next_failure()
            if min(failure, self.repairs.nodes[1].instant) > last:
                break
            if failure < self.repairs.nodes[1].instant:
                self.fail(self.failures.nodes[1], time_of(failure))
            else:
                self.restore(self.repairs.nodes[1])
        if self.down:
            self.outage.end = NEVER
            self.tally.add_outages(&self.outage, 1)
        for i in range(self.plant.components):
            self.tally.add_component(i, self.units[i].failures, self.units[i].downtime)
        return self.tally.end_history()

    cdef int begin(self, uint64_t history) except -1 nogil:
        cdef Py_ssize_t i
        cdef const Part* part
        cdef Unit* unit
        self.now = self.suspended_for = self.failures_so_far = self.down = 0
        _clear(&self.failures)
        _clear(&self.repairs)
        for i in range(self.plant.nodes - self.plant.components):
            self.margins[i] = <int32_t>self.plant.fatal_count(i)
        for i in range(self.plant.components):
            part, unit = &self.plant.parts[i], &self.units[i]
            seed_stream(unit.main_stream, 1, part.main_key, history)
            seed_stream(unit.spare_stream, 1, part.spare_key, history)
            unit.age = part.age
            unit.repaired_at = unit.downtime = unit.failures = unit.down = 0
            self.start_running(i, part.age, unit.main_stream)
        return 0

    cdef inline Instant next_failure(self) noexcept nogil:
        """On the calendar."""
        cdef Instant due = self.failures.nodes[1].instant
        if self.down and self.plant.suspend_when_down:
            # Lives that run out together all end, although the first stopped the system.
            if due <= self.stopped_at and instant_at(self.now) == self.outage.start:
                return self.outage.start
            return NEVER
        return instant_at(max(time_of(due) + self.suspended_for, self.now))

    cdef inline int start_running(
        self, Py_ssize_t component, double age, uint64_t* stream
    ) except -1 nogil:
        cdef const Part* part = &self.plant.parts[component]
        cdef double exposure = next_exposure(stream)
        cdef double life = residual_life(
            &part.life, age, exposure, &self.units[component].failure_age
        )
        cdef double clock = max(self.now - self.suspended_for, 0.0)
        if self.down and self.plant.suspend_when_down:
            clock = time_of(self.stopped_at)
        _schedule(&self.failures, component, instant_at(clock + _checked(life)))
        return pace(&self.pacer, part.effort + 10)

    cdef inline int fail(self, Due due, double time) except -1 nogil:
        cdef Unit* unit = &self.units[due.component]
        self.now = time
        unit.repair_time = _draw(&self.plant.parts[due.component].repair, unit.main_stream)
        cdef double end = time + unit.repair_time
        unit.down = True
        unit.failures += 1
        unit.downtime += min(end, self.plant.horizon) - time
        _schedule(&self.failures, due.component, NEVER)
        _schedule(&self.repairs, due.component, end_of_repair(time, end))
        if self.changes_system(due.component, -1):
            self.down, self.stopped_at = True, due.instant
            self.outage = Outage(instant_at(time), NEVER, due.component)
        self.failures_so_far += 1
        if self.failures_so_far > self.max_failures:
            raise TooManyFailures(_busiest(self.units, self.plant.components), time)
        return 0

    cdef inline int restore(self, Due due) except -1 nogil:
        cdef const Part* part = &self.plant.parts[due.component]
        cdef Unit* unit = &self.units[due.component]
        cdef double q = _draw(&part.q_law, unit.spare_stream) if part.random_q else part.q
        cdef double age = unit.failure_age + (unit.repair_time if part.calendar else 0)
        self.now = unit.repaired_at = time_of(due.instant)
        unit.age, unit.down = repaired_age(part.kijima_one, q, unit.age, age), False
        _schedule(&self.repairs, due.component, NEVER)
        self.start_running(due.component, unit.age, unit.main_stream)
        if self.changes_system(due.component, 1):
            self.outage.end = due.instant
            self.tally.add_outages(&self.outage, 1)
            if self.plant.suspend_when_down:
                self.resume()
            self.down = False
        return 0

    cdef inline int resume(self) except -1 nogil:
        """Restart the running clock. A unit that has aged while it waited needs a new life."""
        cdef Py_ssize_t i
        cdef Unit* unit
        self.suspended_for += self.now - time_of(self.outage.start)
        if not self.plant.any_calendar or instant_at(self.now) == self.outage.start:
            return 0
        for i in range(self.plant.components):
            unit = &self.units[i]
            if self.plant.parts[i].calendar and not unit.down and unit.repaired_at < self.now:
                self.start_running(i, unit.age + (self.now - unit.repaired_at), unit.spare_stream)
        return pace(&self.pacer, self.plant.components // 8)

    cdef inline bint changes_system(self, Py_ssize_t component, int step) noexcept nogil:
        """Tell the gates of a failure (step -1) or a repair (step 1); true if the top turns."""
        cdef Py_ssize_t node, gate, reader, pending = 1
        cdef bint turned = False
        self.changed[0] = <int32_t>component
        while pending:
            pending -= 1
            node = self.changed[pending]
            turned |= node == self.plant.nodes - 1
            self.pacer.effort += self.reader_offsets[node + 1] - self.reader_offsets[node]
            for reader in range(self.reader_offsets[node], self.reader_offsets[node + 1]):
                gate = self.readers[reader]
                self.margins[gate] += step
                if self.margins[gate] == (step > 0):
                    self.changed[pending] = <int32_t>(self.plant.components + gate)
                    pending += 1
        return turned


cdef inline double _checked(double duration) except -1 nogil:
    if isnan(duration):
        raise FloatingPointError("a lifetime could not be evaluated")
    return duration


cdef inline double _draw(const Law* law, uint64_t* stream) except -1 nogil:
    return _checked(law.family.inverse(law, next_exposure(stream)))


cdef Py_ssize_t _busiest(const Unit* units, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, busiest = 0
    for i in range(count):
        if units[i].failures > units[busiest].failures:
            busiest = i
    return busiest


cdef inline void _clear(Agenda* agenda) noexcept nogil:
    cdef Py_ssize_t node
    for node in range(2 * agenda.leaves):
        agenda.nodes[node] = Due(NEVER, 0)


cdef inline void _schedule(Agenda* agenda, Py_ssize_t component, Instant instant) noexcept nogil:
    cdef Due* nodes = agenda.nodes
    cdef Py_ssize_t node = agenda.leaves + component
    nodes[node] = Due(instant, component)
    while node > 1:
        node >>= 1
        nodes[node] = nodes[2 * node + (nodes[2 * node + 1].instant < nodes[2 * node].instant)]
