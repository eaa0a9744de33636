# The times at which a count of failures may jump or bend: the sums of a life's corners.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable


cdef class Breakpoints:
    cdef Doubles corners    # of the life
    cdef Doubles weights    # for each corner, the factor by which it hands on a strength
    cdef Doubles partners   # for each corner, the index of the next breakpoint to add it to
    cdef Doubles times      # the breakpoints found so far, in rising order
    cdef Doubles residues   # for each of those, what rounding took from its time
    cdef Doubles strengths  # for each of those, roughly the size of its jump or bend
    cdef bint exhausted     # there are no more
    cdef Pacer* pacer
    cdef double effort

    cdef int prepare(self, SurvivalTable table) except -1 nogil
    cdef int around(self, double t, double* before, double* after) except -1 nogil
    cdef int extend(self) except -1 nogil
