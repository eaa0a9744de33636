"""Holds the boxes that a search has yet to explore, and gives back the one of least bound.

Best-first search proves an optimum with the fewest boxes, but its queue can grow without limit. So
once the queue has filled its memory, each new box ranks ahead of all the others. The search then
goes depth first, and needs little more.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.memory cimport resized

cdef Py_ssize_t MEMORY = 1 << 27  # bytes; past this the search goes depth first, and needs no more


@cython.final
cdef class BoxQueue:
    def __init__(self, Py_ssize_t choices, Py_ssize_t resources, Py_ssize_t width):
        self.choices, self.resources, self.width = choices, resources, width
        self.doubles = 2 + resources + choices * (width + 1)
        self.roomy = MEMORY // (self.doubles * sizeof(double))
        self.scratches = []

    def __dealloc__(self):
        free(self.slots)
        free(self.heap)

    cdef Box scratch(self) except *:
        """Return a box outside the queue, which lasts as long as the queue does."""
        cdef double[::1] memory = np.zeros(self.doubles)
        self.scratches.append(memory)
        return self.laid_over(&memory[0])

    cdef Box laid_over(self, double* memory) noexcept nogil:
        """Return a box whose fields point into this block."""
        cdef double* point = memory + 2 + self.resources
        cdef int32_t* low = <int32_t*>(point + self.choices * self.width)
        return Box(memory, memory + 1, memory + 2, point, low, low + self.choices)

    cdef void copy(self, Box* source, Box* into) noexcept nogil:
        memcpy(into.bound, source.bound, self.doubles * sizeof(double))

    cdef int push(self, Box* box) except -1 nogil:
        cdef Py_ssize_t place, grown = self.capacity + self.capacity // 2 + 16
        if self.count == self.capacity:
            self.slots = <double*>resized(self.slots, grown * self.doubles, sizeof(double))
            self.heap = <Entry*>resized(self.heap, grown, sizeof(Entry))
            for place in range(self.capacity, grown):
                self.heap[place].slot = place
            self.capacity = grown
        self.pushed += 1
        cdef Entry entry = Entry(box.bound[0], self.heap[self.count].slot)
        if self.count >= self.roomy:
            entry.rank = -1e280 * self.pushed
        memcpy(self.slots + entry.slot * self.doubles, box.bound, self.doubles * sizeof(double))
        place = self.count
        self.count += 1
        while place and self.heap[(place - 1) // 2].rank > entry.rank:
            self.heap[place] = self.heap[(place - 1) // 2]
            place = (place - 1) // 2
        self.heap[place] = entry
        return 0

    cdef void pop(self, Box* into) noexcept nogil:
        cdef Entry first = self.heap[0], last = self.heap[self.count - 1]
        cdef Py_ssize_t place = 0, child = 1
        memcpy(into.bound, self.slots + first.slot * self.doubles, self.doubles * sizeof(double))
        self.count -= 1
        while child < self.count:
            child += child + 1 < self.count and self.heap[child + 1].rank < self.heap[child].rank
            if self.heap[child].rank >= last.rank:
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = last
        self.heap[self.count] = first

    cdef double least_bound(self) noexcept nogil:
        cdef Py_ssize_t place
        cdef double least = INFINITY
        for place in range(self.count):
            least = min(least, self.slots[self.heap[place].slot * self.doubles])
        return least
