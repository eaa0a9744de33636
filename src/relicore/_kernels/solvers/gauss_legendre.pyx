"""Gauss-Legendre inversion of a Laplace transform (Bellman, Kalaba and Lockett 1966).

With y = exp(-t/a), the transform at s = k/a, divided by a, is the moment of y**(k - 1) over
(0, 1). Sixteen moments magnify rounding 1e11 times, so sums are kept in extended precision.
"""

from libc.math cimport expl
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.common.memory cimport zeroed


def values_from_moments(
    const double[::1] nodes, const double[::1] weights, const double[:, ::1] moments
):
    """For each row, the f with sum of weights*nodes**k*f = moments[k] (Björck and Pereyra 1970)."""
    cdef Py_ssize_t row, i, k, n = nodes.shape[0]
    out = np.empty((moments.shape[0], n))
    cdef double[:, ::1] values = out
    cdef long double* b = <long double*>zeroed(n, sizeof(long double))
    for row in range(moments.shape[0]):
        for i in range(n):
            b[i] = moments[row, i]
        for k in range(n - 1):
            for i in range(n - 1, k, -1):
                b[i] -= nodes[k] * b[i - 1]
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
    const double[::1] nodes, const double[::1] weights, const double[:, ::1] exposures,
    const double[:, ::1] hazards, const double[:, ::1] complements,
):
    """Of a series system under minimal repair (Leite 2009, equations 4-19 to 4-21).

    Row 0 is for the up state, and row 1 + i for component i being down. The running time is
    -a*log(node); hazards[i, node] are in units of 1/a, and complements[i, k - 1] are one minus the
    transform of the repair time at k/a.
    """
    cdef Py_ssize_t i, k, m, kinds = exposures.shape[0]
    out = np.empty((1 + kinds, complements.shape[1]))
    cdef double[:, ::1] moments = out
    cdef long double* sums = <long double*>zeroed(1 + kinds, sizeof(long double))
    cdef long double exponent, term
    for k in range(complements.shape[1]):
        for m in range(nodes.shape[0]):
            exponent = 0
            for i in range(kinds):
                exponent += <long double>complements[i, k] * exposures[i, m]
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
