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

from relicore._kernels.common.heap cimport HeapEntry, heap_pop, heap_push
from relicore._kernels.common.memory cimport resized

cdef Py_ssize_t MEMORY = 1 << 27  # bytes; past this the search goes depth first, and needs no more
cdef double BELOW_ANY_BOUND = -1e280  # and with room to be multiplied by a count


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
            self.heap = <HeapEntry*>resized(self.heap, grown, sizeof(HeapEntry))
            for place in range(self.capacity, grown):
                self.heap[place].value = place
            self.capacity = grown
        self.pushed += 1
        cdef HeapEntry entry = HeapEntry(box.bound[0], self.heap[self.count].value)
        if self.count >= self.roomy:
            entry.key = BELOW_ANY_BOUND * self.pushed  # So the newest box comes out first.
        memcpy(self.slots + entry.value * self.doubles, box.bound, self.doubles * sizeof(double))
        heap_push(self.heap, self.count, entry)
        self.count += 1
        return 0

    cdef void pop(self, Box* into) noexcept nogil:
        cdef HeapEntry first = heap_pop(self.heap, self.count)
        memcpy(into.bound, self.slots + first.value * self.doubles, self.doubles * sizeof(double))
        self.count -= 1
        self.heap[self.count] = first

    cdef double least_bound(self) noexcept nogil:
        cdef Py_ssize_t place
        cdef double least = INFINITY
        for place in range(self.count):
            least = min(least, self.slots[self.heap[place].value * self.doubles])
        return least
