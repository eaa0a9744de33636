"""The renewal function M, the expected number of failures by time t, by collocation.

M satisfies F(t) = the integral of R(t - y) dM(y): if the first unit has failed, then the one in
service at t was put in at some failure y and has lasted since. The curve is built a polynomial
piece at a time, as `piecewise_solver.pyx` describes. Requiring that equation at the nodes of the
next piece gives a small linear system for its coefficients. Nothing cancels in this form when t is
many lives, so the pieces grow without bound as M straightens.
"""

from libc.math cimport expm1, fabs

from relicore._kernels.common.polynomials cimport TERMS, polynomial
from relicore._kernels.lifetimes.batch cimport field_names
from relicore._kernels.lifetimes.survival_table cimport Panel, failed_in, give_up, locate
from relicore._kernels.maintenance.convolution cimport Piece
from relicore._kernels.maintenance.piecewise_solver cimport (
    NODES, PAST_END, SINGULAR_START, just_after, misfit_of, past
)

cdef enum:
    UNKNOWNS = TERMS - 1  # of a piece, whose starting value is known

cdef double TOLERANCE = 1e-11  # on a piece's last term: relative while M is below 1, then absolute
cdef double RARE = 1e-10  # below this F, a second failure is lost in the tolerance
cdef double ROUNDING = 1e-13  # the relative error of M that no narrower piece could mend
cdef double MOST_UNRESOLVED = 3e-5  # the probability in a flat first panel; its square is lost

cdef struct Problem:
    double t
    double latest  # of the times asked of the same life, so that one curve serves them all

cdef struct Solution:
    double failures  # M(t)


cdef class Renewal(PiecewiseSolver):
    """Finds M at each time, and keeps the last life's curve for the next problem."""

    inputs, outputs = field_names(Problem(0, 0)), field_names(Solution(0))

    def __init__(self, table):
        super().__init__(table, True)
        self.member = -1

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Problem* problem = <const Problem*>given
        cdef Solution* solution = <Solution*>out
        cdef double t = problem.t, horizon = past(problem.latest)
        if member != self.member or horizon != self.horizon:
            self.member, self.horizon, self.start = member, horizon, -1
            self.curve.clear()
            self.table.load(member, horizon * PAST_END)
            self.solve_to(member, horizon)
        if t < self.start:
            solution.failures = -expm1(-self.table.law.family.cumulative_hazard(&self.table.law, t))
        elif t < self.curve.edges.data[self.curve.count]:
            solution.failures = self.curve.value_at(t)
        else:
            give_up("the renewal function could not be followed as far as that time")
        return 0

    cdef int solve_to(self, Py_ssize_t member, double horizon) except -1 nogil:
        """Build the curve of the life in the table, from `start` to the horizon."""
        cdef const Panel* first = self.table.panels
        if first.survival == 0:
            give_up("the life is always 0, so there are infinitely many failures")
        # A density that is too singular at 0 for any polynomial leaves a flat first panel.
        cdef Py_ssize_t p = first.failed == 0 and first.width < SINGULAR_START * self.table.scale
        if p and first.mass[1] > MOST_UNRESOLVED:
            give_up("too many lives are under 1e-100 of the median, as with a shape below 0.05")
        while p < self.table.count and self.table.panels[p + 1].failed <= RARE:
            p += 1
        self.start = self.table.panels[p].low
        self.prepare()
        return self.build_curve(self.start, horizon)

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
        cdef double rounding = ROUNDING * min(end, 1e6 * (start + 1)) + 1e-300
        return misfit_of(piece, TOLERANCE * min(end, 100 * start + RARE, 1.0) + rounding)

    cdef double shortfall(self, double t) noexcept nogil:
        """Return the part of F(t) that the finished pieces do not account for."""
        cdef const Panel* panel = &self.table.panels[locate(self.table, t)]
        return failed_in(panel, t) - self.convolution.of_curve(self.curve, t)


cdef void _solve(double[UNKNOWNS][TERMS] rows, double* x) noexcept nogil:
    """Solve by Gaussian elimination with pivoting. The last column is the right-hand side."""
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
