"""Evaluates the cumulative hazard of a design, and the tangent plane of its logarithm.

`evaluate` sweeps up the decision diagram for both outcomes of every module. `tangent` sweeps back
down, by reverse-mode differentiation, for the derivatives by every q and r at once. It does not
assume that q + r = 1, because a blend of options need not satisfy that. `system_hazard.pxd`
explains why the plane is a bound.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport log, log1p
from libc.string cimport memset

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.structures.diagram cimport DOWN, UP, Node

# Nearer 1 than this, 1 - Q has too few digits. Holding Q here keeps the plane a lower bound.
cdef double ALL_BUT_SURE = 1 - 1e-5
# A smaller H is taken as this, with no slope, so that ln H and 1/H stay finite.
cdef double LEAST_HAZARD = 1e-295
# This covers the rounding of a slope, as a share of the larger term in its difference.
cdef double SLOPE_ROUNDING = 1e-12


@cython.final
cdef class SystemHazard:
    def __init__(self, nodes, ends, factors, owners, checkpoint):
        self.nodes, self.ends, self.factors, self.owners = nodes, ends, factors, owners
        self.components, self.modules = len(owners), len(ends) - 1
        self.choices = owners.max() + 1
        self.chances, self.adjoints = np.zeros((2, self.components + self.modules, 2))
        self.values, self.weights = np.zeros((2, len(nodes), 2))
        self.values[DOWN, DOWN] = self.values[UP, UP] = 1
        self.by_log_q, self.by_log_r, self.slopes, self.steepest = np.zeros((4, self.choices))
        self.checkpoint = checkpoint
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def hazard_at(self, const double[::1] failed, const double[::1] working):
        """Return -ln R for a design, accurately however near R is to 0 or 1."""
        with nogil:
            self.evaluate(&failed[0], &working[0])
        return self.hazard()

    def slopes_at(self, const double[::1] failed, const double[::1] working):
        """Return the hazard, and its derivative by each choice's chance of failure."""
        with nogil:
            self.evaluate(&failed[0], &working[0])
            self.tangent()
        return self.hazard(), np.array(self.slopes)

    cdef int evaluate(self, const double* failed, const double* working) except -1 nogil:
        """Evaluate the diagram from each choice's chances. The methods below read the result."""
        cdef Py_ssize_t i, module, node = 0
        cdef const Node* row
        cdef double* chances = &self.chances[0, 0]
        cdef double* values = &self.values[0, 0]
        cdef double q, r, down = 0, up = 0
        for i in range(self.components):
            chances[2 * i + DOWN] = failed[self.owners[i]]
            chances[2 * i + UP] = working[self.owners[i]]
        for module in range(self.modules):
            for node in range(self.ends[module], self.ends[module + 1]):
                row = <const Node*>&self.nodes[node, 0]
                q, r = chances[2 * row.variable + DOWN], chances[2 * row.variable + UP]
                down = q * values[2 * row.if_failed + DOWN] + r * values[2 * row.if_working + DOWN]
                up = q * values[2 * row.if_failed + UP] + r * values[2 * row.if_working + UP]
                values[2 * node + DOWN], values[2 * node + UP] = down, up
            chances[2 * (self.components + module) + DOWN] = down
            chances[2 * (self.components + module) + UP] = up
        return pace(&self.pacer, 8 + node // 2 + 3 * self.components + 4 * self.factors.shape[0])

    cdef double hazard(self) noexcept nogil:
        """Return H, taking each factor's share from the smaller of its two chances."""
        cdef Py_ssize_t i
        cdef const double* own
        cdef double total = 0
        for i in range(self.factors.shape[0]):
            own = &self.chances[self.components + self.factors[i], 0]
            total -= log1p(-own[DOWN]) if own[DOWN] < 0.5 else log(own[UP])
        return total

    cdef void tangent(self) noexcept nogil:
        """Find ln H and its derivatives at the point that was last evaluated."""
        cdef Py_ssize_t i, own
        cdef double down, slope, scale, total = 0
        memset(&self.adjoints[0, 0], 0, 2 * self.adjoints.shape[0] * sizeof(double))
        memset(&self.weights[0, 0], 0, 2 * self.weights.shape[0] * sizeof(double))
        self.clipped = False
        for i in range(self.factors.shape[0]):
            own = self.components + self.factors[i]
            down = min(self.chances[own, DOWN], ALL_BUT_SURE)
            total -= log1p(-down)
            self.adjoints[own, DOWN] = 1 / (1 - down)
            if down < self.chances[own, DOWN]:
                self.clipped = True
                self.adjoints[own, DOWN] *= down / self.chances[own, DOWN]
        for i in range(self.modules - 1, -1, -1):
            self.propagate(i)
        self.log_h = log(max(total, LEAST_HAZARD))
        scale = 1 / total if total > LEAST_HAZARD else 0
        for i in range(self.choices):
            self.by_log_q[i] = self.by_log_r[i] = self.slopes[i] = self.steepest[i] = 0
        for i in range(self.components):
            own, slope = self.owners[i], self.adjoints[i, DOWN] - self.adjoints[i, UP]
            self.by_log_q[own] += self.adjoints[i, DOWN] * self.chances[i, DOWN] * scale
            self.by_log_r[own] += self.adjoints[i, UP] * self.chances[i, UP] * scale
            self.slopes[own] += slope
            # Options are ruled out by this slope, so it must not be overstated.
            slope -= SLOPE_ROUNDING * self.adjoints[i, DOWN]
            self.steepest[own] = max(self.steepest[own], slope)

    cdef void propagate(self, Py_ssize_t module) noexcept nogil:
        """Turn the derivatives by a module's two outcomes into those by its variables' chances."""
        cdef Py_ssize_t node, root = self.ends[module + 1] - 1
        cdef const Node* row
        cdef const double* chances = &self.chances[0, 0]
        cdef const double* values = &self.values[0, 0]
        cdef double* weights = &self.weights[0, 0]
        cdef double* adjoints = &self.adjoints[0, 0]
        cdef double down, up
        cdef int side, child, own
        weights[2 * root + DOWN] = adjoints[2 * (self.components + module) + DOWN]
        weights[2 * root + UP] = adjoints[2 * (self.components + module) + UP]
        for node in range(root, self.ends[module] - 1, -1):
            row = <const Node*>&self.nodes[node, 0]
            down, up = weights[2 * node + DOWN], weights[2 * node + UP]
            for side in range(2):
                child = 2 * (row.if_working if side == UP else row.if_failed)
                own = 2 * row.variable + side
                adjoints[own] += down * values[child + DOWN] + up * values[child + UP]
                weights[child + DOWN] += down * chances[own]
                weights[child + UP] += up * chances[own]
        self.pacer.effort += root - self.ends[module] + 2
