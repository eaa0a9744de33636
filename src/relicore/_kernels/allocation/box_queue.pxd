# A box is a set of designs: a range of options for each choice. It carries what its relaxation has
# learnt, so that its halves start from there.

from libc.stdint cimport int32_t

cdef struct Box:
    double* bound   # no design in it has a lower objective; this is also the start of its memory
    double* price   # of a unit of ln H, in cost
    double* shares  # the weight of each resource in the cost
    double* point   # for each choice, a blend of options
    int32_t* low
    int32_t* high

cdef struct Entry:
    double rank
    Py_ssize_t slot


cdef class Boxes:
    cdef Py_ssize_t choices, resources, width, doubles
    cdef Py_ssize_t count, capacity, roomy, pushed
    cdef double* slots
    cdef Entry* heap  # the entries past `count` name the free slots
    cdef list scratches

    cdef Box scratch(self) except *
    cdef Box laid_over(self, double* memory) noexcept nogil
    cdef void copy(self, Box* source, Box* into) noexcept nogil
    cdef int push(self, Box* box) except -1 nogil
    cdef void pop(self, Box* into) noexcept nogil
    cdef double least_bound(self) noexcept nogil
