"""Simulates independent components, a block of LANES histories at a time.

Each component's outages come from the vector lanes, and each gate's are merged from those of its
inputs. Redundancy leaves few outages to pass up, so the cost of an event hardly depends on the
size of the system. A block that does not suit this is left to the event loop.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport resized, zeroed
from relicore._kernels.simulation.activity cimport IN_REPAIR, REPAIRS, Activity
from relicore._kernels.simulation.cost_tally cimport CostTally
from relicore._kernels.simulation.downtime_charges cimport DowntimeCharges, new_charges
from relicore._kernels.simulation.event_loop cimport EventLoop
from relicore._kernels.simulation.gate_table cimport GateTable
from relicore._kernels.simulation.instants cimport Outage
from relicore._kernels.simulation.lanes cimport LANES, LaneKernel, Lanes, Row
from relicore._kernels.simulation.outages cimport Combiner, Slot, Span, lane_span
from relicore._kernels.simulation.plant cimport Part, Plant
from relicore._kernels.simulation.tally cimport Tally
from relicore._kernels.simulation.totals cimport Totals

cdef enum:
    ROWS_AT_ONCE = 64  # between checks of the limits and of Ctrl-C

cdef struct Record:  # of one component in every lane
    double failures[LANES]
    double downtime[LANES]


@cython.final
cdef class Lockstep:
    cdef EventLoop event_loop
    cdef Plant plant
    cdef LaneKernel kernel
    cdef Combiner combiner
    cdef DowntimeCharges charges  # None if the system's downtime has no price
    cdef const int32_t[::1] order, slot_of
    cdef Slot* slots
    cdef Py_ssize_t slot_count, row_room
    cdef Py_ssize_t held, max_held  # outages in all the slots
    cdef Row* rows
    cdef Record* records
    cdef Span* spans
    cdef readonly bint used_event_loop

    def __init__(
        self, EventLoop event_loop, const int32_t[::1] order, const int32_t[::1] slot_of,
        Py_ssize_t max_held,
    ):
        """Nodes are worked in `order`. A slot is reused once its node is no longer needed."""
        cdef GateTable gates = event_loop.gates
        self.event_loop, self.plant, self.kernel = event_loop, event_loop.plant, event_loop.kernel
        self.order, self.slot_of, self.max_held = order, slot_of, max_held
        self.combiner = Combiner(self.plant.horizon)
        self.slots = <Slot*>zeroed(max(slot_of) + 1, sizeof(Slot))
        self.slot_count = max(slot_of) + 1
        self.records = <Record*>zeroed(self.plant.components, sizeof(Record))
        self.spans = <Span*>zeroed(gates.input_offsets[gates.gates], sizeof(Span))
        if event_loop.finds_causes:
            self.charges = new_charges(gates, self.plant.horizon, slot_of, self.slots)

    def __dealloc__(self):
        for slot in range(self.slot_count):
            free(self.slots[slot].outages)
        free(self.slots)
        free(self.rows)
        free(self.records)
        free(self.spans)

    def run(self, uint64_t first, uint64_t stop):
        """Add these histories to the event loop's tally.

        A history is always run in the same whole block, so that its bits do not depend on where
        the range starts or stops.
        """
        cdef Tally tally = self.event_loop.tally
        cdef uint64_t history, block = first - first % LANES
        cdef bint suited
        with nogil:
            while block < stop:
                suited = self.run_block(block)
                for history in range(max(block, first), min(block + LANES, stop)):
                    if suited:
                        self.tally_lane(tally, history - block)
                    else:
                        self.used_event_loop = True
                        self.event_loop.run_history(history)
                block += LANES

    cdef int run_block(self, uint64_t block) except -1 nogil:
        """Find the system's outages in every lane, and tell whether the block suited the lanes."""
        cdef Py_ssize_t step, node, spells = 0
        cdef Slot* slot
        self.held = 0
        for step in range(self.slot_count):
            self.slots[step].starts[LANES] = 0
        for step in range(self.plant.nodes):
            node = self.order[step]
            slot = &self.slots[self.slot_of[node]]
            self.held -= slot.starts[LANES]
            if node < self.plant.components:
                if not self.run_component(node, block, slot):
                    return False
            elif not self.run_gate(node - self.plant.components, slot):
                return False
            self.held += slot.starts[LANES]
            if self.charges is not None:
                spells += self.charges.run_node(node)
                if spells > self.max_held:
                    return False
        return True

    cdef int run_component(self, Py_ssize_t component, uint64_t block, Slot* slot) except -1 nogil:
        cdef const Part* part = &self.plant.parts[component]
        cdef Py_ssize_t added, filled = 0
        cdef Lanes lanes
        self.kernel.begin(&lanes, part, block)
        while not lanes.finished:
            if self.held + filled * LANES > self.max_held:
                return False
            if filled + ROWS_AT_ONCE > self.row_room:
                self.rows = <Row*>resized(self.rows, 2 * filled + ROWS_AT_ONCE, sizeof(Row))
                self.row_room = 2 * filled + ROWS_AT_ONCE
            added = self.kernel.advance(
                &lanes, part, self.plant.horizon, self.rows + filled,
                ROWS_AT_ONCE if part.effort < 1000 else 1,
            )
            filled += added
            pace(&self.event_loop.pacer, added * LANES * part.effort)
        if lanes.degenerate:
            return False
        memcpy(self.records[component].failures, lanes.failures, sizeof(lanes.failures))
        memcpy(self.records[component].downtime, lanes.downtime, sizeof(lanes.downtime))
        _reserve(slot, filled * LANES)
        _split_lanes(self.rows, lanes.failures, component, slot)
        return True

    cdef int run_gate(self, Py_ssize_t gate, Slot* slot) except -1 nogil:
        cdef const GateTable* gates = &self.plant.gates
        cdef const int32_t* inputs = &gates.inputs[gates.input_offsets[gate]]
        cdef Py_ssize_t count = gates.input_offsets[gate + 1] - gates.input_offsets[gate]
        cdef Py_ssize_t i, total = 0, fatal = gates.fatal_counts[gate]
        for i in range(count):
            total += self.slots[self.slot_of[inputs[i]]].starts[LANES]
        if total > self.max_held:
            return False
        _reserve(slot, total)
        if count == fatal == 2:
            self.overlap_lanes(inputs, slot)
        else:
            self.combine_lanes(inputs, count, fatal, slot)
        pace(&self.event_loop.pacer, total + count * LANES)
        return self.held + slot.starts[LANES] <= self.max_held

    cdef int combine_lanes(
        self, const int32_t* inputs, Py_ssize_t count, Py_ssize_t fatal, Slot* slot
    ) except -1 nogil:
        cdef Outage* out = slot.outages
        cdef Py_ssize_t lane, outages
        for lane in range(LANES):
            outages = self.find_spans(inputs, count, lane, self.spans)
            if outages:
                self.combiner.reserve(outages)
                out = self.combiner.combine(self.spans, count, fatal, out)
            slot.starts[lane + 1] = out - slot.outages
        return 0

    cdef int overlap_lanes(self, const int32_t* inputs, Slot* slot) except -1 nogil:
        """The same for a redundant pair, which is the commonest gate, two lanes at a time."""
        cdef Span[4] spans
        cdef Outage* ends[2]
        cdef Py_ssize_t lane
        for lane in range(0, <int>LANES, 2):
            self.find_spans(inputs, 2, lane, spans)
            self.combiner.reserve(self.find_spans(inputs, 2, lane + 1, spans + 2))
            self.combiner.overlap_twice(spans, slot.outages + slot.starts[lane], ends)
            slot.starts[lane + 1] = ends[0] - slot.outages
            slot.starts[lane + 2] = ends[1] - slot.outages
        return 0

    cdef inline Py_ssize_t find_spans(
        self, const int32_t* inputs, Py_ssize_t count, Py_ssize_t lane, Span* spans
    ) noexcept nogil:
        """Gives the number of outages in them."""
        cdef Py_ssize_t i, outages = 0
        for i in range(count):
            spans[i] = lane_span(&self.slots[self.slot_of[inputs[i]]], lane)
            outages += spans[i].stop - spans[i].first
        return outages

    cdef int tally_lane(self, Tally tally, Py_ssize_t lane) except -1 nogil:
        cdef Span system = lane_span(&self.slots[self.slot_of[self.plant.nodes - 1]], lane)
        cdef Py_ssize_t i
        cdef Totals* totals = self.event_loop.totals  # They are clear between its own histories.
        cdef const Record* records = self.records
        tally.add_outages(totals, system.first, system.stop - system.first)
        if self.event_loop.cost_tally is not None:
            self.charge_lane(self.event_loop.cost_tally, lane)
        for i in range(self.plant.components):
            tally.add_component(
                totals, i, <Py_ssize_t>records[i].failures[lane], records[i].downtime[lane]
            )
        return tally.end_history(totals)

    cdef int charge_lane(self, CostTally cost_tally, Py_ssize_t lane) except -1 nogil:
        cdef const double* charges = NULL
        cdef Activity activity
        cdef Py_ssize_t i
        if self.charges is not None:
            charges = self.charges.charge_lane(lane)
        memset(&activity, 0, sizeof(Activity))
        for i in range(self.plant.components):
            activity.jobs[<int>REPAIRS] = <uint64_t>self.records[i].failures[lane]
            activity.time_in[<int>IN_REPAIR] = self.records[i].downtime[lane]
            activity.charged_downtime = 0 if charges == NULL else charges[i]
            cost_tally.add_component(i, &activity)
        cost_tally.end_history(self.event_loop.totals)
        return 0


cdef inline int _reserve(Slot* slot, Py_ssize_t outages) except -1 nogil:
    if outages >= slot.room:
        outages += outages // 4 + 1
        slot.outages = <Outage*>resized(slot.outages, outages, sizeof(Outage))
        slot.room = outages
    return 0


cdef inline void _split_lanes(
    const Row* rows, const double* failures, Py_ssize_t component, Slot* slot
) noexcept nogil:
    cdef Outage* out = slot.outages
    cdef Py_ssize_t lane, row, count
    for lane in range(LANES):
        count = <Py_ssize_t>failures[lane]
        for row in range(count):
            out[row] = Outage(rows[row].start[lane], rows[row].end[lane], component)
        out += count
        slot.starts[lane + 1] = out - slot.outages
