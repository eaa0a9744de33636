# The design that a local search is working on, and the best design so far, known as the incumbent.
#
# `local_search.pyx` explains the searches.

from libc.stdint cimport int32_t

from relicore._kernels.allocation.box_queue cimport Box
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.option_table cimport OptionTable
from relicore._kernels.allocation.system_hazard cimport SystemHazard

cdef struct Move:  # a change to one choice
    Py_ssize_t choice  # or -1 for no move
    int32_t option     # of a catalogue, or -1 on a curve
    double log_failed  # on a curve
    double score       # the lower the better


cdef class LocalSearch:
    cdef OptionTable table
    cdef SystemHazard system
    cdef Knapsack knapsack
    cdef bint for_target, has_curves
    cdef double limit      # on the hazard, or on each resource
    cdef double tolerance  # a design must be better by this share of the objective
    cdef double cost_step  # or by this much, where all costs are multiples of it

    # The design in hand.
    cdef int32_t[::1] options   # on a curve, the first that is as reliable
    cdef double[:, ::1] rows    # by choice, the columns of its option or blend
    cdef double[::1] failed
    cdef double[::1] working
    cdef double[::1] used       # by resource
    cdef double hazard, excess  # it meets the constraint if its excess is 0 or less

    cdef readonly double best                     # the least cost, or hazard, so far
    cdef readonly object best_options, best_rows  # that design; the options are -1 if there is none
    cdef int32_t[::1] kept_options                # the same two arrays, for use without the GIL
    cdef double[:, ::1] kept_rows

    cdef Box region           # the trust region of a descent
    cdef double[::1] reach    # by choice, the options that the region extends to either side
    cdef double[::1] heading  # by choice, its last step

    cdef void beat(self, double objective) noexcept nogil
    cdef void take(self, Py_ssize_t choice, int32_t option) noexcept nogil
    cdef void place(self, Box* box, Py_ssize_t choice, double log_failed) noexcept nogil
    cdef void round_off(self, Box* box) noexcept nogil
    cdef int assess(self) except -1 nogil
    cdef int improve(self, Box* box, Py_ssize_t moves=*) except -1 nogil
    cdef int descend(self, Box* box, double share) except -1 nogil
    cdef int shake(self, Box* box) except -1 nogil
    cdef int kick(self, Box* box, Py_ssize_t choice, int32_t option) except -1 nogil
    cdef int economise(self, Box* box, const int32_t* order) except -1 nogil

    cdef void best_move(self, Box* box, Py_ssize_t choice, Move* move) noexcept nogil
    cdef double tight_point(self, Box* box, Py_ssize_t choice) noexcept nogil
    cdef double score(self, Py_ssize_t choice, double failed, const double* row) noexcept nogil
    cdef void make(self, Box* box, Move* move) noexcept nogil
