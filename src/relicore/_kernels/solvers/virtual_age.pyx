"""Builds and solves the integral equation of imperfect repair, at every point of a line.

The unknown is V(s, v), the Laplace transform of the failure rate of a component that starts to run
at the virtual age v. After one cycle of running and repair, the component starts again at a new
age. So V is the transform of the first failure, plus the discounted mean of V at that new age.
`availability/_deterministic/ageing.py` states the equation in full.

V is a sum of Legendre polynomials on panels of age, and the equation is imposed at as many ages as
there are coefficients. `add_cycles` builds the row for one such age: it averages each polynomial
over the length of the cycle and over the repair factor q. The polynomials do not depend on s, so
one matrix product discounts them for the whole line. `solve_with_adjoint` then factorises one dense
complex matrix for each s.
"""

from libc.math cimport log1p
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport zgetrf, zgetrs

import numpy as np

from relicore._kernels.common.vector_math cimport next_legendre
from relicore._kernels.simulation.plant cimport repaired_age

cdef enum:
    CHUNK = 16  # cycles that are summed in one product; together they touch few panels of age
    GROUP = 8   # points whose matrices are gathered together, so as to use whole cache lines

cdef struct Basis:  # Legendre polynomials on panels of log1p(age/scale)
    const double* edges  # of the panels, rising
    int panels, degrees  # how many panels there are, and how many polynomials on each
    double scale
    int panel            # the panel used last, where the next search starts
    int first, last      # the range of panels that the present chunk has touched


def add_cycles(
    double age, const double[::1] cycles, const double[::1] weights, const double[:, ::1] discounts,
    const double[::1] q_values, const double[::1] q_weights, bint kijima_one, double scale,
    const double[::1] edges, double[:, ::1] out,
):
    """Add to out[j] the discounted mean of basis function j, at the age after one cycle.

    `cycles` and `weights` are a quadrature rule for the ageing in a cycle that starts at `age`.
    `discounts` holds exp(-s*cycle) as [cycle, point], with real and imaginary parts side by side,
    and `out` has the same columns. An age outside the edges counts as the nearest edge.
    """
    cdef int size = out.shape[0], width = out.shape[1], panels = edges.shape[0] - 1, count, used
    cdef Basis basis = Basis(&edges[0], panels, size // panels, scale, 0, 0, 0)
    cdef double[:, ::1] values = np.empty((CHUNK, size))
    cdef Py_ssize_t i, m, first, start = 0
    cdef double one = 1
    with nogil:
        while start < cycles.shape[0]:
            count, basis.first, basis.last = min(CHUNK, cycles.shape[0] - start), panels, -1
            memset(&values[0, 0], 0, CHUNK * size * sizeof(double))
            for m in range(start, start + count):
                for i in range(q_values.shape[0] if weights[m] != 0 else 0):
                    _add_at(
                        &basis, repaired_age(kijima_one, q_values[i], age, age + cycles[m]),
                        weights[m] * q_weights[i], &values[m - start, 0],
                    )
            first = basis.first * basis.degrees
            used = (basis.last + 1) * basis.degrees - first
            # This is out += values.T @ discounts, for the touched panels, in BLAS's column order.
            if used > 0:
                dgemm(
                    "N", "T", &width, &used, &count, &one, <double*>&discounts[start, 0], &width,
                    &values[0, first], &size, &one, &out[first, 0], &width,
                )
            start += CHUNK


cdef inline void _add_at(Basis* basis, double age, double weight, double* out) noexcept nogil:
    """Add `weight` times the value of each basis function at this age to `out`."""
    cdef const double* edges = basis.edges
    cdef double place = min(max(log1p(age / basis.scale), edges[0]), edges[basis.panels])
    cdef int degree, panel = basis.panel
    while place < edges[panel]:
        panel -= 1
    while place > edges[panel + 1]:
        panel += 1
    basis.panel, basis.first, basis.last = panel, min(basis.first, panel), max(basis.last, panel)
    cdef double x = 2 * (place - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
    cdef double previous = 0, current = weight
    for degree in range(basis.degrees):
        out[panel * basis.degrees + degree] += current
        previous, current = current, next_legendre(degree, x, current, previous)


def solve_with_adjoint(
    const double[:, ::1] basis, const double complex[:, :, ::1] onward,
    const double complex[::1] factors, double complex[:, ::1] columns, double complex[:, ::1] rows,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Solve the equation and its transpose in place, at the points from `start` to `stop`.

    With A = basis - factors[k]*onward[:, :, k], columns[k] becomes inv(A) times it, and rows[k]
    becomes it times inv(A). The second shows how much each panel's error matters. The number of
    points must be a multiple of GROUP.
    """
    cdef int i, j, g, n = basis.shape[0], one = 1, status = 0
    cdef double complex[:, :, ::1] matrices = np.empty((GROUP, n, n), dtype=complex)
    cdef int[::1] pivots = np.empty(n, dtype=np.intc)
    cdef double complex* matrix
    cdef Py_ssize_t k = start
    with nogil:
        while k < stop:
            for i in range(n):
                for j in range(n):
                    for g in range(GROUP):
                        matrices[g, i, j] = basis[i, j] - factors[k + g] * onward[i, j, k + g]
            for g in range(GROUP):
                matrix = &matrices[g, 0, 0]  # LAPACK sees its transpose
                zgetrf(&n, &n, matrix, &n, &pivots[0], &status)
                zgetrs("T", &n, &one, matrix, &n, &pivots[0], &columns[k + g, 0], &n, &status)
                zgetrs("N", &n, &one, matrix, &n, &pivots[0], &rows[k + g, 0], &n, &status)
            k += GROUP
