"""Counts, weighs, filters and lists a finished family of sets (see `zdd.pxd`).

A sum over all the sets needs only one sweep over the nodes, children first, however many sets there
are. Filtering builds a new family. It follows the old one down with a budget, from which each
chosen element takes its weight, and abandons a branch once none of its sets can fit.

Weights are integers, so that their sums do not depend on the order of addition. Arrays of values
and weights are indexed by each element's rank.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.structures.node_store cimport UNKNOWN, Memo, NodeStore, memo_of, recall
from relicore._kernels.structures.zdd cimport EMPTY_SET, NOTHING, ZddNode, zdd_node

cdef struct Frame:  # a node that is waiting for its two branches to be filtered
    int32_t node
    int32_t absent  # the result of that branch, or UNKNOWN
    int64_t budget  # the most that the rest of a set may weigh


def total(const int32_t[:, ::1] family, const double[::1] values):
    """Return the sum, over the sets, of the product of their elements' values."""
    cdef const ZddNode* zdd = <const ZddNode*>&family[0, 0]
    cdef double[::1] sums = np.empty(family.shape[0] + 1)
    cdef Py_ssize_t index
    with nogil:
        sums[NOTHING], sums[EMPTY_SET] = 0, 1
        for index in range(2, family.shape[0]):
            sums[index] = (
                sums[zdd[index].absent] + values[zdd[index].rank] * sums[zdd[index].present]
            )
    return sums[family.shape[0] - 1]


def packed_counts(const int32_t[:, ::1] family, const int64_t[::1] least, Py_ssize_t bits):
    """Count the sets of each order, exactly, and pack the counts into one integer.

    Each count has `bits` bits, starting from the least order. Adding an element to every set is
    then a shift. With no bits, the counts fall on each other and give the number of sets. `least`
    has the least order under each node.
    """
    cdef const ZddNode* zdd = <const ZddNode*>&family[0, 0]
    cdef int32_t[::1] last_reader = np.zeros(family.shape[0] + 1, dtype=np.int32)
    cdef Py_ssize_t index
    cdef ZddNode node
    cdef list counts = [0, 1]
    for index in range(2, family.shape[0]):
        last_reader[zdd[index].absent] = last_reader[zdd[index].present] = index
    for index in range(2, family.shape[0]):
        node = zdd[index]
        count = counts[node.present] << bits * (least[node.present] + 1 - least[index])
        if node.absent != NOTHING:
            count += counts[node.absent] << bits * (least[node.absent] - least[index])
        counts.append(count)
        # These integers can be huge, so each is dropped after its last reader.
        for child in (node.absent, node.present):
            if child > EMPTY_SET and last_reader[child] == index:
                counts[child] = None
    return counts[family.shape[0] - 1]


def weight_ranges(const int32_t[:, ::1] family, const int64_t[::1] weights):
    """Return, for each node, the least and the greatest total weight of any of its sets."""
    cdef const ZddNode* zdd = <const ZddNode*>&family[0, 0]
    cdef int64_t[::1] least = np.zeros(family.shape[0], dtype=np.int64)
    cdef int64_t[::1] most = np.zeros(family.shape[0], dtype=np.int64)
    cdef Py_ssize_t index
    cdef ZddNode node
    with nogil:
        least[NOTHING], most[NOTHING] = INT64_MAX, -1
        for index in range(2, family.shape[0]):
            node = zdd[index]
            least[index] = min(least[node.absent], weights[node.rank] + least[node.present])
            most[index] = max(most[node.absent], weights[node.rank] + most[node.present])
    return np.asarray(least), np.asarray(most)


@cython.final
cdef class WeightFilter(NodeStore):
    """Picks out the sets whose weights sum to within a range. It serves one call."""

    cdef const ZddNode* zdd
    cdef const int64_t[::1] weights, least, most
    cdef int64_t span  # the width of the range
    cdef Frame* stack

    def __dealloc__(self):
        free(self.stack)

    def within(self, const int32_t[:, ::1] family, weights, ranges, int64_t low, int64_t high):
        """Return the sets that weigh from low to high. `ranges` comes from `weight_ranges`."""
        cdef int32_t root = family.shape[0] - 1
        self.zdd, self.weights, self.span = <const ZddNode*>&family[0, 0], weights, high - low
        self.least, self.most = ranges
        self.stack = <Frame*>zeroed(self.weights.shape[0], sizeof(Frame))
        with nogil:
            root = self.sift(root, high)
        return self.extract(root)

    cdef inline int32_t known(self, int32_t node, int64_t* budget) noexcept nogil:
        """Return the result if it is obvious or remembered, or else UNKNOWN.

        All budgets that keep every set are made the same, so that they share a memo.
        """
        if self.least[node] > budget[0] or self.most[node] < max(budget[0] - self.span, 0):
            return NOTHING
        if node == EMPTY_SET:
            return EMPTY_SET
        if self.most[node] <= budget[0] and self.least[node] >= budget[0] - self.span:
            budget[0] = self.most[node]
        # The two halves of the budget serve as the memo's other operands.
        return recall(self, node, budget[0] >> 32, <int32_t>budget[0])

    cdef int32_t sift(self, int32_t node, int64_t budget) except -1 nogil:
        cdef Frame* frame = self.stack - 1
        cdef int32_t result = self.known(node, &budget), high, low
        while result == UNKNOWN or frame >= self.stack:
            if result == UNKNOWN:
                frame += 1
                frame[0], node = Frame(node, UNKNOWN, budget), self.zdd[node].absent
                pace(&self.pacer, 10)
            elif frame.absent == UNKNOWN:
                frame.absent, node = result, self.zdd[frame.node].present
                budget = frame.budget - self.weights[self.zdd[frame.node].rank]
            else:
                result = zdd_node(self, self.zdd[frame.node].rank, frame.absent, result)
                high, low = frame.budget >> 32, <int32_t>frame.budget
                memo_of(self, frame.node, high, low)[0] = Memo(frame.node, high, low, result)
                frame -= 1
                continue
            result = self.known(node, &budget)
        return result


def members(const int32_t[:, ::1] family, list labels):
    """Yield each set as a frozenset of labels, depth first."""
    cdef Py_ssize_t node = family.shape[0] - 1
    cdef const ZddNode* zdd = <const ZddNode*>&family[0, 0]
    # For each element that has been chosen, `others` has the branch without it, to be taken later.
    cdef list chosen = [], others = []
    while node != NOTHING or others:
        if node > EMPTY_SET:
            chosen.append(labels[zdd[node].rank])
            others.append(zdd[node].absent)
            node = zdd[node].present
            continue
        if node == EMPTY_SET:
            yield frozenset(chosen)
            if not others:
                return
        chosen.pop()
        node = others.pop()
