# A *box* is a set of designs: a range of options for each choice. It is a node of the search tree,
# and carries what its relaxation has learnt, so that its two halves can start from there.
#
# A `Box` only points into one block of doubles, so a box is copied or queued as a single block.

from libc.stdint cimport int32_t

from relicore._kernels.common.heap cimport HeapEntry

cdef struct Box:
    double* bound   # no design in it has a lower objective; this is also the start of its memory
    double* price   # the Lagrange multiplier: the price of a unit of ln H, in cost
    double* shares  # the weight of each resource in the cost
    double* point   # for each choice, a blend of options; the tangent plane is taken here
    int32_t* low    # for each choice, its first option in the table
    int32_t* high   # and its last


cdef class BoxQueue:
    cdef Py_ssize_t choices, resources
    cdef Py_ssize_t width    # the columns of a blend
    cdef Py_ssize_t doubles  # the length of a box's block
    cdef Py_ssize_t count, capacity, roomy, pushed
    cdef double* slots
    cdef HeapEntry* heap     # of bounds and their slots; those past `count` name the free slots
    cdef list scratches

    cdef Box scratch(self) except *
    cdef Box laid_over(self, double* memory) noexcept nogil
    cdef void copy(self, Box* source, Box* into) noexcept nogil
    cdef int push(self, Box* box) except -1 nogil
    cdef void pop(self, Box* into) noexcept nogil
    cdef double least_bound(self) noexcept nogil
