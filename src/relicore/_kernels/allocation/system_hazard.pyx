"""The hazard of a design, and its tangent plane in the logarithms of the parts' chances."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport log, log1p
from libc.string cimport memset

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.structures.diagram cimport DOWN, UP

# Nearer 1 than this, 1 - Q has too few digits. Holding Q here keeps the plane a lower bound.
cdef double ALL_BUT_SURE = 1 - 1e-5
cdef double LEAST_HAZARD = 1e-295


@cython.final
cdef class Risk:
    def __init__(self, nodes, ends, factors, owners, checkpoint):
        self.nodes, self.ends, self.factors, self.owners = nodes, ends, factors, owners
        self.components, self.modules = len(owners), len(ends) - 1
        self.choices = owners.max() + 1
        self.chances, self.pulls = np.zeros((2, self.components + self.modules, 2))
        self.values, self.weights = np.zeros((2, len(nodes), 2))
        self.values[DOWN, DOWN] = self.values[UP, UP] = 1
        self.by_failed, self.by_working, self.slopes, self.steepest = np.zeros((4, self.choices))
        self.checkpoint = checkpoint
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def hazard_at(self, const double[::1] failed, const double[::1] working):
        """-ln R for a design, accurate however near R is to 0 or 1."""
        with nogil:
            self.evaluate(&failed[0], &working[0])
        return self.hazard()

    def slopes_at(self, const double[::1] failed, const double[::1] working):
        """The hazard, and its derivative by each choice's chance of failure."""
        with nogil:
            self.evaluate(&failed[0], &working[0])
            self.tangent()
        return self.hazard(), np.array(self.slopes)

    cdef int evaluate(self, const double* failed, const double* working) except -1 nogil:
        """The methods below read what this leaves."""
        cdef Py_ssize_t i, module, node = 0
        cdef const int32_t* row
        cdef double* chances = &self.chances[0, 0]
        cdef double* values = &self.values[0, 0]
        cdef double q, r, down = 0, up = 0
        for i in range(self.components):
            chances[2 * i + DOWN] = failed[self.owners[i]]
            chances[2 * i + UP] = working[self.owners[i]]
        for module in range(self.modules):
            for node in range(self.ends[module], self.ends[module + 1]):
                row = &self.nodes[node, 0]
                q, r = chances[2 * row[0] + DOWN], chances[2 * row[0] + UP]
                down = q * values[2 * row[1] + DOWN] + r * values[2 * row[2] + DOWN]
                up = q * values[2 * row[1] + UP] + r * values[2 * row[2] + UP]
                values[2 * node + DOWN], values[2 * node + UP] = down, up
            chances[2 * (self.components + module) + DOWN] = down
            chances[2 * (self.components + module) + UP] = up
        return pace(&self.pacer, 8 + node // 2 + 3 * self.components + 4 * self.factors.shape[0])

    cdef double hazard(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* own
        cdef double total = 0
        for i in range(self.factors.shape[0]):
            own = &self.chances[self.components + self.factors[i], 0]
            total -= log1p(-own[DOWN]) if own[DOWN] < 0.5 else log(own[UP])
        return total

    cdef void tangent(self) noexcept nogil:
        cdef Py_ssize_t i, own
        cdef double down, slope, scale, total = 0
        memset(&self.pulls[0, 0], 0, 2 * self.pulls.shape[0] * sizeof(double))
        memset(&self.weights[0, 0], 0, 2 * self.weights.shape[0] * sizeof(double))
        self.clipped = False
        for i in range(self.factors.shape[0]):
            own = self.components + self.factors[i]
            down = min(self.chances[own, DOWN], ALL_BUT_SURE)
            total -= log1p(-down)
            self.pulls[own, DOWN] = 1 / (1 - down)
            if down < self.chances[own, DOWN]:
                self.clipped = True
                self.pulls[own, DOWN] *= down / self.chances[own, DOWN]
        for i in range(self.modules - 1, -1, -1):
            self.propagate(i)
        self.level = log(max(total, LEAST_HAZARD))
        scale = 1 / total if total > LEAST_HAZARD else 0
        for i in range(self.choices):
            self.by_failed[i] = self.by_working[i] = self.slopes[i] = self.steepest[i] = 0
        for i in range(self.components):
            own, slope = self.owners[i], self.pulls[i, DOWN] - self.pulls[i, UP]
            self.by_failed[own] += self.pulls[i, DOWN] * self.chances[i, DOWN] * scale
            self.by_working[own] += self.pulls[i, UP] * self.chances[i, UP] * scale
            self.slopes[own] += slope
            # Less its rounding error, since options are ruled out by it.
            self.steepest[own] = max(self.steepest[own], slope - 1e-12 * self.pulls[i, DOWN])

    cdef void propagate(self, Py_ssize_t module) noexcept nogil:
        """From the derivatives by a module's two outcomes to those by its variables'."""
        cdef Py_ssize_t node, root = self.ends[module + 1] - 1
        cdef const int32_t* row
        cdef const double* chances = &self.chances[0, 0]
        cdef const double* values = &self.values[0, 0]
        cdef double* weights = &self.weights[0, 0]
        cdef double* pulls = &self.pulls[0, 0]
        cdef double down, up
        cdef int side, child
        weights[2 * root + DOWN] = pulls[2 * (self.components + module) + DOWN]
        weights[2 * root + UP] = pulls[2 * (self.components + module) + UP]
        for node in range(root, self.ends[module] - 1, -1):
            row = &self.nodes[node, 0]
            down, up = weights[2 * node + DOWN], weights[2 * node + UP]
            for side in range(2):
                child = 2 * row[1 + side]
                pulls[2 * row[0] + side] += down * values[child + DOWN] + up * values[child + UP]
                weights[child + DOWN] += down * chances[2 * row[0] + side]
                weights[child + UP] += up * chances[2 * row[0] + side]
        self.pacer.effort += root - self.ends[module] + 2
