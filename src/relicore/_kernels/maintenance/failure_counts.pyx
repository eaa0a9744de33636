"""The distribution of the number of failures, by convolving a life with itself.

There are n failures or more by time t if the sum of n lives is at most t. That chance, F_n, is F
convolved with F_(n-1). Each F_n is built as a curve of polynomial pieces from the one before, as
`piecewise_solver.pyx` describes, until it is negligible at the latest time asked for.
"""

cimport cython
from libc.math cimport fabs

import numpy as np

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.polynomials cimport TERMS, interpolate
from relicore._kernels.lifetimes.survival_table cimport give_up
from relicore._kernels.maintenance.convolution cimport Curve, Piece
from relicore._kernels.maintenance.piecewise_solver cimport (
    NODES, PAST_ATOM, PAST_END, SINGULAR_START, PiecewiseSolver, just_after, misfit_of, past
)

cdef double TOLERANCE = 1e-11    # relative, on a piece's last term
cdef double TABLE_ERROR = 1e-13  # absolute, of the life's own probabilities
cdef double INSIDE_END = 1 - 1e-10  # takes the horizon to a time that the curve covers
cdef double FLAT = 1e-14  # a curve within this share of its last value has stopped rising

# Shares of a curve's last value. The list ends when F_n is below the first share of F_1, or is near
# underflow. A piece may be out by the first share of F_n and the third of F_1. A curve starts where
# it reaches the second share of F_n.
cdef double NEGLIGIBLE = 1e-18, START = 1e-20, UNSEEN = 1e-22
cdef double UNDERFLOW = 1e-280
cdef const char* TOO_MANY = "there are too many failures by that time to list their probabilities"


@cython.final
cdef class FailureCounts(PiecewiseSolver):
    """Finds F_n for one n after another. `curve` is F_n, and `previous` is F_(n-1)."""

    cdef Curve previous
    cdef double top, first  # F_n and F_1 at the horizon

    def __init__(self, table):
        super().__init__(table, False)
        self.previous = Curve()

    def at_least(self, Py_ssize_t member, const double[::1] times, Py_ssize_t most):
        """Return a row of F_n at the times for n = 1, 2, ..., and the rows' absolute error.

        It raises `Unsolved` if more than `most` rows are not negligible.
        """
        cdef double horizon = past(np.max(times)), error = TABLE_ERROR
        cdef double[::1] row
        rows = []
        with nogil:
            self.begin(member, horizon, most)
        while True:
            self.previous, self.curve = self.curve, self.previous
            self.top = self.convolution.of_curve(self.previous, horizon * INSIDE_END)
            self.first = self.first if rows else self.top
            if self.top <= NEGLIGIBLE * self.first + UNDERFLOW:
                return rows, error
            if len(rows) == most:
                give_up(TOO_MANY)
            row = np.empty(times.shape[0])
            with nogil:
                self.build_curve(self.find_start(), horizon)
                self.read(times, row)
            error += self.curve.pieces[self.curve.count].error / 10
            rows.append(np.asarray(row))

    cdef int begin(self, Py_ssize_t member, double horizon, Py_ssize_t most) except -1 nogil:
        """Load the life, and make the curve F_0, which is 1 from the start."""
        self.effort = 0
        self.table.load(member, horizon * PAST_END)
        if not horizon < most * self.table.uptime(horizon):
            give_up(TOO_MANY)
        self.prepare()
        self.curve.clear()
        self.curve.pieces[0].jump = self.curve.pieces[0].value[0] = 1
        return self.curve.keep(horizon)

    cdef int read(self, const double[::1] times, double[::1] row) except -1 nogil:
        """Fill a row from the convolution, which unlike the curve is accurate where it is tiny."""
        cdef double just_past = PAST_ATOM if self.table.has_atoms else 1
        cdef Py_ssize_t i
        for i in range(times.shape[0]):
            row[i] = self.convolution.of_curve(self.previous, times[i] * just_past)
            self.charge(0)
        return 0

    cdef double find_start(self) noexcept nogil:
        """Return the last edge, of the previous curve or the life, up to which F_n is tiny."""
        cdef const Doubles* edges = &self.previous.edges
        cdef Py_ssize_t p = 0
        if self.previous.count == 1:
            edges = &self.table.edges
        while p + 2 < edges.size and (
            self.convolution.of_curve(self.previous, edges.data[p + 1]) < START * self.top
            or edges.data[p + 1] < SINGULAR_START * self.table.scale
        ):
            p += 1
        return edges.data[p]

    cdef void restart(self, Piece* piece) noexcept nogil:
        cdef double start = self.convolution.of_curve(self.previous, just_after(self, piece))
        piece.jump, piece.value[0] = start - piece.value[0], start

    cdef double fit(self, Piece* piece) noexcept nogil:
        cdef double[TERMS] places
        cdef double t
        cdef int i
        places[0] = 0
        for i in range(1, TERMS):
            t = piece.low + piece.width * NODES[i]
            places[i] = (t - piece.low) / piece.width
            piece.value[i] = self.convolution.of_curve(self.previous, t)
        cdef double size = fabs(piece.value[TERMS // 2])
        interpolate(places, piece.value, TERMS)
        return misfit_of(piece, TOLERANCE * size + NEGLIGIBLE * self.top + UNSEEN * self.first)

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        return piece.value[0] > self.top - FLAT * self.top
