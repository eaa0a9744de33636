"""Gauss-Legendre inversion of a Laplace transform (Bellman, Kalaba and Lockett 1966).

With y = exp(-t/a), the transform at s = k/a, divided by a, is the moment of y**(k - 1) over (0, 1).
Replacing each such integral by an n-point Gauss-Legendre rule gives n linear equations, a
Vandermonde system, for the function's values at the rule's n nodes. Those nodes are the method's
own times.

`series_moments` works out the moments for a series system, and `values_from_moments` solves the
equations. Sixteen moments magnify rounding 1e11 times, so sums are kept in extended precision.
"""

from libc.math cimport expl
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.common.memory cimport zeroed


def values_from_moments(
    const double[::1] nodes, const double[::1] weights, const double[:, ::1] moments
):
    """Solve sum(weights*nodes**k*f) = moments[k] for the values f, once for each row of moments.

    The method is that of Björck and Pereyra (1970), which works in place in about n*n steps.
    """
    cdef Py_ssize_t row, i, k, n = nodes.shape[0]
    out = np.empty((moments.shape[0], n))
    cdef double[:, ::1] values = out
    cdef long double* b = <long double*>zeroed(n, sizeof(long double))
    for row in range(moments.shape[0]):
        for i in range(n):
            b[i] = moments[row, i]
        # Turn the moments of the powers into those of the Newton polynomials on the nodes.
        for k in range(n - 1):
            for i in range(n - 1, k, -1):
                b[i] -= nodes[k] * b[i - 1]
        # Apply the transpose of divided differences, which leaves the mass at each node.
        for k in range(n - 2, -1, -1):
            for i in range(k + 1, n):
                b[i] /= <long double>nodes[i] - nodes[i - k - 1]
            for i in range(k, n - 1):
                b[i] -= b[i + 1]
        for i in range(n):
            values[row, i] = <double>(b[i] / weights[i])
    free(b)
    return out


def series_moments(
    const double[::1] nodes, const double[::1] weights,
    const double[:, ::1] cumulative_hazards, const double[:, ::1] hazards,
    const double[:, ::1] complements,
):
    """Return the moments for a series system with minimal repair (Leite 2009, 4-19 to 4-21).

    Row 0 is for the up state, and row 1 + i for kind i being down. The running time is
    -a*log(node). Both the cumulative hazards and the hazards are [kind, node], the latter in units
    of 1/a, and complements[i, k - 1] is one minus the transform of the repair time at k/a.
    """
    cdef Py_ssize_t i, k, m, kinds = cumulative_hazards.shape[0]
    out = np.empty((1 + kinds, complements.shape[1]))
    cdef double[:, ::1] moments = out
    cdef long double* sums = <long double*>zeroed(1 + kinds, sizeof(long double))
    cdef long double exponent, term
    for k in range(complements.shape[1]):
        for m in range(nodes.shape[0]):
            # The repairs so far are a Poisson sum, whose transform is exp(-exponent).
            exponent = 0
            for i in range(kinds):
                exponent += <long double>complements[i, k] * cumulative_hazards[i, m]
            term = weights[m] * expl(-exponent)
            for _ in range(k):
                term *= nodes[m]
            sums[0] += term
            for i in range(kinds):
                sums[1 + i] += term * hazards[i, m] * complements[i, k] / (k + 1)
        for i in range(1 + kinds):
            moments[i, k], sums[i] = <double>sums[i], 0
    free(sums)
    return out
