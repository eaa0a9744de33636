# What the inspection policies share.
#
# N is the expected number of inspections in a cycle, and D the expected delay from the failure to
# its discovery. Costs are divided by that of a unit of downtime, so a cycle costs ratio*N + D.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.lifetimes.batch cimport BatchSolver
from relicore._kernels.lifetimes.roots cimport Point

cdef struct Outcome:
    double setting      # the period or the hazard step
    double inspections  # N
    double delay        # D
    double error        # relative, of N and D together


cdef class InspectionSolver(BatchSolver):
    cdef bint per_time            # the objective is the cost rate, not the cost of a cycle
    cdef Py_ssize_t listed        # the most inspection times to report for one problem
    cdef readonly dict schedules  # those times, by the problem's index

    # The problem in hand, its life's mean, and its solution so far.
    cdef double ratio, detection, result_delay, mean
    cdef Outcome outcome
    cdef Doubles times

    cdef int prepare(self, Py_ssize_t member) except -1 nogil
    cdef int assess(self, double setting) except -1 nogil
    cdef int optimise(self) except -1 nogil
    cdef int optimise_per_time(self) except -1 nogil


cdef class GlobalSearch(InspectionSolver):
    cdef Doubles marks       # rising readings of the clock, with no feature between two in a row
    cdef Doubles corners     # the readings at which the life jumps or bends
    cdef double widest_step  # the least ratio of a setting to the one visited before it
    cdef double bound        # a setting is of no interest if its value is above this
    cdef Point best          # the lowest local minimum so far
    cdef Point cheapest      # the lowest point so far, whether or not it is a minimum

    cdef int descend(self, double top) except -1 nogil
    cdef int visit(self, double x, Point* point) except -1 nogil
    cdef int offer(self, const Point* minimum) except -1 nogil
    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil
    cdef double next_candidate(self, const Point* point) noexcept nogil
    cdef double next_corner(self, double x) noexcept nogil
    cdef double next_step(self, double x) noexcept nogil
    cdef double winner(self) noexcept nogil
