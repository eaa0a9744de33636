# The convex relaxation of a box: each choice may be any blend of its options.

from libc.stdint cimport int32_t

from relicore._kernels.allocation.box_queue cimport Box
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.option_table cimport Menu
from relicore._kernels.allocation.system_hazard cimport Risk


cdef class Relaxation:
    cdef Menu menu
    cdef Risk risk
    cdef Knapsack knapsack
    cdef const int32_t[:, ::1] twins  # two choices that can be swapped, and their tables' offset
    cdef double[::1] failed
    cdef double[::1] working
    cdef double[::1] only  # the shares of one resource alone

    # Each narrows the box, and says whether a wanted design may be left in it.
    cdef int narrow(self, Box* box) except -1 nogil
    cdef int relax(self, Box* box, Py_ssize_t rounds, double haste) except -1 nogil
    cdef bint order_twins(self, Box* box) noexcept nogil
    cdef bint afford(self, Box* box) noexcept nogil
    cdef int reach_target(self, Box* box) except -1 nogil

    cdef void weigh(self, Box* box, const double* shares) noexcept nogil
    cdef int evaluate(self, const double* point) except -1 nogil
    cdef void confine(self, Box* box) noexcept nogil
    cdef bint cut(self, Box* box) noexcept nogil
    cdef double miss(self, Box* box, double price) noexcept nogil
    cdef double advance(self, Box* box) noexcept nogil
    cdef double reweigh(self, Box* box, double rate) noexcept nogil
