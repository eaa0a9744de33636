# A rising curve as polynomials on pieces, and its convolution with a life's F or R.

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.polynomials cimport TERMS
from relicore._kernels.lifetimes.survival_table cimport SurvivalTable

cdef struct Piece:
    double low, width
    double jump   # at `low`
    double error  # of this piece and all before it
    bint corner   # `low` is a breakpoint
    bint flat     # the curve does not rise within the piece
    double value[TERMS]  # a polynomial in u, which runs from 0 to 1 across the piece
    double rise[TERMS]  # the derivative by u
    double head[TERMS]  # the moments of t/low, under the curve's rise before `low`


cdef class Curve:
    cdef Piece* pieces  # `count` of them, and the start of the next
    cdef Doubles edges  # the low end of each of those
    cdef Py_ssize_t count, room

    cdef int clear(self) except -1 nogil
    cdef int keep(self, double high) except -1 nogil
    cdef int open_piece(self, double low) except -1 nogil
    cdef const Piece* piece_at(self, double t) noexcept nogil
    cdef double value_at(self, double t) noexcept nogil
    cdef double slope_at(self, double t) noexcept nogil


cdef class Convolution:
    cdef SurvivalTable table
    cdef bint of_survival  # K is R, and otherwise F
    cdef Doubles heads  # for each panel, the moments of t/low under K(t)dt before it
    cdef double effort

    cdef int prepare(self) except -1 nogil
    cdef double kernel(self, double t) noexcept nogil
    cdef double of_curve(self, Curve curve, double t) noexcept nogil
    cdef double of_head(self, const Piece* piece, Py_ssize_t p, double t) noexcept nogil
    cdef double of_piece(self, const Piece* piece, double t, double* moments) noexcept nogil
