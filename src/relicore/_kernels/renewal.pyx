"""Curves that are built from left to right, a polynomial piece at a time, to a set tolerance.

M satisfies F(t) = the integral of R(t - y) dM(y): some unit is in service at t. Requiring that at
the nodes of the next piece gives its polynomial. Nothing cancels in this form when t is many
lives, so the pieces grow without bound as M straightens.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, pow

import numpy as np

from relicore._kernels.doubles cimport Doubles
from relicore._kernels.polynomials cimport TERMS, interpolate, polynomial, roughness
from relicore._kernels.survival cimport Panel, failed_in, give_up, locate

cdef enum:
    UNKNOWNS = TERMS - 1

cdef double TOLERANCE = 1e-11
cdef double RARE = 1e-10    # below this F, a second failure is lost in the tolerance
cdef double SLIVER = 2e-13  # the least width of a piece, relative to its time

# Chebyshev points. The last stops short of the end, where the curve may jump.
cdef double[TERMS] NODES = [
    (1 - cos(M_PI * i / UNKNOWNS)) / 2 * (1 - 1e-6) for i in range(TERMS)
]


cdef class Marcher(Problems):
    def __init__(self, table, bint of_survival):
        super().__init__(table)
        self.curve, self.convolution, self.breaks = Curve(), Convolution(table, of_survival), Breaks()

    cdef int prepare(self) except -1 nogil:
        self.convolution.prepare()
        return self.breaks.prepare(self.table)

    cdef int march(self, double start, double horizon) except -1 nogil:
        """The curve is taken as 0 before `start`."""
        cdef double low = start, width = 0, anchor = 0, ahead = 0, growth = 1
        cdef bint broken = True
        cdef Piece* piece
        self.curve.clear()
        if start > 0:
            self.curve.keep(start)
        while low < horizon:
            self.breaks.around(low, &anchor, &ahead)
            ahead, piece = min(ahead, horizon), &self.curve.pieces[self.curve.count]
            piece.corner = low == anchor
            if broken or piece.corner and self.table.has_atoms:
                self.restart(piece)
            if self.is_finished(piece):
                return self.curve.keep(horizon)
            # Widths keep in step with the distance from the last break, where it may be singular.
            width = max(2 * width, self.table.scale) if piece.corner else (
                min(growth * width / (low - width - anchor), 7.0) if 0 < width < 0.9 * (low - anchor)
                else 1
            ) * (low - anchor)
            growth = self.settle(piece, width, ahead - low, piece.corner)
            width, broken = piece.width, growth == 0
            low = ahead if width == ahead - low else low + width
            growth = growth or 1
            self.curve.keep(low)
            self.charge()
        return 0

    cdef double settle(self, Piece* piece, double width, double room, bint singular) except -1 nogil:
        """Narrows the piece until it fits. Returns how much wider it could be, or 0 if it is a
        sliver, which is left flat.
        """
        cdef double least = max(SLIVER * piece.low, 1e-100 * self.table.scale), excess, growth
        cdef int j
        piece.width = room if room < 1.2 * width or not self.table.has_density else width
        while piece.width > least and self.table.has_density:
            excess = self.fit(piece)
            growth = min(0.9 * pow(excess, -1.0 / 12), 2.0)
            if excess <= 1:
                piece.error += roughness(piece.value, UNKNOWNS)
                return growth
            piece.width *= min(growth if growth > 0.1 else 0.1, 0.25 if singular else 0.7)
            self.charge()
        if self.table.has_density:
            piece.width = min(least, room)
        for j in range(1, TERMS):
            piece.value[j] = 0
        return 0

    cdef void restart(self, Piece* piece) noexcept nogil:
        """Sets the value at which the piece starts, and so its jump."""

    cdef double fit(self, Piece* piece) noexcept nogil:
        """Sets the polynomial, and returns its error as a multiple of what is allowed."""
        return INFINITY

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        return False

    cdef int charge(self) except -1 nogil:
        cdef double effort = 100 + self.convolution.effort + self.breaks.effort
        self.convolution.effort = self.breaks.effort = 0
        return self.spend(effort)


cdef inline double _just_after(Marcher marcher, const Piece* piece) noexcept nogil:
    """Past any atom that a sum of rounded times should have reached."""
    return piece.low * (1 + 1e-14) if marcher.table.has_atoms else piece.low


cdef inline double _excess(const Piece* piece, double allowed) noexcept nogil:
    """Rounding a time moves the curve too, which no narrower piece could mend."""
    cdef double rise = fabs(polynomial(piece.value, 1) - piece.value[0])
    cdef double jitter = min(16 * DBL_EPSILON * piece.low / piece.width, 0.01) * rise
    return roughness(piece.value, UNKNOWNS) / (allowed + jitter)


cdef class Renewal(Marcher):
    """Given a time, and the latest of those asked of the same life; gives M."""

    def __init__(self, table):
        super().__init__(table, True)
        self.member = -1

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        cdef double t = given[0], horizon = given[1] * (1 + 1e-9) + 1e-300
        if member != self.member or horizon != self.horizon:
            self.member, self.horizon, self.start = member, horizon, -1
            self.curve.clear()
            self.table.load(member, horizon * (1 + 1e-9))
            self.solve_to(member, horizon)
        if t < self.start:
            out[0] = -expm1(-self.table.law.family.cumulative_hazard(&self.table.law, t))
        elif t < self.curve.edges.data[self.curve.count]:
            out[0] = self.curve.value_at(t)
        else:
            give_up("the renewal function could not be followed as far as that time")
        return 0

    cdef int solve_to(self, Py_ssize_t member, double horizon) except -1 nogil:
        """For the life in the table. Before `start`, M is F."""
        cdef Py_ssize_t p = 0
        if self.table.panels[0].survival == 0:
            give_up("the life is always 0, so there are infinitely many failures")
        while p < self.table.count and (self.table.panels[p + 1].failed <= RARE or p == 0 and self.table.panels[0].failed == 0 and self.table.panels[0].mass[1] > RARE and self.table.panels[0].width < 1e-99 * self.table.scale):
            p += 1
        self.start = self.table.panels[p].low
        self.prepare()
        return self.march(self.start, horizon)

    cdef void restart(self, Piece* piece) noexcept nogil:
        cdef double t = _just_after(self, piece)
        piece.jump = self.shortfall(t) / self.convolution.kernel(t - piece.low)
        piece.value[0] += piece.jump

    cdef double fit(self, Piece* piece) noexcept nogil:
        cdef double[UNKNOWNS][TERMS] rows
        cdef double t
        cdef int i, j
        for i in range(UNKNOWNS):
            t = piece.low + piece.width * NODES[i + 1]
            self.convolution.of_piece(piece, t, rows[i])
            for j in range(UNKNOWNS):
                rows[i][j] *= j + 1
            rows[i][UNKNOWNS] = self.shortfall(t)
            if piece.jump:
                rows[i][UNKNOWNS] -= piece.jump * self.convolution.kernel(t - piece.low)
        _solve(rows, piece.value + 1)
        cdef double end = polynomial(piece.value, 1)
        cdef double size = min(fabs(end), 100 * piece.value[0] + RARE, 1.0)
        return _excess(piece, TOLERANCE * size + 1e-13 * min(fabs(end), 1e6 * (piece.value[0] + 1)) + 1e-300)

    cdef double shortfall(self, double t) noexcept nogil:
        """What the finished pieces leave of F(t)."""
        cdef const Panel* panel = &self.table.panels[locate(self.table, t)]
        return failed_in(panel, t) - self.convolution.of_curve(self.curve, t)


cdef void _solve(double[UNKNOWNS][TERMS] rows, double* x) noexcept nogil:
    """Gaussian elimination with pivoting. The last column is the right-hand side."""
    cdef int i, j, k, pivot
    cdef double factor
    for k in range(UNKNOWNS):
        pivot = k
        for i in range(k + 1, UNKNOWNS):
            if fabs(rows[i][k]) > fabs(rows[pivot][k]):
                pivot = i
        for j in range(k, TERMS):
            rows[k][j], rows[pivot][j] = rows[pivot][j], rows[k][j]
        for i in range(k + 1, UNKNOWNS):
            factor = rows[i][k] / rows[k][k]
            for j in range(k + 1, TERMS):
                rows[i][j] -= factor * rows[k][j]
    for k in range(UNKNOWNS - 1, -1, -1):
        factor = rows[k][UNKNOWNS]
        for j in range(k + 1, UNKNOWNS):
            factor -= rows[k][j] * x[j]
        x[k] = factor / rows[k][k]


@cython.final
cdef class Counts(Marcher):
    """F_n, the chance of n failures or more, as F convolved with F_(n-1)."""

    cdef Curve previous
    cdef double top  # F_n at the horizon

    def __init__(self, table):
        super().__init__(table, False)
        self.previous = Curve()

    def at_least(self, Py_ssize_t member, const double[::1] times, Py_ssize_t most):
        """A row for n = 1, 2, ... until they are negligible, and their absolute error."""
        cdef double horizon = np.max(times) * (1 + 1e-9) + 1e-300, first = 0, error = 1e-13
        cdef double[::1] row
        cdef Py_ssize_t i
        rows = []
        self.effort = 0
        with nogil:
            self.table.load(member, horizon * (1 + 1e-9))
            if not horizon < most * self.table.uptime(horizon):
                give_up("there are too many failures by that time to list their probabilities")
            self.prepare()
            self.curve.clear()
            self.curve.pieces[0].jump = self.curve.pieces[0].value[0] = 1
            self.curve.keep(horizon)
        while True:
            self.previous, self.curve = self.curve, self.previous
            self.top = self.convolution.of_curve(self.previous, horizon * (1 - 1e-10))
            first = first or self.top
            if self.top <= 1e-18 * first + 1e-280:
                return rows, error
            row = np.empty(times.shape[0])
            with nogil:
                self.march(self.find_start(), horizon)
                for i in range(times.shape[0]):
                    row[i] = self.convolution.of_curve(self.previous, times[i] * (1 + 1e-14 * self.table.has_atoms))
                self.charge()
            error += self.curve.pieces[self.curve.count].error / 10
            rows.append(np.asarray(row))

    cdef double find_start(self) noexcept nogil:
        """The last edge of the previous curve, or of the life, before which F_n is negligible."""
        cdef const Doubles* edges = &self.previous.edges if self.previous.count > 1 else &self.table.edges
        cdef Py_ssize_t p = 0
        while p + 2 < edges.size and (
            self.convolution.of_curve(self.previous, edges.data[p + 1]) < 1e-20 * self.top
            or edges.data[p + 1] < 1e-99 * self.table.scale
        ):
            p += 1
        return edges.data[p]

    cdef void restart(self, Piece* piece) noexcept nogil:
        cdef double start = self.convolution.of_curve(self.previous, _just_after(self, piece))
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
        return _excess(piece, TOLERANCE * size + 1e-18 * self.top)

    cdef bint is_finished(self, const Piece* piece) noexcept nogil:
        return piece.value[0] > self.top - 1e-14 * self.top
