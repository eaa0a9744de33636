"""The convolution of a rising curve C with K, a life's F or R: the integral of K(t - y) dC(y).

Both are stored as polynomials, K on the panels of a survival table and C on pieces. The integral is
cut wherever either factor changes polynomial, and each part takes a Gauss rule.

Both factors may be singular at 0, where their panels shrink over many decades, and a rule for each
would be slow. But the integral of a polynomial against any measure needs only that measure's
moments. So each factor keeps the moments of its *head*, which is everything before a given panel or
piece. A head that lies within one polynomial of the other factor is then taken at once.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.common.double_list cimport resize
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.polynomials cimport (
    GAUSS_NODES, GAUSS_WEIGHTS, POINTS, add_moments, dot, polynomial, shift_moments
)
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, failed_in, give_up, locate, survival_in
)

cdef enum:
    MAX_PIECES = 200_000  # of a curve, which is about 85 MB

cdef double PAST_JUMP = 1 + 1e-14  # a ratio of times that is more than the rounding of a sum


@cython.final
cdef class Curve:
    def __dealloc__(self):
        free(self.pieces)
        free(self.edges.data)

    cdef int clear(self) except -1 nogil:
        self.count = 0
        return self.open_piece(0)

    cdef int open_piece(self, double low) except -1 nogil:
        """Start an empty piece after the finished ones."""
        if self.count == MAX_PIECES:
            give_up("the count of failures has more than 200,000 jumps or bends by that time")
        if self.count == self.room:
            self.pieces = <Piece*>resized(self.pieces, 2 * self.room + 64, sizeof(Piece))
            self.room = 2 * self.room + 64
        resize(&self.edges, self.count + 1)
        memset(&self.pieces[self.count], 0, sizeof(Piece))
        self.pieces[self.count].low = self.edges.data[self.count] = low
        return 0

    cdef int keep(self, double high) except -1 nogil:
        """End the open piece, whose value has been set, and open one that starts at its end."""
        self.count += 1
        self.open_piece(high)
        cdef Piece* piece = &self.pieces[self.count - 1]
        cdef Piece* following = piece + 1
        cdef double[TERMS] own
        cdef int i, j
        piece.width, piece.flat = high - piece.low, True
        for j in range(1, TERMS):
            piece.rise[j - 1] = j * piece.value[j]
            piece.flat &= piece.value[j] == 0
        for i in range(TERMS):
            own[i], following.head[i] = piece.jump if i == 0 else 0, piece.head[i]
            for j in range(0 if piece.flat else TERMS):
                own[i] += piece.rise[j] / (i + j + 1)
        shift_moments(own, piece.low / high, piece.width / high)
        shift_moments(following.head, 0, piece.low / high)
        for i in range(TERMS):
            following.head[i] += own[i]
        following.value[0], following.error = polynomial(piece.value, 1), piece.error
        return 0

    cdef const Piece* piece_at(self, double t) noexcept nogil:
        """Return the piece of a time. A time that is a jump but for rounding comes after it."""
        return self.pieces + count_below(self.edges.data + 1, self.count, t * PAST_JUMP)

    cdef double value_at(self, double t) noexcept nogil:
        cdef const Piece* piece = self.piece_at(t)
        return polynomial(piece.value, max(t - piece.low, 0.0) / piece.width if piece.width else 0)

    cdef double slope_at(self, double t) noexcept nogil:
        cdef const Piece* piece = self.piece_at(t)
        return polynomial(piece.rise, max(t - piece.low, 0.0) / piece.width) / piece.width


@cython.final
cdef class Convolution:
    def __init__(self, SurvivalTable table, bint of_survival):
        self.table, self.of_survival = table, of_survival

    def __dealloc__(self):
        free(self.heads.data)

    cdef int prepare(self) except -1 nogil:
        """Compute the moments of each panel's head, for the life that the table now holds."""
        cdef const Panel* panel
        cdef double* head
        cdef double[TERMS] own
        cdef double sign = -1 if self.of_survival else 1, high
        cdef Py_ssize_t p
        cdef int i, j
        resize(&self.heads, TERMS * (self.table.count + 1))
        memset(self.heads.data, 0, TERMS * sizeof(double))
        for p in range(self.table.count):
            panel, head = &self.table.panels[p], self.heads.data + TERMS * (p + 1)
            high = self.table.edges.data[p + 1]
            for i in range(TERMS):
                own[i] = (panel.survival if self.of_survival else panel.failed) / (i + 1)
                for j in range(1, TERMS):
                    own[i] += sign * panel.mass[j] / (i + j + 1)
            shift_moments(own, panel.low / high, panel.width / high)
            memcpy(head, head - TERMS, TERMS * sizeof(double))
            shift_moments(head, 0, panel.low / high)
            for i in range(TERMS):
                head[i] += panel.width * own[i]
        return 0

    cdef double kernel(self, double t) noexcept nogil:
        """Return K(t)."""
        cdef const Panel* panel = &self.table.panels[locate(self.table, t)]
        return survival_in(panel, t) if self.of_survival else failed_in(panel, t)

    cdef double of_curve(self, Curve curve, double t) noexcept nogil:
        """Return the convolution at t, over all the curve's finished pieces."""
        cdef Py_ssize_t p = locate(self.table, t)
        cdef Py_ssize_t first = count_below(
            curve.edges.data + 1, curve.count, t - self.table.panels[p].low
        )
        cdef const Piece* piece = &curve.pieces[first]
        cdef double total = self.of_head(piece, p, t)
        while piece < curve.pieces + curve.count and piece.low <= t:
            if piece.jump:
                total += piece.jump * self.kernel(t - piece.low)
            if not piece.flat:
                total += self.of_piece(piece, t, NULL)
            self.effort += 3
            piece += 1
        return total

    cdef double of_head(self, const Piece* piece, Py_ssize_t p, double t) noexcept nogil:
        """Integrate over all that comes before this piece, where t - y stays within panel p."""
        cdef const Panel* panel = &self.table.panels[p]
        cdef double[TERMS] moments
        memcpy(moments, piece.head, sizeof(moments))
        shift_moments(moments, (t - panel.low) / panel.width, -piece.low / panel.width)
        self.effort += 20
        if self.of_survival:
            return panel.survival * moments[0] - dot(panel.mass, moments)
        return panel.failed * moments[0] + dot(panel.mass, moments)

    cdef double of_piece(self, const Piece* piece, double t, double* moments) noexcept nogil:
        """Integrate over one piece, up to y = t.

        If the piece's polynomial is not yet known, pass `moments` to get the integral of K times
        each power of u. That may be done only for a t within the piece.
        """
        cdef double reach = t - piece.low, total = 0, top = 1, bottom
        cdef double[POINTS] u, weights
        cdef double[TERMS] own
        cdef double past = reach - piece.width
        cdef Py_ssize_t p = locate(self.table, past if past > 0 else reach)
        cdef const Panel* panel = &self.table.panels[p]
        cdef int i
        # If t is within the piece, t - y runs down to 0, and so takes in the head of K.
        if reach <= piece.width:
            if moments == NULL:
                moments = own
            for i in range(TERMS):
                moments[i] = self.heads.data[TERMS * p + i] / piece.width
            shift_moments(moments, reach / piece.width, -panel.low / piece.width)
            top = (reach - panel.low) / piece.width
        while top > 0 and not (self.of_survival and panel.survival == 0):
            bottom = max((reach - panel.low - panel.width) / piece.width, 0.0)
            _lay_rule(panel, self.of_survival, reach, piece.width, bottom, top, u, weights)
            if moments == NULL:
                total += _apply_rule(piece.rise, u, weights)
            else:
                add_moments(u, weights, moments)
            top, panel = bottom, panel + 1
            self.effort += 15
        return total if moments == NULL else dot(moments, piece.rise)


