"""Fills in a Plant from Python. plant.pxd describes what it holds.

The structs point into the arrays and laws that Python passes in, so the plant keeps a reference to
each of those for as long as it lives.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.lifetimes.law cimport Laws
from relicore._kernels.simulation.gate_table cimport gate_table


@cython.final
cdef class Plant:
    def __init__(self, gates, bint suspend_when_down, double horizon):
        self.gates, self.owners = gate_table(gates), [gates]
        self.components = self.gates.components
        self.nodes = self.components + self.gates.gates
        self.parts = <Part*>zeroed(self.components, sizeof(Part))
        self.suspend_when_down, self.horizon = suspend_when_down, horizon

    def __dealloc__(self):
        free(self.parts)

    def set_part(
        self, Py_ssize_t component, *, Laws life, Laws repair, q, double age, bint kijima_one,
        bint calendar, bytes keys,
    ):
        """Enter one component. `q` is a number or a law, and `keys` holds 64 random bytes."""
        cdef Part* part = &self.parts[component]
        self.owners += [life, repair, q]
        part.life, part.repair = life.member(0), repair.member(0)
        part.age, part.kijima_one, part.calendar = age, kijima_one, calendar
        self.any_calendar |= calendar
        part.effort = life.cost + repair.cost
        part.random_q = isinstance(q, Laws)
        if part.random_q:
            part.q_law = (<Laws>q).member(0)
            part.effort += (<Laws>q).cost
        else:
            part.q = q
        memcpy(part.main_key, <const char*>keys, 32)
        memcpy(part.spare_key, <const char*>keys + 32, 32)
