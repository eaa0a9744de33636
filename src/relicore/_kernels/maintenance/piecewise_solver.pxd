# The base of the renewal function and of the law of the count of failures.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from relicore._kernels.common.polynomials cimport TERMS, polynomial, roughness
from relicore._kernels.lifetimes.batch cimport BatchSolver
from relicore._kernels.maintenance.breakpoints cimport Breakpoints
from relicore._kernels.maintenance.convolution cimport Convolution, Curve, Piece

# Chebyshev points. The last stops short of the end, where the curve may jump.
cdef double NODES[TERMS]

cdef double PAST_END        # a ratio of times, so that a curve outlasts the last time that is read
cdef double PAST_ATOM       # a ratio of times that is more than the rounding of a sum of lives
cdef double SINGULAR_START  # in medians, the time before which the table does not resolve a life


cdef class PiecewiseSolver(BatchSolver):
    cdef Curve curve
    cdef Convolution convolution
    cdef Breakpoints breakpoints

    cdef int prepare(self) except -1 nogil
    cdef int build_curve(self, double start, double horizon) except -1 nogil
    cdef double choose_width(self, Piece* piece, double width, double room) except -1 nogil
    cdef void restart(self, Piece* piece) noexcept nogil
    cdef double fit(self, Piece* piece) noexcept nogil
    cdef bint is_finished(self, const Piece* piece) noexcept nogil
    cdef int charge(self, double effort) except -1 nogil


cdef inline double just_after(PiecewiseSolver solver, const Piece* piece) noexcept nogil:
    """Return the piece's start, moved past any atom that a sum of rounded times should reach."""
    return piece.low * PAST_ATOM if solver.table.has_atoms else piece.low


cdef inline double past(double t) noexcept nogil:
    """Return a horizon that is safely later than t, even if t is 0."""
    return t * PAST_END + 1e-300


cdef inline double misfit_of(const Piece* piece, double allowed) noexcept nogil:
    """Return the error of a piece's polynomial, as a multiple of what is allowed.

    Rounding a time moves the curve too, which no narrower piece could mend, so that is allowed.
    """
    cdef double rise = fabs(polynomial(piece.value, 1) - piece.value[0])
    cdef double jitter = min(16 * DBL_EPSILON * piece.low / piece.width, 0.01) * rise
    return roughness(piece.value, TERMS - 1) / (allowed + jitter)
