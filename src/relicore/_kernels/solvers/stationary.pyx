"""The stationary distribution of an irreducible Markov chain. Neither method ever subtracts, so
the smallest probabilities are as accurate as the largest.
"""

from cpython.ref cimport PyObject
from libc.math cimport frexp, ldexp
from libc.stdint cimport int32_t, int64_t

import numpy as np

from relicore._kernels.common.interrupts cimport Pacer, pace

cdef int64_t _NO_MASS = -(<int64_t>1 << 60)  # as a power of two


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
    """Each is held as mass*2**power, to carry it over a valley of all but impossible states."""
    cdef Py_ssize_t k, i, ahead, n = band.shape[0], reach = band.shape[1] // 2
    masses, powers = np.ones(n + 1), np.zeros(n + 1, dtype=np.int64)
    cdef double[::1] mass = masses
    cdef int64_t[::1] power = powers
    cdef int64_t top
    cdef double inflow
    cdef int gained = 0, lost = 0
    with nogil:
        for k in range(n - 1, -1, -1):
            ahead, top = min(reach, n - 1 - k), 0 if from_hub[k] > 0 else _NO_MASS
            for i in range(1, ahead + 1):
                if band[k + i, reach - i] > 0:
                    top = max(top, power[k + i])
            inflow = _scaled(from_hub[k], -top)
            for i in range(1, ahead + 1):
                inflow += _scaled(mass[k + i] * band[k + i, reach - i], power[k + i] - top)
            mass[k] = frexp(inflow, &gained) / frexp(band[k, reach], &lost)
            power[k] = top + gained - lost if inflow > 0 else _NO_MASS
    with np.errstate(under="ignore"):
        shares = np.ldexp(masses, np.maximum(powers - powers.max(), -2000).astype(np.intc))
        return shares / shares.sum()


cdef inline double _scaled(double x, int64_t power) noexcept nogil:
    return ldexp(x, <int>max(power, -2000)) if x > 0 else 0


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
