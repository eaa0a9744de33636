# The convex relaxation of a box, in which each choice may be any blend of its options.
#
# `relaxation.pyx` explains the method.

from libc.stdint cimport int32_t

from relicore._kernels.allocation.box_queue cimport Box
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.option_table cimport OptionTable
from relicore._kernels.allocation.system_hazard cimport SystemHazard

cdef struct Twins:  # two choices that can be swapped with no change of cost or reliability
    int32_t first, second
    int32_t offset  # from an option of the first to the same option of the second


cdef class Relaxation:
    cdef OptionTable table
    cdef SystemHazard system
    cdef Knapsack knapsack
    cdef const int32_t[:, ::1] twins  # a row for each pair, with the fields of `Twins`
    cdef double[::1] failed           # by choice, the chances at which the system is evaluated
    cdef double[::1] working
    cdef double[::1] only             # the shares of one resource alone

    # Each narrows the box, and says whether a wanted design may be left in it.
    cdef int narrow(self, Box* box) except -1 nogil
    cdef int relax(self, Box* box, Py_ssize_t rounds, double least_gain) except -1 nogil
    cdef bint order_twins(self, Box* box) noexcept nogil
    cdef bint trim_by_cost(self, Box* box) noexcept nogil
    cdef int trim_by_hazard(self, Box* box) except -1 nogil

    cdef void weigh(self, Box* box, const double* shares) noexcept nogil
    cdef int evaluate(self, const double* point) except -1 nogil
    cdef void confine(self, Box* box) noexcept nogil
    cdef bint cut(self, Box* box) noexcept nogil
    cdef double violation(self, Box* box, double price) noexcept nogil
    cdef double advance(self, Box* box) noexcept nogil
    cdef double reweigh(self, Box* box, double rate) noexcept nogil
