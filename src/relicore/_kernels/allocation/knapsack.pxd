# With ln H replaced by a tangent plane, allocation is a multiple-choice knapsack problem: take one
# option for each choice, with both cost and ln H as sums over them. Its linear relaxation gives a
# bound, a blend of options to move toward, and options to rule out. `knapsack.pyx` has the method.

from libc.stdint cimport int32_t

from relicore._kernels.allocation.box_queue cimport Box
from relicore._kernels.allocation.option_table cimport OptionTable, Weights
from relicore._kernels.allocation.system_hazard cimport SystemHazard

cdef struct Pick:  # the design that minimises cost + price * ln H
    int32_t* options    # one for each choice
    double cost, log_h  # its totals, with ln H read from the plane
    double price


cdef class Knapsack:
    cdef OptionTable table
    cdef SystemHazard system
    cdef bint for_target  # the objective is cost; or else it is ln H, within a budget
    # A design is wanted only if it is within both. One is the constraint, and the other is what
    # would beat the best design so far.
    cdef double max_cost, max_log_h
    cdef double offset           # the plane's value where every logarithm is 0
    cdef int32_t[:, ::1] memory  # this owns the options of the three picks
    cdef Pick cheap, safe, last  # on either side of the constraint; and the latest

    # A pick sets these: every design in the box has per_cost * cost + per_log_h * ln H >= floor.
    cdef double per_cost, per_log_h, floor
    cdef double[::1] solution  # `solve` sets this too: each choice's ln q

    cdef int take_plane(self, Box* box) except -1 nogil
    cdef bint pick(self, Box* box, double price, bint between) noexcept nogil
    cdef void solve(self, Box* box, double accuracy) noexcept nogil
    cdef double slack(self) noexcept nogil
    cdef double bound(self) noexcept nogil
    cdef void trim(self, Box* box) noexcept nogil
    cdef Weights weights(self, Py_ssize_t choice) noexcept nogil

    cdef bint bracket(self, Box* box) noexcept nogil
    cdef void blend(self, Pick* cheap, Pick* safe, double share) noexcept nogil