cdef inline void _lay_rule(
    const Panel* panel, bint of_survival, double reach, double width, double bottom, double top,
    double* u, double* weights,
) noexcept nogil:
    """Lay a Gauss rule for K(reach - u*width) times a polynomial, from u = bottom to top.

    Its short loops are kept apart so that the compiler turns each into vector code.
    """
    cdef double[TERMS] kernel
    cdef double span = top - bottom, per_width = 1 / panel.width
    cdef double start = (reach - panel.low) * per_width, pace = width * per_width
    cdef int i
    for i in range(TERMS):
        kernel[i] = -panel.mass[i] if of_survival else panel.mass[i]
    kernel[0] = panel.survival if of_survival else panel.failed
    for i in range(POINTS):
        u[i] = bottom + span * GAUSS_NODES[i]
        weights[i] = start - pace * u[i]
    for i in range(POINTS):  # rounding can put a node outside a very narrow panel
        weights[i] = weights[i] if weights[i] > 0 else 0
        weights[i] = weights[i] if weights[i] < 1 else 1
    for i in range(POINTS):
        weights[i] = polynomial(kernel, weights[i])
    for i in range(POINTS):
        weights[i] *= span * GAUSS_WEIGHTS[i]


cdef inline double _apply_rule(
    const double* coefficients, const double* u, double* weights
) noexcept nogil:
    cdef double[TERMS] own  # a copy, which the compiler knows that the weights cannot overlap
    cdef double total = 0
    cdef int i
    memcpy(own, coefficients, sizeof(own))
    for i in range(POINTS):
        weights[i] *= polynomial(own, u[i])
    for i in range(POINTS):
        total += weights[i]
    return total
