"""Finds which component pays for each moment of the system's downtime, in the lanes.

The rule is that of events/causes.pxi: at any moment a gate that needs k inputs down owes its state
to the kth of their causes to have failed. So the cause can change within an outage, which is then
cut into *spells* of one cause each. A gate's spells are found from those of its inputs by a sweep
through time, just after its outages are.

Most outages keep their first cause throughout. A node whose outages in a lane all do so stores no
spells for that lane, and its outages are read instead.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memset

from relicore._kernels.common.memory cimport resized, zeroed
from relicore._kernels.simulation.gate_table cimport GateTable
from relicore._kernels.simulation.instants cimport Outage, instant_at, time_of
from relicore._kernels.simulation.lanes cimport LANES
from relicore._kernels.simulation.outages cimport Combiner, Slot, Span, lane_span


cdef DowntimeCharges new_charges(
    GateTable gates, double horizon, const int32_t[::1] slot_of, const Slot* outage_slots
):
    """Node n has its outages in outage_slots[slot_of[n]], and keeps its spells likewise."""
    cdef DowntimeCharges made = DowntimeCharges()
    made.gates, made.horizon, made.combiner = gates, horizon, Combiner(horizon)
    made.slot_of, made.outage_slots = slot_of, outage_slots
    made.charges = <double*>zeroed(gates.components, sizeof(double))
    made.slots = <SpellSlot*>zeroed(max(slot_of) + 1, sizeof(SpellSlot))
    made.slot_count = max(slot_of) + 1
    return made


@cython.final
cdef class DowntimeCharges:
    def __dealloc__(self):
        for slot in range(self.slot_count):
            free(self.slots[slot].spells)
        free(self.slots)
        free(self.gathered)
        free(self.current)
        free(self.starts)
        free(self.charges)

    cdef Py_ssize_t run_node(self, Py_ssize_t node) except -1 nogil:
        """Find the spells of a node whose outages are ready, and return how many are stored."""
        cdef SpellSlot* slot = &self.slots[self.slot_of[node]]
        cdef Py_ssize_t lane, gate = node - self.gates.components
        for lane in range(LANES):
            slot.starts[lane + 1] = slot.starts[lane]
            if gate >= 0 and _causes_can_change(self, gate, lane):
                slot.starts[lane + 1] += _find_spells(self, gate, lane, slot)
        return slot.starts[LANES]

    cdef const double* charge_lane(self, Py_ssize_t lane) except NULL nogil:
        """Return the system's downtime in one lane, by the component that pays for it."""
        cdef Py_ssize_t system = self.gates.components + self.gates.gates - 1
        cdef Py_ssize_t i, count = _gather(self, system, lane, 0)
        memset(self.charges, 0, self.gates.components * sizeof(double))
        for i in range(count):
            self.charges[self.gathered[i].cause] += self.gathered[i].end - self.gathered[i].start
        return self.charges


cdef inline Py_ssize_t _outages(
    DowntimeCharges own, Py_ssize_t node, Py_ssize_t lane
) noexcept nogil:
    cdef const Slot* slot = &own.outage_slots[own.slot_of[node]]
    return slot.starts[lane + 1] - slot.starts[lane]


cdef inline Py_ssize_t _stored(
    DowntimeCharges own, Py_ssize_t node, Py_ssize_t lane
) noexcept nogil:
    cdef const SpellSlot* slot = &own.slots[own.slot_of[node]]
    return slot.starts[lane + 1] - slot.starts[lane]


cdef bint _causes_can_change(DowntimeCharges own, Py_ssize_t gate, Py_ssize_t lane) noexcept nogil:
    cdef Py_ssize_t i, first = own.gates.input_offsets[gate]
    cdef Py_ssize_t stop = own.gates.input_offsets[gate + 1]
    cdef Py_ssize_t outages = _outages(own, own.gates.components + gate, lane), of_inputs = 0
    if not outages:
        return False
    for i in range(first, stop):
        if _stored(own, own.gates.inputs[i], lane):
            return True
        of_inputs += _outages(own, own.gates.inputs[i], lane)
    if own.gates.fatal_counts[gate] == stop - first:
        return False  # The return of any input to a parallel gate ends its outage.
    # A series gate has as many outages as its inputs have, unless some of theirs overlap.
    return own.gates.fatal_counts[gate] > 1 or outages < of_inputs


