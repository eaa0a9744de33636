"""Counts, weighs, cuts off and lists a finished family of sets. Values are by rank."""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.structures.node_store cimport UNKNOWN, Memo, Store, memo_of, recall
from relicore._kernels.structures.zdd cimport EMPTY_SET, NOTHING, Fork, fork

cdef struct Frame:
    int32_t node, absent
    int64_t budget


def total(const int32_t[:, ::1] family, const double[::1] values):
    """The sum over the sets of the product of their values."""
    cdef const Fork* forks = <const Fork*>&family[0, 0]
    cdef double[::1] sums = np.empty(family.shape[0] + 1)
    cdef Py_ssize_t index
    with nogil:
        sums[NOTHING], sums[EMPTY_SET] = 0, 1
        for index in range(2, family.shape[0]):
            sums[index] = (
                sums[forks[index].absent] + values[forks[index].rank] * sums[forks[index].present]
            )
    return sums[family.shape[0] - 1]


def packed_counts(const int32_t[:, ::1] family, const int64_t[::1] least, Py_ssize_t bits):
    """One integer with `bits` bits for the count of each order, from the root's least up.

    `least` has the least order under each node. With no bits it is just the number of sets.
    """
    cdef const Fork* forks = <const Fork*>&family[0, 0]
    cdef int32_t[::1] last_reader = np.zeros(family.shape[0] + 1, dtype=np.int32)
    cdef Py_ssize_t index
    cdef Fork node
    cdef list counts = [0, 1]
    for index in range(2, family.shape[0]):
        last_reader[forks[index].absent] = last_reader[forks[index].present] = index
    for index in range(2, family.shape[0]):
        node = forks[index]
        count = counts[node.present] << bits * (least[node.present] + 1 - least[index])
        if node.absent != NOTHING:
            count += counts[node.absent] << bits * (least[node.absent] - least[index])
        counts.append(count)
        for child in (node.absent, node.present):
            if child > EMPTY_SET and last_reader[child] == index:
                counts[child] = None
    return counts[family.shape[0] - 1]


def weight_ranges(const int32_t[:, ::1] family, const int64_t[::1] weights):
    """For each node, the least and the greatest sum of weights in any of its sets."""
    cdef const Fork* forks = <const Fork*>&family[0, 0]
    cdef int64_t[::1] least = np.zeros(family.shape[0], dtype=np.int64)
    cdef int64_t[::1] most = np.zeros(family.shape[0], dtype=np.int64)
    cdef Py_ssize_t index
    cdef Fork node
    with nogil:
        least[NOTHING], most[NOTHING] = INT64_MAX, -1
        for index in range(2, family.shape[0]):
            node = forks[index]
            least[index] = min(least[node.absent], weights[node.rank] + least[node.present])
            most[index] = max(most[node.absent], weights[node.rank] + most[node.present])
    return np.asarray(least), np.asarray(most)


@cython.final
cdef class Sieve(Store):
    """Picks out the sets whose weights sum to within a range. It serves one call."""

    cdef const Fork* forks
    cdef const int64_t[::1] weights, least, most
    cdef int64_t span
    cdef Frame* stack

    def __dealloc__(self):
        free(self.stack)

    def within(self, const int32_t[:, ::1] family, weights, ranges, int64_t low, int64_t high):
        """`ranges` is what `weight_ranges` gives."""
        cdef int32_t root = family.shape[0] - 1
        self.forks, self.weights, self.span = <const Fork*>&family[0, 0], weights, high - low
        self.least, self.most = ranges
        self.stack = <Frame*>zeroed(self.weights.shape[0], sizeof(Frame))
        with nogil:
            root = self.sift(root, high)
        return self.extract(root)

    cdef inline int32_t known(self, int32_t node, int64_t* budget) noexcept nogil:
        """All budgets that keep every set are made the same, so that they share a result."""
        if self.least[node] > budget[0] or self.most[node] < max(budget[0] - self.span, 0):
            return NOTHING
        if node == EMPTY_SET:
            return EMPTY_SET
        if self.most[node] <= budget[0] and self.least[node] >= budget[0] - self.span:
            budget[0] = self.most[node]
        return recall(self, node, budget[0] >> 32, <int32_t>budget[0])

    cdef int32_t sift(self, int32_t node, int64_t budget) except -1 nogil:
        cdef Frame* frame = self.stack - 1
        cdef int32_t result = self.known(node, &budget), high, low
        while result == UNKNOWN or frame >= self.stack:
            if result == UNKNOWN:
                frame += 1
                frame[0], node = Frame(node, UNKNOWN, budget), self.forks[node].absent
                pace(&self.pacer, 10)
            elif frame.absent == UNKNOWN:
                frame.absent, node = result, self.forks[frame.node].present
                budget = frame.budget - self.weights[self.forks[frame.node].rank]
            else:
                result = fork(self, self.forks[frame.node].rank, frame.absent, result)
                high, low = frame.budget >> 32, <int32_t>frame.budget
                memo_of(self, frame.node, high, low)[0] = Memo(frame.node, high, low, result)
                frame -= 1
                continue
            result = self.known(node, &budget)
        return result


def members(const int32_t[:, ::1] family, list labels):
    """Yields each set, as a frozenset of labels."""
    cdef Py_ssize_t node = family.shape[0] - 1
    cdef list chosen = [], others = []
    while node != NOTHING or others:
        if node > EMPTY_SET:
            chosen.append(labels[family[node, 0]])
            others.append(family[node, 1])
            node = family[node, 2]
            continue
        if node == EMPTY_SET:
            yield frozenset(chosen)
            if not others:
                return
        chosen.pop()
        node = others.pop()
