"""Finds what each variable does to the system's chance of failure, to full relative accuracy.

For every variable it gives Q1 and Q0, the system's P(down) if the variable has failed and if it
works, and the Birnbaum importance Q1 - Q0. A sweep up a module's diagram finds the outcomes'
chances at each node, and a sweep down finds the chance of reaching it.

A path from the root either passes through one of a variable's nodes, or skips its level along a
longer edge. So Q1 and Q0 are sums of positive terms, over those nodes and those edges. An edge
skips a whole range of levels, and is added to all of them at once in a segment tree.

The Birnbaum importance needs a difference at each node, so P(down) is carried as the sum of two
doubles, which has about 32 digits. If even those are too few the caller is told, and may call again
with exact differences. Lastly, the effects on each module are chained to those on the system.
"""

cimport cython
from libc.math cimport fabs, fma
from libc.stdint cimport int32_t

import numpy as np

from relicore._kernels.structures.diagram cimport DOWN, UP, Diagram, Graph, Node

# A difference has about 32 digits beside its terms. Below this share of them, it keeps fewer than
# 15 of its own.
cdef double LEAST_TRUSTED = 1e-17

cdef struct DoubleDouble:  # the number high + low, where low is within the rounding of high
    double high, low

cdef struct Outcomes:  # the chance of each
    double down, up

cdef struct Value:  # of a node
    DoubleDouble down  # the chance that a path from here ends at DOWN
    double up          # and at UP
    double reached     # the chance that a path from the module's root comes here

cdef struct Effect:  # of a variable on its own module
    Outcomes if_failed, if_working  # summed over the paths through the variable's own nodes
    double slope                    # its Birnbaum importance in the module
    double terms                    # the size of the numbers whose differences gave that

cdef struct Measures:  # of a variable's effect on the system; a row of the output
    double birnbaum
    double if_failed, if_working  # Q1 and Q0


cdef inline DoubleDouble _add(DoubleDouble a, DoubleDouble b) noexcept nogil:
    """Add the high parts, and recover exactly what that sum lost to rounding."""
    cdef double total = a.high + b.high, part = total - a.high
    cdef double lost = (a.high - (total - part)) + (b.high - part) + (a.low + b.low)
    return DoubleDouble(total + lost, lost - ((total + lost) - total))


cdef inline DoubleDouble _times(DoubleDouble a, double factor) noexcept nogil:
    """Multiply by a double. The fused multiply-add gives the exact error of the product."""
    cdef double product = a.high * factor
    return DoubleDouble(product, fma(a.high, factor, -product) + a.low * factor)


cdef inline DoubleDouble _minus(DoubleDouble a, DoubleDouble b) noexcept nogil:
    return _add(a, DoubleDouble(-b.high, -b.low))


cdef inline void _gather(Outcomes* total, double weight, const Value* value) noexcept nogil:
    total.down += weight * value.down.high
    total.up += weight * value.up


@cython.final
cdef class Importance:
    """One thread's memory for measuring a diagram, at one point after another."""

    cdef Diagram diagram
    cdef const Graph* graph
    cdef const int32_t[::1] order  # all the modules' orders, end to end
    cdef int32_t[::1] places, starts  # in that, of each variable and of each module
    cdef double[:, ::1] node_room, effect_room, skip_room  # these own the next three arrays
    cdef Value* values  # by node
    cdef Effect* effects  # by variable
    cdef Outcomes* skipped  # a segment tree over the places, of the edges that skip them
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
        """Fill a row of `out` with each variable's `Measures`, and say if they can be trusted.

        It also fills in the modules' entries of `working` and `failed`. `gaps`, unless it is None,
        has for each node P(down) at its failed child less that at its working child.
        """
        cdef Py_ssize_t module, top = self.graph.variables - 1
        cdef const double* exact = NULL
        cdef bint trusted = True
        cdef Measures* measures = <Measures*>&out[0, 0]
        if gaps is not None:
            exact = &gaps[0]
        self.working, self.failed = &working[0], &failed[0]
        self.effect_room[:, :] = 0
        self.skip_room[:, :] = 0
        out[:, :] = 0
        with nogil:
            self.values[DOWN] = Value(DoubleDouble(1, 0), 0, 0)
            self.values[UP] = Value(DoubleDouble(0, 0), 1, 0)
            for module in range(self.graph.modules):
                self.ascend(module, &working[0], &failed[0])
                self.descend(module, exact)
            self.add_skipped()
            measures[top] = Measures(1, 1, 0)  # the system's effect on itself
            for module in range(self.graph.modules - 1, -1, -1):
                trusted &= self.chain(module, measures)
        return trusted

    cdef void ascend(self, Py_ssize_t module, double* working, double* failed) noexcept nogil:
        """Find both outcomes' chances at each node of a module, and so those of the module.

        P(down) uses only the smaller of a variable's two chances. The larger has been rounded, so
        that the two may not sum to exactly 1.
        """
        cdef Py_ssize_t index = 0
        cdef const Value* low
        cdef const Value* high
        cdef double p, q
        cdef Node node
        cdef DoubleDouble down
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
        """Find the chance of reaching each node, and add its share to its variable's effect."""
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
        """Take an edge with this chance, and credit it to the places that it skips.

        Those run from `first` to just before the child's, or to the module's `end` for an outcome.
        """
        cdef Py_ssize_t stop = end if child <= UP else self.places[self.graph.nodes[child].variable]
        self.values[child].reached += chance
        # The leaves are the second half of the tree. Climbing from both ends of the range covers it
        # with at most two entries from each tier.
        first, stop = first + self.order.shape[0], stop + self.order.shape[0]
        while first < stop:
            if first & 1:
                _gather(&self.skipped[first], chance, &self.values[child])
            if stop & 1:
                _gather(&self.skipped[stop - 1], chance, &self.values[child])
            first, stop = (first + 1) >> 1, stop >> 1

    cdef void add_skipped(self) noexcept nogil:
        """Hand each sum in the segment tree down to its leaves."""
        cdef Py_ssize_t i
        for i in range(2, 2 * self.order.shape[0]):
            self.skipped[i].down += self.skipped[i >> 1].down
            self.skipped[i].up += self.skipped[i >> 1].up

    cdef bint chain(self, Py_ssize_t module, Measures* measures) noexcept nogil:
        """Turn the effects on a module into those on the system, and say if they are trusted."""
        cdef const Measures* parent = &measures[self.graph.components + module]
        cdef bint trusted = True
        cdef Py_ssize_t place
        cdef Outcomes skipped
        cdef Effect effect
        cdef Measures* own
        for place in range(self.starts[module], self.starts[module + 1]):
            own, effect = &measures[self.order[place]], self.effects[self.order[place]]
            skipped = self.skipped[self.order.shape[0] + place]
            own.birnbaum = parent.birnbaum * effect.slope
            own.if_failed = _weighed(parent, effect.if_failed, skipped)
            own.if_working = _weighed(parent, effect.if_working, skipped)
            trusted &= fabs(effect.slope) >= LEAST_TRUSTED * effect.terms
        return trusted


cdef inline double _weighed(const Measures* parent, Outcomes own, Outcomes skipped) noexcept nogil:
    """Return the system's P(down), from the chances of its module's two outcomes."""
    cdef double down = own.down + skipped.down, up = own.up + skipped.up
    return min(parent.if_failed * down + parent.if_working * up, 1.0)
