"""Quadrature rules for a law: nodes and weights that stand for its distribution in an integral.

Gauss-Legendre panels are split until the density is a polynomial on each. Where it never is, at a
singularity or a jump, the last sliver becomes one node. The density is built from the hazard
alone, so an old unit's rule is accurate although its cumulative hazard is too large to subtract.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, fabs, isnan
from libc.stdlib cimport free

import numpy as np
from numpy.polynomial import legendre

from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.vector_math cimport next_legendre
from relicore._kernels.lifetimes.law cimport (
    DISCRETE, LARGE_HAZARD, UNIFORM, Law, Laws, residual_life
)

from relicore._user_code import Relay

cdef enum:
    ORDER = 16
    MAX_DEPTH = 600
    MAX_NODES = 20_000_000

PANEL_ORDER = ORDER

# On a panel from 0 to 1: the rule, the weights that integrate up to each node, and those that give
# the two highest Legendre coefficients.
cdef double[ORDER] NODES, WEIGHTS
cdef double[ORDER][ORDER] PARTIAL
cdef double[2][ORDER] HIGHEST


cdef _fill_tables():
    x, w = legendre.leggauss(ORDER)
    to_series = legendre.legvander(x, ORDER - 1).T * w * (np.arange(ORDER)[:, None] + 0.5)
    partial = legendre.legval(x, legendre.legint(to_series, lbnd=-1)) / 2
    for i in range(ORDER):
        NODES[i], WEIGHTS[i] = (x[i] + 1) / 2, w[i] / 2
        HIGHEST[0][i], HIGHEST[1][i] = to_series[ORDER - 2, i], to_series[ORDER - 1, i]
        for j in range(ORDER):
            PARTIAL[i][j] = partial[i, j]


_fill_tables()


@cython.final
cdef class RuleMaker:
    """Rules for the time that one member of `laws` has left to run, for one thread."""

    cdef Laws owner
    cdef Law law
    cdef const double[::1] corners
    cdef bint repeating    # the measure is dH, as under minimal repair, and not the first failure
    cdef double age
    cdef double reached    # H at the end of the last panel
    cdef double exposure   # the same since `age`, without the cancellation
    cdef double frequency  # how fast an integrand may vary
    cdef double negligible
    cdef double* nodes
    cdef double* weights
    cdef Py_ssize_t count, room
    cdef list edges

    def __init__(self, Laws laws, Py_ssize_t member, const double[::1] corners):
        self.owner, self.law, self.corners = laws, laws.member(member), corners

    def __dealloc__(self):
        free(self.nodes)
        free(self.weights)

    def rule(self, double age, const double[::1] edges):
        """Its nodes, rising, its weights, and the probability of outlasting the last edge.

        `edges` start at 0, and are close enough for the integrand to be smooth between them.
        """
        self.cover(age, edges, False)
        nodes, weights = np.empty(self.count), np.empty(self.count)
        cdef double[::1] x = nodes, w = weights
        for i in range(self.count):
            x[i], w[i] = self.nodes[i], self.weights[i]
        return nodes, weights, exp(-self.exposure)

    def panel_edges(self, double age, const double[::1] edges, bint repeating):
        """`edges` with those added that the density needs or, if `repeating`, the hazard."""
        self.edges = [0.0]
        try:
            self.cover(age, edges, repeating)
            return np.array(self.edges)
        finally:
            self.edges = None

    def moments(self, const double[::1] ages, const double[::1] delays, const double[::1] edges):
        """out[i, panel, degree]: Legendre moments of delays[i] plus the time left from ages[i]."""
        out = np.zeros((ages.shape[0], edges.shape[0] - 1, ORDER))
        cdef double[:, :, ::1] moments = out
        cdef Py_ssize_t i, panel, last = edges.shape[0] - 1
        cdef double low, high
        with Relay(), nogil:
            for i in range(ages.shape[0]):
                self.begin(ages[i], edges[last] - delays[i], last, False)
                for panel in range(last):
                    low, high = edges[panel] - delays[i], edges[panel + 1] - delays[i]
                    if high > 0 and self.survival() > self.negligible:
                        self.count = 0
                        self.add_span(max(low, 0.0), high)
                        self.add_moments(low, high, &moments[i, panel, 0])
        return out

    cdef int cover(self, double age, const double[::1] edges, bint repeating) except -1:
        cdef Py_ssize_t panel, last = edges.shape[0] - 1
        with Relay(), nogil:
            self.begin(age, edges[last], last, repeating)
            for panel in range(last):
                if self.survival() > self.negligible:
                    self.add_span(edges[panel], edges[panel + 1])
        return 0

    cdef void begin(
        self, double age, double reach, Py_ssize_t panels, bint repeating
    ) noexcept nogil:
        cdef double unused = 0
        cdef double typical = residual_life(&self.law, age, 1, &unused)
        self.age, self.repeating, self.exposure, self.count = age, repeating, 0, 0
        self.reached = self.cumulative(0) if age > 0 else 0
        self.frequency = ORDER * panels / reach
        if typical > 0:  # the mean must come out right even if a life is over in a flash
            self.frequency = max(self.frequency, 1 / typical)
        self.negligible = 1e-17
        if self.reached < 1:  # then a small chance of failing within reach is known accurately
            self.negligible *= -expm1(self.reached - self.cumulative(reach))

    cdef inline double cumulative(self, double time) noexcept nogil:
        return self.law.family.cumulative_hazard(&self.law, self.age + time)

    cdef inline double survival(self) noexcept nogil:
        return 1 if self.repeating else exp(-self.exposure)

    cdef int add_span(self, double low, double high) except -1 nogil:
        cdef Py_ssize_t i
        cdef double corner
        if self.reached == INFINITY:  # older than any life
            return self.add_sliver(low, INFINITY)
        if self.law.family.kind == DISCRETE:
            return self.add_atoms(high)
        for i in range(self.corners.shape[0]):
            corner = self.corners[i] - self.age
            if low < corner < high:
                self.add_panel(low, corner, 0)
                low = corner
        return self.add_panel(low, high, 0)

    cdef int add_atoms(self, double high) except -1 nogil:
        cdef Py_ssize_t atom, atoms = <Py_ssize_t>self.law.parameters[0]
        cdef const double* values = self.law.parameters + 1
        for atom in range(atoms):
            if values[atom] - self.age <= high and values[atoms + atom] > self.reached:
                self.add_sliver(values[atom] - self.age, values[atoms + atom])
        return 0

    cdef int add_panel(self, double low, double high, int depth) except -1 nogil:
        if not self.survival() > self.negligible:
            return 0
        cdef double end = self.cumulative(high), gain = end - self.reached
        if isnan(end):
            raise FloatingPointError("a lifetime could not be evaluated")
        cdef bint ancient = self.reached > LARGE_HAZARD
        if ancient:  # the difference has lost its digits
            gain = (high - low) * self.law.family.hazard(&self.law, self.age + (low + high) / 2)
        if self.law.family.kind == UNIFORM and not self.repeating:
            return self.add_flat(low, high, end)
        if gain < (INFINITY if self.repeating else 12) and self.add_if_smooth(low, high, end):
            return 0
        # Singularities are mostly at the start, where it pays to close in faster.
        cdef double middle = low + (high - low) * (0.25 if low == 0 else 0.5)
        cdef double mass = gain if self.repeating else self.survival() * -expm1(-gain)
        cdef double blur = max((high - low) * self.frequency, gain if self.repeating else 0)
        if (
            mass * min(blur, 1.0) <= self.negligible or depth == MAX_DEPTH
            or not (ancient or self.age + low < self.age + middle < self.age + high)
        ):
            self.add_sliver((low + high) / 2, end)
            return self.note_edge(high)
        self.add_panel(low, middle, depth + 1)
        return self.add_panel(middle, high, depth + 1)

    cdef int add_if_smooth(self, double low, double high, double end) except -1 nogil:
        cdef double[ORDER] hazards, gathered, density
        cdef double width = high - low, gain = end - self.reached, total = 0
        cdef int i, j
        for i in range(ORDER):
            hazards[i] = width * self.law.family.hazard(
                &self.law, self.age + (low + width * NODES[i])
            )
            total += WEIGHTS[i] * hazards[i]
            gathered[i] = 0
        # What rounding a time does to the hazard, and then to its integral.
        cdef double jitter = 64 * DBL_EPSILON * (self.age + high) / width
        cdef double noise = jitter * fabs(hazards[ORDER - 1] - hazards[0]) + 1e-290
        if not fabs(total - gain) <= 1e-11 * gain + 64 * DBL_EPSILON * end + jitter * total + noise:
            return False
        for i in range(0 if self.repeating else ORDER):
            for j in range(ORDER):
                gathered[j] += PARTIAL[i][j] * hazards[i]
        for i in range(ORDER):
            density[i] = hazards[i] * exp(-gathered[i])
        if not _roughness(density) <= 1e-6 * total + min(noise, 1e-3 * total + 1e-290) < INFINITY:
            return False
        if self.reached > 100 * total or total == 0:
            gain = total
        cdef double scale = self.survival() * (gain / total if total > 0 else 0)
        for i in range(ORDER if total > 0 else 0):
            self.append(low + width * NODES[i], scale * WEIGHTS[i] * density[i])
        self.exposure += gain
        self.reached = end
        self.note_edge(high)
        return True

    cdef int add_flat(self, double low, double high, double end) except -1 nogil:
        cdef double mass = self.survival() * -expm1(self.reached - end)
        cdef int i
        for i in range(ORDER if mass > 0 else 0):
            self.append(low + (high - low) * NODES[i], mass * WEIGHTS[i])
        self.exposure += end - self.reached
        self.reached = end
        return self.note_edge(high)

    cdef int add_sliver(self, double time, double end) except -1 nogil:
        cdef double gain = end - self.reached if end < INFINITY else INFINITY
        self.append(time, self.survival() * -expm1(-gain))
        self.exposure += gain
        self.reached = end
        return 0

    cdef int append(self, double node, double weight) except -1 nogil:
        if self.count == self.room:
            if self.room > MAX_NODES:
                raise FloatingPointError("a lifetime is too irregular to integrate")
            self.nodes = <double*>resized(self.nodes, 2 * self.room + 256, sizeof(double))
            self.weights = <double*>resized(self.weights, 2 * self.room + 256, sizeof(double))
            self.room = 2 * self.room + 256
        self.nodes[self.count], self.weights[self.count] = node, weight
        self.count += 1
        return 0

    cdef int note_edge(self, double edge) except -1 nogil:
        if self.edges is not None:
            with gil:
                self.edges.append(edge)
        return 0

    cdef void add_moments(self, double low, double high, double* out) noexcept nogil:
        cdef double x, previous, current
        cdef Py_ssize_t i
        cdef int degree
        for i in range(self.count):
            x = (2 * self.nodes[i] - low - high) / (high - low)
            previous, current = 0, self.weights[i]
            for degree in range(ORDER):
                out[degree] += current
                previous, current = current, next_legendre(degree, x, current, previous)


cdef inline double _roughness(const double* values) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int i
    for i in range(ORDER):
        even += HIGHEST[0][i] * values[i]
        odd += HIGHEST[1][i] * values[i]
    return fabs(even) + fabs(odd)