cdef Py_ssize_t _gather(
    DowntimeCharges own, Py_ssize_t node, Py_ssize_t lane, Py_ssize_t count
) except -1 nogil:
    """Add a node's spells to the `count` that are gathered, and return their new number."""
    cdef const SpellSlot* slot = &own.slots[own.slot_of[node]]
    cdef Span span = lane_span(&own.outage_slots[own.slot_of[node]], lane)
    cdef Py_ssize_t i, stored = _stored(own, node, lane), added = stored or span.stop - span.first
    cdef double start
    if count + added > own.room:
        _reserve(own, 2 * (count + added))
    for i in range(added):
        if stored:
            own.gathered[count + i] = slot.spells[slot.starts[lane] + i]
        else:
            start = time_of(span.first[i].start)
            own.gathered[count + i] = Spell(
                start, min(time_of(span.first[i].end), own.horizon), start, span.first[i].cause
            )
    return count + added


cdef int _reserve(DowntimeCharges own, Py_ssize_t room) except -1 nogil:
    own.gathered = <Spell*>resized(own.gathered, room, sizeof(Spell))
    own.current = <Spell*>resized(own.current, room, sizeof(Spell))
    own.starts = <Outage*>resized(own.starts, 2 * room, sizeof(Outage))
    own.combiner.reserve(room)
    own.room = room
    return 0


cdef Py_ssize_t _find_spells(
    DowntimeCharges own, Py_ssize_t gate, Py_ssize_t lane, SpellSlot* slot
) except -1 nogil:
    """Write a gate's spells in one lane to its slot, and return how many there are."""
    cdef Py_ssize_t i, room, count = 0
    for i in range(own.gates.input_offsets[gate], own.gates.input_offsets[gate + 1]):
        if _outages(own, own.gates.inputs[i], lane):
            count = _gather(own, own.gates.inputs[i], lane, count)
    room = slot.starts[lane] + 2 * count  # A spell can begin at each start or end of an input's.
    if room > slot.room:
        slot.spells = <Spell*>resized(slot.spells, 2 * room, sizeof(Spell))
        slot.room = 2 * room
    # The combiner sorts outages, so each spell is given one whose cause is the spell's place.
    for i in range(count):
        own.starts[i] = Outage(instant_at(own.gathered[i].start), 0, i)
    cdef Span starts = own.combiner.sort(own.starts, count, own.starts + count)
    return _sweep(own, starts, own.gates.fatal_counts[gate], slot.spells + slot.starts[lane])


cdef Py_ssize_t _sweep(
    DowntimeCharges own, Span starts, Py_ssize_t fatal, Spell* out
) noexcept nogil:
    """Step from each start or end of a gathered spell to the next, noting the gate's cause."""
    cdef Py_ssize_t i, written = 0, down = 0
    cdef double now = 0, start, until
    while starts.first < starts.stop or down:
        start = until = time_of(starts.first.start) if starts.first < starts.stop else INFINITY
        for i in range(down):
            until = min(until, own.current[i].end)
        if down >= fatal and until > now:
            written = _extend(out, written, now, until, &own.current[fatal - 1])
        now, down = until, _drop_ended(own.current, down, until)
        if start == now:
            down = _insert(own.current, down, &own.gathered[starts.first.cause])
            starts.first += 1
    return written


cdef inline Py_ssize_t _extend(
    Spell* spells, Py_ssize_t count, double start, double end, const Spell* source
) noexcept nogil:
    """Add a spell with the cause of `source`, or lengthen the last if it is the same one."""
    cdef Spell* last = &spells[max(count - 1, 0)]
    cdef bint follows = count and last.end == start
    if follows and last.cause == source.cause and last.failed_at == source.failed_at:
        last.end = end
        return count
    spells[count] = Spell(start, end, source.failed_at, source.cause)
    return count + 1


cdef inline Py_ssize_t _drop_ended(Spell* spells, Py_ssize_t count, double now) noexcept nogil:
    cdef Py_ssize_t i, kept = 0
    for i in range(count):
        spells[kept] = spells[i]
        kept += spells[i].end > now
    return kept


cdef inline Py_ssize_t _insert(Spell* spells, Py_ssize_t count, const Spell* added) noexcept nogil:
    """Keep the spells in the order in which their causes failed, and on a tie by component."""
    cdef Py_ssize_t place = count
    while place and _failed_before(added, &spells[place - 1]):
        spells[place] = spells[place - 1]
        place -= 1
    spells[place] = added[0]
    return count + 1


cdef inline bint _failed_before(const Spell* a, const Spell* b) noexcept nogil:
    return a.failed_at < b.failed_at or (a.failed_at == b.failed_at and a.cause < b.cause)
