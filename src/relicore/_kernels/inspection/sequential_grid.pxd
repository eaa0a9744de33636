# The cheapest sequence of inspections among those on a grid of times.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.lifetimes.batch cimport BatchSolver
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable

cdef struct State:
    double going        # S, the chance that the cycle is still going
    double cost, slope  # the cost to go from there, and its derivative by S
    Py_ssize_t choice   # the next inspection, as a place in the grid


cdef class SequenceGrid:
    cdef SurvivalTable table
    cdef double ratio, detection
    cdef double end       # the last time of the grid, where every unit is taken to have failed
    cdef double left_out  # the chance that one has not
    cdef Doubles times, survivals  # the grid, and R at each of its times
    cdef State* states             # `count` of them, in rising order of S
    cdef Py_ssize_t count, room

    cdef int plan(
        self, BatchSolver owner, double ratio, double detection, Doubles* out
    ) except -1 nogil
    cdef double gaps_in(self, Py_ssize_t p, int piece) noexcept nogil
    cdef double choose_end(self) except -1 nogil
    cdef int lay_times(self, double per_gap) except -1 nogil
    cdef int add_time(self, Py_ssize_t p, double t) except -1 nogil
    cdef int add_state(self, BatchSolver owner, double going) except -1 nogil
    cdef Py_ssize_t decide(self, State* state, Py_ssize_t latest, Py_ssize_t known) noexcept nogil
    cdef Py_ssize_t state_below(self, double going, Py_ssize_t known) noexcept nogil
