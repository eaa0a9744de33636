"""The law of the number of failures, by convolving a life with itself."""

cimport cython
from libc.math cimport fabs

import numpy as np

from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.polynomials cimport TERMS, interpolate
from relicore._kernels.lifetimes.survival_table cimport give_up
from relicore._kernels.maintenance.convolution cimport Curve, Piece
from relicore._kernels.maintenance.piecewise_solver cimport NODES, Marcher, excess, just_after

cdef double TOLERANCE = 1e-11
cdef const char* TOO_MANY = "there are too many failures by that time to list their probabilities"


@cython.final
cdef class Counts(Marcher):
    """F_n, the chance of n failures or more, as F convolved with F_(n-1)."""

    cdef Curve previous
    cdef double top, first  # F_n and F_1 at the horizon

    def __init__(self, table):
        super().__init__(table, False)
        self.previous = Curve()

    def at_least(self, Py_ssize_t member, const double[::1] times, Py_ssize_t most):
        """A row for n = 1, 2, ... until they are negligible, and their absolute error."""
        cdef double horizon = np.max(times) * (1 + 1e-9) + 1e-300, error = 1e-13
        cdef double[::1] row
        rows = []
        with nogil:
            self.begin(member, horizon, most)
        while True:
            self.previous, self.curve = self.curve, self.previous
            self.top = self.convolution.of_curve(self.previous, horizon * (1 - 1e-10))
            self.first = self.first if rows else self.top
            if self.top <= 1e-18 * self.first + 1e-280:
                return rows, error
            if len(rows) == most:
                give_up(TOO_MANY)
            row = np.empty(times.shape[0])
            with nogil:
                self.march(self.find_start(), horizon)
                self.read(times, row)
            error += self.curve.pieces[self.curve.count].error / 10
            rows.append(np.asarray(row))

    cdef int begin(self, Py_ssize_t member, double horizon, Py_ssize_t most) except -1 nogil:
        """Makes the curve F_0, which is 1 from the start."""
        self.effort = 0
        self.table.load(member, horizon * (1 + 1e-9))
        if not horizon < most * self.table.uptime(horizon):
            give_up(TOO_MANY)
        self.prepare()
        self.curve.clear()
        self.curve.pieces[0].jump = self.curve.pieces[0].value[0] = 1
        return self.curve.keep(horizon)

    cdef int read(self, const double[::1] times, double[::1] row) except -1 nogil:
        """From the convolution, which unlike the curve is accurate where it is tiny."""
        cdef double just_past = 1 + 1e-14 * self.table.has_atoms
        cdef Py_ssize_t i
        for i in range(times.shape[0]):
            row[i] = self.convolution.of_curve(self.previous, times[i] * just_past)
            self.charge(0)
        return 0

    cdef double find_start(self) noexcept nogil:
        """The last edge of the previous curve, or of the life, before which F_n is negligible."""
        cdef const Doubles* edges = &self.previous.edges
        cdef Py_ssize_t p = 0
        if self.previous.count == 1:
            edges = &self.table.edges
        while p + 2 < edges.size and (
            self.convolution.of_curve(self.previous, edges.data[p + 1]) < 1e-20 * self.top
            or edges.data[p + 1] < 1e-99 * self.table.scale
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
        return excess(piece, TOLERANCE * size + 1e-18 * self.top + 1e-22 * self.first)

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        return piece.value[0] > self.top - 1e-14 * self.top
