"""The stationary distribution of an irreducible Markov chain. Neither method ever subtracts, so
the smallest probabilities are as accurate as the largest.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.memory cimport zeroed
from relicore._kernels.pacing cimport Pacer, pace


def eliminate(double[:, ::1] band, double[::1] to_hub, double[::1] from_hub, checkpoint):
    """Removes states one by one (Grassmann, Taksar and Heyman 1985). It overwrites its arguments.

    The rate from i to j is band[i, j - i + reach], where a row has 2*reach + 1 entries. The hub is
    one more state, the last of the result, and may be joined to any.
    """
    cdef Py_ssize_t k, i, j, ahead, n = band.shape[0], reach = band.shape[1] // 2
    cdef Pacer pacer = Pacer(<PyObject*>checkpoint, 0)
    cdef double leaving, share
    cdef double* onward
    cdef double* row
    with nogil:
        for k in range(n):
            ahead, onward, leaving = min(reach, n - 1 - k), &band[k, reach], to_hub[k]
            for j in range(1, ahead + 1):
                leaving += onward[j]
            onward[0] = leaving = max(leaving, 1e-300)
            for i in range(1, ahead + 1):
                row = &band[k + i, reach - i]
                share = row[0] / leaving
                if share > 0:
                    for j in range(1, ahead + 1):
                        row[j] += share * onward[j]
                    to_hub[k + i] += share * to_hub[k]
                from_hub[k + i] += from_hub[k] * (onward[i] / leaving)
            pace(&pacer, 1 + ahead * ahead // 16)
    return _substitute(band, from_hub)


cdef _substitute(const double[:, ::1] band, const double[::1] from_hub):
    cdef Py_ssize_t k, i, n = band.shape[0], reach = band.shape[1] // 2
    out = np.empty(n + 1)
    cdef double[::1] probabilities = out
    # The wider exponent carries the sum across a valley of all but impossible states.
    cdef long double* mass = <long double*>zeroed(n + 1, sizeof(long double))
    cdef long double inflow, total = 1
    with nogil:
        mass[n] = 1
        for k in range(n - 1, -1, -1):
            inflow = mass[n] * from_hub[k]
            for i in range(1, min(reach, n - 1 - k) + 1):
                inflow += mass[k + i] * band[k + i, reach - i]
            mass[k] = inflow / band[k, reach]
            total += mass[k]
            if total > 1e200:
                for i in range(k, n + 1):
                    if mass[i] != 0:
                        mass[i] /= total
                total = 1
        for i in range(n + 1):
            probabilities[i] = <double>(mass[i] / total)
    free(mass)
    return out


def relax(
    const int32_t[::1] offsets, const int32_t[::1] sources, const double[::1] rates,
    const double[::1] leaving, double[::1] mass,
):
    """A Gauss-Seidel sweep each way. State j is entered from sources[offsets[j]:offsets[j + 1]]."""
    cdef Py_ssize_t step, j, entry, n = mass.shape[0]
    cdef double inflow
    with nogil:
        for step in range(2 * n):
            j, inflow = min(step, 2 * n - 1 - step), 0
            for entry in range(offsets[j], offsets[j + 1]):
                inflow += mass[sources[entry]] * rates[entry]
            # Keeping a little of the old value stops a periodic chain from cycling for ever.
            mass[j] = 0.05 * mass[j] + 0.95 * inflow / leaving[j]
