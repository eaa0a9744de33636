# Real designs, made from the blends that a relaxation suggests, and the best of them so far.

from libc.stdint cimport int32_t

from relicore._kernels.allocation.box_queue cimport Box
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.option_table cimport Menu
from relicore._kernels.allocation.system_hazard cimport Risk

cdef struct Move:
    Py_ssize_t choice
    int32_t option
    double log_failed  # on a curve
    double score       # the lower the better


cdef class Designs:
    cdef Menu menu
    cdef Risk risk
    cdef Knapsack knapsack
    cdef bint for_target, has_curves
    cdef double limit      # on the hazard, or on each resource
    cdef double tolerance  # a design must be better by this share of the objective
    cdef double grain      # or by this much, where all costs are multiples of it

    # The design in hand.
    cdef int32_t[::1] options  # on a curve, the first that is as reliable
    cdef double[:, ::1] rows
    cdef double[::1] failed
    cdef double[::1] working
    cdef double[::1] used
    cdef double hazard, excess  # it meets the constraint if its excess is 0 or less

    cdef readonly double best  # the least cost, or hazard, so far
    cdef readonly object best_options, best_rows
    cdef int32_t[::1] kept_options
    cdef double[:, ::1] kept_rows

    cdef Box region  # of trust, in a descent
    cdef double[::1] reach
    cdef double[::1] heading

    cdef void beat(self, double objective) noexcept nogil
    cdef void take(self, Py_ssize_t choice, int32_t option) noexcept nogil
    cdef void place(self, Box* box, Py_ssize_t choice, double log_failed) noexcept nogil
    cdef void round_off(self, Box* box) noexcept nogil
    cdef int assess(self) except -1 nogil
    cdef int mend(self, Box* box, Py_ssize_t moves=*) except -1 nogil
    cdef int descend(self, Box* box, double share) except -1 nogil
    cdef int shake(self, Box* box) except -1 nogil
    cdef int kick(self, Box* box, Py_ssize_t choice, int32_t option) except -1 nogil
    cdef int economise(self, Box* box, const int32_t* order) except -1 nogil

    cdef void best_move(self, Box* box, Py_ssize_t choice, Move* move) noexcept nogil
    cdef double landing(self, Box* box, Py_ssize_t choice) noexcept nogil
    cdef double score(self, Py_ssize_t choice, double failed, const double* row) noexcept nogil
    cdef void make(self, Box* box, Move* move) noexcept nogil
