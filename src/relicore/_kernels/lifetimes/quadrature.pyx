"""Quadrature rules for a law: nodes and weights that stand for its distribution in an integral.

The mean of g(T), where T is the time that a unit of some age has left, is then the weighted sum of
g at the nodes. The caller gives edges between which g is smooth, and the law's corners are added.
The panels are visited from left to right, carrying the cumulative hazard H so far.

On a panel the hazard is sampled at the Gauss-Legendre nodes. The panel is accepted if the samples
integrate to the known rise in H, so that no peak lies between them, and if the density that they
give is close to a polynomial. Otherwise it is split. Where the density never is smooth, at a
singularity or a jump, the last sliver becomes one node. The density is built from the hazard
alone, so an old unit's rule is accurate although its H is too large to subtract.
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
    DISCRETE, LARGE_HAZARD, UNIFORM, Atoms, Law, Laws, atoms_of, residual_life
)

from relicore._user_code import Relay

cdef enum:
    ORDER = 16  # the nodes on each panel
    MAX_DEPTH = 600  # of splitting; 600 quarterings reach the least double
    MAX_NODES = 20_000_000  # bounds the memory of one rule
    MAX_GAIN = 12  # over a larger rise in H, exp(-H) is too steep for one panel
    ROUNDINGS = 64  # a generous count of those in one value of H or of the hazard
    CANCELLING = 100  # a rise in H has lost two digits if H is this many times as large

cdef double NEGLIGIBLE = 1e-17  # a share of the probability that is lost in rounding
cdef double GAIN_TOLERANCE = 1e-11  # between the integral of the hazard and the rise in H
# For the last Legendre coefficients. The rule is exact to twice their degree, so its error is
# about the square of this.
cdef double ROUGHNESS_TOLERANCE = 1e-6
cdef double MAX_NOISE = 1e-3  # the most roughness that is put down to rounding
cdef double NEAR_UNDERFLOW = 1e-290  # below it, a value has no relative accuracy to test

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
    """Makes rules for the time that one member of `laws` has left to run, for one thread."""

    cdef Laws owner        # keeps the law's memory alive
    cdef Law law
    cdef const double[::1] corners
    cdef bint repeating    # the measure is dH, as under minimal repair, and not the first failure
    cdef double age        # of the unit at time 0
    cdef double reached    # H at the end of the last panel
    cdef double exposure   # the same since `age`, without the cancellation
    cdef double frequency  # how fast an integrand may vary
    cdef double negligible  # a probability that may be left out or misplaced
    cdef double* nodes
    cdef double* weights
    cdef Py_ssize_t count, capacity  # how many nodes there are, and how many would fit
    cdef list edges  # of the accepted panels, or None if they are not wanted

    def __init__(self, Laws laws, Py_ssize_t member, const double[::1] corners):
        self.owner, self.law, self.corners = laws, laws.member(member), corners

    def __dealloc__(self):
        free(self.nodes)
        free(self.weights)

    def rule(self, double age, const double[::1] edges):
        """Return the rising nodes, their weights, and the chance of outlasting the last edge.

        `edges` start at 0, and are close enough for the integrand to be smooth between them.
        """
        self.cover(age, edges, False)
        nodes, weights = np.empty(self.count), np.empty(self.count)
        cdef double[::1] x = nodes, w = weights
        for i in range(self.count):
            x[i], w[i] = self.nodes[i], self.weights[i]
        return nodes, weights, exp(-self.exposure)

    def panel_edges(self, double age, const double[::1] edges, bint repeating):
        """Return `edges` and those that the density needs or, if `repeating`, the hazard."""
        self.edges = [0.0]
        try:
            self.cover(age, edges, repeating)
            return np.array(self.edges)
        finally:
            self.edges = None

    def moments(self, const double[::1] ages, const double[::1] delays, const double[::1] edges):
        """Return the Legendre moments of delays[i] plus the time left from ages[i].

        They are indexed by i, the panel and the degree.
        """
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
        """Make the rule for all the panels between the edges."""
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
        """Start an empty rule for a unit of this age, over times from 0 to `reach`."""
        cdef double unused = 0
        cdef double typical = residual_life(&self.law, age, 1, &unused)
        self.age, self.repeating, self.exposure, self.count = age, repeating, 0, 0
        self.reached = self.cumulative(0) if age > 0 else 0
        self.frequency = ORDER * panels / reach
        if typical > 0:  # the mean must come out right even if a life is over in a flash
            self.frequency = max(self.frequency, 1 / typical)
        self.negligible = NEGLIGIBLE
        if self.reached < 1:  # then a small chance of failing within reach is known accurately
            self.negligible *= -expm1(self.reached - self.cumulative(reach))

    cdef inline double cumulative(self, double time) noexcept nogil:
        return self.law.family.cumulative_hazard(&self.law, self.age + time)

    cdef inline double survival(self) noexcept nogil:
        return 1 if self.repeating else exp(-self.exposure)

    cdef int add_span(self, double low, double high) except -1 nogil:
        """Extend the rule from `low` to `high`, with a new panel at each corner between."""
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
        """Add a node for each value of a discrete law that is reached by the time `high`."""
        cdef Atoms atoms = atoms_of(&self.law)
        cdef Py_ssize_t i
        for i in range(atoms.count):
            if atoms.values[i] - self.age <= high and atoms.cumulative_hazards[i] > self.reached:
                self.add_sliver(atoms.values[i] - self.age, atoms.cumulative_hazards[i])
        return 0

    cdef int add_panel(self, double low, double high, int depth) except -1 nogil:
        """Add a panel's nodes if the law is smooth on it, and otherwise split it in two."""
        if not self.survival() > self.negligible:
            return 0
        cdef double end = self.cumulative(high), gain = end - self.reached
        if isnan(end):
            raise FloatingPointError("a lifetime could not be evaluated")
        cdef bint very_old = self.reached > LARGE_HAZARD
        if very_old:  # the difference has lost its digits
            gain = (high - low) * self.law.family.hazard(&self.law, self.age + (low + high) / 2)
        if self.law.family.kind == UNIFORM and not self.repeating:
            return self.add_flat(low, high, end)
        if gain < (INFINITY if self.repeating else MAX_GAIN):
            if self.add_if_smooth(low, high, end):
                return 0
        # Singularities are mostly at the start, where it pays to close in faster.
        cdef double middle = low + (high - low) * (0.25 if low == 0 else 0.5)
        cdef double mass = gain if self.repeating else self.survival() * -expm1(-gain)
        # One node errs by about the panel's mass times the change of the integrand across it.
        cdef double variation = max((high - low) * self.frequency, gain if self.repeating else 0)
        if (
            mass * min(variation, 1.0) <= self.negligible or depth == MAX_DEPTH
            or not (very_old or self.age + low < self.age + middle < self.age + high)
        ):
            self.add_sliver((low + high) / 2, end)
            return self.note_edge(high)
        self.add_panel(low, middle, depth + 1)
        return self.add_panel(middle, high, depth + 1)

    cdef int add_if_smooth(self, double low, double high, double end) except -1 nogil:
        """Add a panel's nodes if they resolve the law, and return whether they do.

        Here and below, `end` is H at the end of the panel.
        """
        cdef double[ORDER] hazards, integrals, density
        cdef double width = high - low, gain = end - self.reached, total = 0
        cdef int i, j
        for i in range(ORDER):
            hazards[i] = width * self.law.family.hazard(
                &self.law, self.age + (low + width * NODES[i])
            )
            total += WEIGHTS[i] * hazards[i]
            integrals[i] = 0
        # What rounding a time does to the hazard, and then to its integral.
        cdef double jitter = ROUNDINGS * DBL_EPSILON * (self.age + high) / width
        cdef double noise = jitter * fabs(hazards[ORDER - 1] - hazards[0]) + NEAR_UNDERFLOW
        cdef double allowed = GAIN_TOLERANCE * gain + ROUNDINGS * DBL_EPSILON * end
        if not fabs(total - gain) <= allowed + jitter * total + noise:
            return False
        # Integrating the hazard up to each node gives survival there, relative to the start.
        for i in range(0 if self.repeating else ORDER):
            for j in range(ORDER):
                integrals[j] += PARTIAL[i][j] * hazards[i]
        for i in range(ORDER):
            density[i] = hazards[i] * exp(-integrals[i])
        allowed = ROUGHNESS_TOLERANCE * total + min(noise, MAX_NOISE * total + NEAR_UNDERFLOW)
        if not _roughness(density) <= allowed < INFINITY:
            return False
        if self.reached > CANCELLING * total or total == 0:
            gain = total
        cdef double scale = self.survival() * (gain / total if total > 0 else 0)
        for i in range(ORDER if total > 0 else 0):
            self.append(low + width * NODES[i], scale * WEIGHTS[i] * density[i])
        self.exposure += gain
        self.reached = end
        self.note_edge(high)
        return True

    cdef int add_flat(self, double low, double high, double end) except -1 nogil:
        """Add a panel of a uniform law, whose density is smooth even where its hazard is not."""
        cdef double mass = self.survival() * -expm1(self.reached - end)
        cdef int i
        for i in range(ORDER if mass > 0 else 0):
            self.append(low + (high - low) * NODES[i], mass * WEIGHTS[i])
        self.exposure += end - self.reached
        self.reached = end
        return self.note_edge(high)

    cdef int add_sliver(self, double time, double end) except -1 nogil:
        """Add one node that carries all the probability up to where H is `end`."""
        cdef double gain = end - self.reached if end < INFINITY else INFINITY
        self.append(time, self.survival() * -expm1(-gain))
        self.exposure += gain
        self.reached = end
        return 0

    cdef int append(self, double node, double weight) except -1 nogil:
        if self.count == self.capacity:
            if self.capacity > MAX_NODES:
                raise FloatingPointError("a lifetime is too irregular to integrate")
            self.nodes = <double*>resized(self.nodes, 2 * self.capacity + 256, sizeof(double))
            self.weights = <double*>resized(self.weights, 2 * self.capacity + 256, sizeof(double))
            self.capacity = 2 * self.capacity + 256
        self.nodes[self.count], self.weights[self.count] = node, weight
        self.count += 1
        return 0

    cdef int note_edge(self, double edge) except -1 nogil:
        if self.edges is not None:
            with gil:
                self.edges.append(edge)
        return 0

    cdef void add_moments(self, double low, double high, double* out) noexcept nogil:
        """Add to `out` the rule's mean of each Legendre polynomial on this panel."""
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
    """Return the size of the last two Legendre coefficients of the values at the nodes."""
    cdef double even = 0, odd = 0
    cdef int i
    for i in range(ORDER):
        even += HIGHEST[0][i] * values[i]
        odd += HIGHEST[1][i] * values[i]
    return fabs(even) + fabs(odd)
