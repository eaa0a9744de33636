# The renewal function M of a life, and the law of the count of failures.

from relicore._kernels.breaks cimport Breaks
from relicore._kernels.convolution cimport Convolution, Curve, Piece
from relicore._kernels.problems cimport Problems


cdef class Marcher(Problems):
    cdef Curve curve
    cdef Convolution convolution
    cdef Breaks breaks

    cdef int prepare(self) except -1 nogil
    cdef int march(self, double start, double horizon) except -1 nogil
    cdef double settle(self, Piece* piece, double width, double room, bint singular) except -1 nogil
    cdef void restart(self, Piece* piece) noexcept nogil
    cdef double fit(self, Piece* piece) noexcept nogil
    cdef bint is_finished(self, const Piece* piece) noexcept nogil
    cdef int charge(self) except -1 nogil


cdef class Renewal(Marcher):
    cdef Py_ssize_t member
    cdef double horizon, start

    cdef int solve_to(self, Py_ssize_t member, double horizon) except -1 nogil
    cdef double shortfall(self, double t) noexcept nogil
