"""What each variable does to the system's chance of failure, from one pass each way.

Every result is accurate beside itself. The chances given a variable's state are sums of positive
terms: those of its own nodes, and those of the edges that skip its level. The Birnbaum importance
needs a difference at each node, so P(down) is carried in two doubles, and if even that is too few
the caller is told, and may bring exact differences.
"""

cimport cython
from libc.math cimport fabs, fma
from libc.stdint cimport int32_t

import numpy as np

from relicore._kernels.structures.diagram cimport DOWN, UP, Diagram, Graph, Node

cdef double LEAST_TRUSTED = 1e-17  # an importance, beside the terms whose differences it sums

cdef struct Wide:
    double high, low

cdef struct Outcomes:
    double down, up

cdef struct Value:  # of a node
    Wide down
    double up, reached

cdef struct Effect:  # of a variable on its own module
    Outcomes if_failed, if_working
    double slope, terms


cdef inline Wide _add(Wide a, Wide b) noexcept nogil:
    cdef double total = a.high + b.high, part = total - a.high
    cdef double lost = (a.high - (total - part)) + (b.high - part) + (a.low + b.low)
    return Wide(total + lost, lost - ((total + lost) - total))


cdef inline Wide _times(Wide a, double factor) noexcept nogil:
    return Wide(a.high * factor, fma(a.high, factor, -(a.high * factor)) + a.low * factor)


cdef inline Wide _minus(Wide a, Wide b) noexcept nogil:
    return _add(a, Wide(-b.high, -b.low))


cdef inline void _gather(Outcomes* total, double weight, const Value* value) noexcept nogil:
    total.down += weight * value.down.high
    total.up += weight * value.up


