# A batch of problems about lifetimes, and the one-dimensional searches that the policies share.

from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable


cdef class Problems:
    cdef SurvivalTable table
    cdef Py_ssize_t index  # of the problem in hand
    cdef double effort     # spent on it, in units of about 10 ns
    cdef readonly dict failures

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil
    cdef int spend(self, double effort) except -1 nogil
    cdef int load_whole(self, Py_ssize_t member) except -1 nogil

    cdef int evaluate(self, double x, Point* point) except -1 nogil
    cdef int find_minimum(self, Point* low, Point* high, Point* found) except -1 nogil
    cdef int find_level(self, Point* low, Point* high, double level) except -1 nogil
