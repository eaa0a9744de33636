# The base of the renewal function and of the law of the count of failures.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from relicore._kernels.common.polynomials cimport TERMS, polynomial, roughness
from relicore._kernels.lifetimes.batch cimport Problems
from relicore._kernels.maintenance.breakpoints cimport Breaks
from relicore._kernels.maintenance.convolution cimport Convolution, Curve, Piece

# Chebyshev points. The last stops short of the end, where the curve may jump.
cdef double NODES[TERMS]


cdef class Marcher(Problems):
    cdef Curve curve
    cdef Convolution convolution
    cdef Breaks breaks

    cdef int prepare(self) except -1 nogil
    cdef int march(self, double start, double horizon) except -1 nogil
    cdef double settle(self, Piece* piece, double width, double room) except -1 nogil
    cdef void restart(self, Piece* piece) noexcept nogil
    cdef double fit(self, Piece* piece) noexcept nogil
    cdef bint is_finished(self, const Piece* piece) noexcept nogil
    cdef int charge(self, double effort) except -1 nogil


cdef inline double just_after(Marcher marcher, const Piece* piece) noexcept nogil:
    """Past any atom that a sum of rounded times should have reached."""
    return piece.low * (1 + 1e-14) if marcher.table.has_atoms else piece.low


cdef inline double excess(const Piece* piece, double allowed) noexcept nogil:
    """Rounding a time moves the curve too, which no narrower piece could mend."""
    cdef double rise = fabs(polynomial(piece.value, 1) - piece.value[0])
    cdef double jitter = min(16 * DBL_EPSILON * piece.low / piece.width, 0.01) * rise
    return roughness(piece.value, TERMS - 1) / (allowed + jitter)