@cython.final
cdef class Importance:
    cdef Diagram diagram
    cdef const Graph* graph
    cdef const int32_t[::1] order  # all the modules' orders, end to end
    cdef int32_t[::1] places, starts  # in that, of each variable and of each module
    cdef double[:, ::1] node_room, effect_room, skip_room
    cdef Value* values
    cdef Effect* effects
    cdef Outcomes* skipped  # a segment tree over the places
    cdef const double* working
    cdef const double* failed

    def __init__(self, Diagram diagram):
        self.diagram, self.graph = diagram, &diagram.graph
        order = np.concatenate(diagram.orders)
        places = np.zeros(self.graph.variables, dtype=np.int32)
        places[order] = np.arange(len(order))
        self.order, self.places = order, places
        self.starts = np.cumsum([0, *map(len, diagram.orders)], dtype=np.int32)
        self.node_room = np.empty((self.graph.size, 4))
        self.effect_room = np.empty((self.graph.variables, 6))
        self.skip_room = np.empty((2 * len(order), 2))
        self.values, self.effects = <Value*>&self.node_room[0, 0], <Effect*>&self.effect_room[0, 0]
        self.skipped = <Outcomes*>&self.skip_room[0, 0]

    def measure(
        self, double[::1] working, double[::1] failed, const double[::1] gaps, double[:, ::1] out
    ):
        """Fills in the modules' probabilities, and returns whether the importances are trusted.

        For each variable, `out` gets the importance, and P(down) if it fails and if it works.
        `gaps`, unless None, has for each node P(down) at its failed child less that at the other.
        """
        cdef Py_ssize_t module, top = self.graph.variables - 1
        cdef const double* exact = NULL
        cdef bint trusted = True
        if gaps is not None:
            exact = &gaps[0]
        self.working, self.failed = &working[0], &failed[0]
        self.effect_room[:, :] = 0
        self.skip_room[:, :] = 0
        out[:, :] = 0
        with nogil:
            self.values[DOWN], self.values[UP] = Value(Wide(1, 0), 0, 0), Value(Wide(0, 0), 1, 0)
            for module in range(self.graph.modules):
                self.ascend(module, &working[0], &failed[0])
                self.descend(module, exact)
            self.add_skipped()
            out[top, 0] = out[top, 1] = 1
            for module in range(self.graph.modules - 1, -1, -1):
                trusted &= self.chain(module, &out[0, 0])
        return trusted

    cdef void ascend(self, Py_ssize_t module, double* working, double* failed) noexcept nogil:
        """Only the smaller of a variable's two chances is read, since they must sum to 1."""
        cdef Py_ssize_t index = 0
        cdef const Value* low
        cdef const Value* high
        cdef double p, q
        cdef Node node
        cdef Wide down
        for index in range(self.graph.ends[module], self.graph.ends[module + 1]):
            node = self.graph.nodes[index]
            p, q = working[node.variable], failed[node.variable]
            low, high = &self.values[node.if_failed], &self.values[node.if_working]
            if q <= p:
                down = _add(high.down, _times(_minus(low.down, high.down), q))
            else:
                down = _add(low.down, _times(_minus(high.down, low.down), p))
            self.values[index] = Value(down, p * high.up + q * low.up, 0)
        working[self.graph.components + module] = min(self.values[index].up, 1.0)
        failed[self.graph.components + module] = self.values[index].down.high

    cdef void descend(self, Py_ssize_t module, const double* gaps) noexcept nogil:
        cdef Py_ssize_t index = self.graph.ends[module + 1] - 1
        cdef Py_ssize_t below, end = self.starts[module + 1]
        cdef const Value* low
        cdef const Value* high
        cdef Effect* effect
        cdef double reached
        cdef Node node
        self.follow(self.starts[module], end, index, 1)
        for index in range(self.graph.ends[module + 1] - 1, self.graph.ends[module] - 1, -1):
            node, reached = self.graph.nodes[index], self.values[index].reached
            low, high = &self.values[node.if_failed], &self.values[node.if_working]
            effect, below = &self.effects[node.variable], self.places[node.variable] + 1
            effect.slope += reached * (gaps[index] if gaps else _minus(low.down, high.down).high)
            effect.terms += reached * max(low.down.high, high.down.high)
            _gather(&effect.if_failed, reached, low)
            _gather(&effect.if_working, reached, high)
            self.follow(below, end, node.if_failed, reached * self.failed[node.variable])
            self.follow(below, end, node.if_working, reached * self.working[node.variable])

    cdef inline void follow(
        self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t child, double chance
    ) noexcept nogil:
        """An edge, which skips the places from `first` to the child's."""
        cdef Py_ssize_t stop = end if child <= UP else self.places[self.graph.nodes[child].variable]
        self.values[child].reached += chance
        first, stop = first + self.order.shape[0], stop + self.order.shape[0]
        while first < stop:
            if first & 1:
                _gather(&self.skipped[first], chance, &self.values[child])
            if stop & 1:
                _gather(&self.skipped[stop - 1], chance, &self.values[child])
            first, stop = (first + 1) >> 1, stop >> 1

    cdef void add_skipped(self) noexcept nogil:
        """Hands each sum of the segment tree down to its leaves."""
        cdef Py_ssize_t i
        for i in range(2, 2 * self.order.shape[0]):
            self.skipped[i].down += self.skipped[i >> 1].down
            self.skipped[i].up += self.skipped[i >> 1].up

    cdef bint chain(self, Py_ssize_t module, double* out) noexcept nogil:
        """From the effects on a module to those on the system."""
        cdef const double* parent = out + 3 * (self.graph.components + module)
        cdef bint trusted = True
        cdef Py_ssize_t place
        cdef Outcomes skipped
        cdef Effect effect
        cdef double* own
        for place in range(self.starts[module], self.starts[module + 1]):
            own, effect = out + 3 * self.order[place], self.effects[self.order[place]]
            skipped = self.skipped[self.order.shape[0] + place]
            own[0] = parent[0] * effect.slope
            own[1] = _weighed(parent, effect.if_failed, skipped)
            own[2] = _weighed(parent, effect.if_working, skipped)
            trusted &= fabs(effect.slope) >= LEAST_TRUSTED * effect.terms
        return trusted


cdef inline double _weighed(const double* parent, Outcomes own, Outcomes skipped) noexcept nogil:
    return min(parent[1] * (own.down + skipped.down) + parent[2] * (own.up + skipped.up), 1.0)
