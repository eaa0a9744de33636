# What the inspection policies share. Costs are in units of time: C/C2 = ratio*N + D.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.lifetimes.batch cimport Problems
from relicore._kernels.lifetimes.roots cimport Point

cdef struct Outcome:
    double setting      # the period or the hazard step
    double inspections  # N
    double delay        # D
    double error        # relative, of N and D together


cdef class Inspection(Problems):
    cdef bint per_time
    cdef Py_ssize_t listed
    cdef readonly dict schedules

    # The problem in hand.
    cdef double ratio, detection, result_delay, mean
    cdef Outcome outcome
    cdef Doubles times

    cdef int prepare(self, Py_ssize_t member) except -1 nogil
    cdef int assess(self, double setting) except -1 nogil
    cdef int optimise(self) except -1 nogil
    cdef int optimise_per_time(self) except -1 nogil
    cdef void report(self, double* out) noexcept nogil


cdef class Scan(Inspection):
    cdef Doubles marks, corners
    cdef double widest_step  # as a ratio of settings
    cdef double bound        # the least value seen
    cdef Point best, cheapest

    cdef int descend(self, double top) except -1 nogil
    cdef int visit(self, double x, Point* point) except -1 nogil
    cdef int offer(self, const Point* minimum) except -1 nogil
    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil
    cdef double next_hope(self, const Point* point) noexcept nogil
    cdef double next_corner(self, double x) noexcept nogil
    cdef double next_step(self, double x) noexcept nogil
    cdef double winner(self) noexcept nogil
