"""The renewal function, by collocation.

M satisfies F(t) = the integral of R(t - y) dM(y): some unit is in service at t. Requiring that at
the nodes of the next piece gives its polynomial. Nothing cancels in this form when t is many
lives, so the pieces grow without bound as M straightens.
"""

from libc.math cimport expm1, fabs

from relicore._kernels.common.polynomials cimport TERMS, polynomial
from relicore._kernels.lifetimes.survival_table cimport Panel, failed_in, give_up, locate
from relicore._kernels.maintenance.convolution cimport Piece
from relicore._kernels.maintenance.piecewise_solver cimport NODES, excess, just_after

cdef enum:
    UNKNOWNS = TERMS - 1

cdef double TOLERANCE = 1e-11
cdef double RARE = 1e-10  # below this F, a second failure is lost in the tolerance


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
        cdef const Panel* first = self.table.panels
        if first.survival == 0:
            give_up("the life is always 0, so there are infinitely many failures")
        # A density that is too singular at 0 for any polynomial leaves a flat first panel.
        cdef Py_ssize_t p = first.failed == 0 and first.width < 1e-99 * self.table.scale
        if p and first.mass[1] > 3e-5:
            give_up("too many lives are under 1e-100 of the median, as with a shape below 0.05")
        while p < self.table.count and self.table.panels[p + 1].failed <= RARE:
            p += 1
        self.start = self.table.panels[p].low
        self.prepare()
        return self.march(self.start, horizon)

    cdef void restart(self, Piece* piece) noexcept nogil:
        cdef double t = just_after(self, piece)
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
        # A wild fit must not earn itself a loose tolerance, so its start limits its size.
        cdef double start = piece.value[0], end = fabs(polynomial(piece.value, 1))
        cdef double rounding = 1e-13 * min(end, 1e6 * (start + 1)) + 1e-300
        return excess(piece, TOLERANCE * min(end, 100 * start + RARE, 1.0) + rounding)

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
