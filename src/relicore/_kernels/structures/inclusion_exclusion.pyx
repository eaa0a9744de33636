"""Finds the probability that at least one of several sets of events occurs in full.

By inclusion and exclusion, that is the sum over single sets, less the sum over pairs, plus the sum
over triples, and so on. Each term is the product of the chances of the events in the union of its
sets, and its *depth* is the number of those sets.

Sets are bitsets. Each in turn is joined to every union so far, with the opposite sign. Equal unions
are merged, with the sum of their signs as a weight, and most weights cancel. To stop at a depth,
unions of different depths are kept apart, and those of the last are summed without being kept.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport fabs
from libc.stdint cimport uint64_t

import numpy as np

from relicore._kernels.common.bits cimport to_bits
from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.row_set cimport Rows, add_row, clear_rows, free_rows

from relicore._kernels.structures.node_store import TooManyNodes


cdef struct CompensatedSum:  # a row of `Unions.sums`
    double total
    double lost  # to rounding, in forming the total


@cython.final
cdef class Unions:
    """The signed unions of the sets that have been added. It serves one call of `add_up`."""

    cdef const double[::1] chances  # by event
    cdef Rows terms, spare          # a union's bits, and then its depth if the sum stops at one
    cdef Py_ssize_t words           # in a bitset
    cdef Py_ssize_t depth, max_terms
    cdef double steps_left
    cdef double magnitude           # the sum of the terms without their signs
    cdef uint64_t[::1] merged       # the union that is being formed
    cdef double[:, ::1] sums        # a `CompensatedSum` for each depth
    cdef object checkpoint
    cdef Pacer pacer

    def __init__(
        self, const double[::1] chances, Py_ssize_t depth, max_terms, max_steps, checkpoint
    ):
        """A depth of 0 is the whole sum. The limits are on the terms kept, and on those made."""
        self.chances, self.depth, self.checkpoint = chances, depth, checkpoint
        self.max_terms, self.steps_left = max_terms, max_steps
        self.pacer = Pacer(<PyObject*>checkpoint, 0)
        self.words = (chances.shape[0] + 63) // 64
        self.terms.words = self.spare.words = self.words + 1
        self.merged = np.zeros(self.words + 1, dtype=np.uint64)
        self.sums = np.zeros((depth + 1, 2))
        # The empty union starts the series. Its weight gives each single set a sign of +1.
        add_row(&self.terms, &self.merged[0], -1)

    def __dealloc__(self):
        free_rows(&self.terms)
        free_rows(&self.spare)

    def add_up(self, const uint64_t[:, ::1] sets):
        """Return the signed sum at each depth, and the sum of all the terms without signs."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(sets.shape[0]):
                self.add_set(&sets[i, 0])
            for i in range(1, self.terms.count):
                self.count(self.terms.data + i * self.terms.words, self.terms.weights[i])
        return np.sum(self.sums, axis=1)[self.depth > 0 :], self.magnitude

    cdef int add_set(self, const uint64_t* added) except -1 nogil:
        """Join a set to every union. The new ones wait in `spare`, so that it skips them."""
        cdef Py_ssize_t i, word
        cdef const uint64_t* term
        self.steps_left -= self.terms.count
        if self.steps_left < 0 or self.terms.count > self.max_terms:
            raise TooManyNodes
        for i in range(self.terms.count):
            if self.terms.weights[i] == 0:
                continue
            term = self.terms.data + i * self.terms.words
            for word in range(self.words):
                self.merged[word] = term[word] | added[word]
            self.merged[self.words] = term[self.words] + 1 if self.depth else 0
            if self.depth and <Py_ssize_t>self.merged[self.words] == self.depth:
                self.count(&self.merged[0], -self.terms.weights[i])
            else:
                add_row(&self.spare, &self.merged[0], -self.terms.weights[i])
            pace(&self.pacer, 4 + self.words)
        for i in range(self.spare.count):
            if self.spare.weights[i] != 0:
                add_row(&self.terms, self.spare.data + i * self.spare.words, self.spare.weights[i])
        if self.spare.count:
            clear_rows(&self.spare)
        return 0

    cdef void count(self, const uint64_t* merged, double weight) noexcept nogil:
        """Add a union's probability, times its weight, to the sum for its depth."""
        cdef Py_ssize_t word, depth = merged[self.words]
        cdef uint64_t bits
        for word in range(self.words):
            bits = merged[word]
            while bits:  # the exponent of its lowest bit, as a double, says where that is
                weight *= self.chances[64 * word + (to_bits(<double>(bits & -bits)) >> 52) - 1023]
                bits &= bits - 1
        cdef CompensatedSum* own = <CompensatedSum*>&self.sums[depth, 0]
        cdef double before = own.total, total = before + weight, part = total - before
        own.total = total
        own.lost += (before - (total - part)) + (weight - part)
        self.magnitude += fabs(weight)
