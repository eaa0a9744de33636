# The times at which a count of failures may jump or bend: the sums of a life's corners.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable


cdef class Breaks:
    cdef Doubles corners, weights, partners  # for each corner, the next break to add it to
    cdef Doubles times, residues, strengths
    cdef bint exhausted
    cdef Pacer* pacer
    cdef double effort

    cdef int prepare(self, SurvivalTable table) except -1 nogil
    cdef int around(self, double t, double* before, double* after) except -1 nogil
    cdef int extend(self) except -1 nogil
