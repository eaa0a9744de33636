# The base of every kernel that solves a batch of problems, each about one lifetime.

from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable


cdef class BatchSolver:
    cdef SurvivalTable table
    cdef Py_ssize_t index        # of the problem in hand
    cdef double effort           # spent on it, in units of about 10 ns
    cdef readonly dict failures  # why each unsolved problem was given up, by its index

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil
    cdef int spend(self, double effort) except -1 nogil
    cdef int load_whole(self, Py_ssize_t member) except -1 nogil

    # A solver that searches along one variable supplies `evaluate`, for the other two to call.
    cdef int evaluate(self, double x, Point* point) except -1 nogil
    cdef int find_minimum(self, Point* low, Point* high, Point* found) except -1 nogil
    cdef int find_level(self, Point* low, Point* high, double level) except -1 nogil


cdef inline tuple field_names(dict example):
    """Return the names of a struct's fields in order. Cython passes any struct as a dict."""
    return tuple(example)
