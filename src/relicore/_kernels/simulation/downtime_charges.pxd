from libc.stdint cimport int32_t

from relicore._kernels.simulation.gate_table cimport GateTable
from relicore._kernels.simulation.instants cimport Outage
from relicore._kernels.simulation.lanes cimport LANES
from relicore._kernels.simulation.outages cimport Combiner, Slot

cdef struct Spell:  # of a node's downtime, with one cause throughout
    double start, end
    double failed_at  # when its cause failed
    Py_ssize_t cause

cdef struct SpellSlot:  # the spells of one node in every lane
    Spell* spells
    Py_ssize_t room
    Py_ssize_t starts[LANES + 1]


cdef class DowntimeCharges:
    cdef GateTable gates
    cdef double horizon
    cdef const int32_t[::1] slot_of
    cdef const Slot* outage_slots
    cdef SpellSlot* slots
    cdef Py_ssize_t slot_count
    cdef Combiner combiner
    cdef Spell* gathered  # from the inputs of one gate in one lane
    cdef Spell* current   # those of them that hold at one moment, in order of failure
    cdef Outage* starts   # of the gathered spells, first as they came and then in order
    cdef Py_ssize_t room
    cdef double* charges  # by component, in one lane

    cdef Py_ssize_t run_node(self, Py_ssize_t node) except -1 nogil
    cdef const double* charge_lane(self, Py_ssize_t lane) except NULL nogil


cdef DowntimeCharges new_charges(
    GateTable gates, double horizon, const int32_t[::1] slot_of, const Slot* outage_slots
)
