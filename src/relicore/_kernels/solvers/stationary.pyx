"""The stationary distribution of an irreducible Markov chain, by elimination or by iteration.

`eliminate` removes the states one by one (Grassmann, Taksar and Heyman 1985). The flow into a
removed state is passed on to the states that it leads to, in proportion to its rates, which leaves
a smaller chain with the same relative probabilities. Going back through the states, each
probability is then its inflow divided by its rate of leaving. If all transitions lie within a band
about the diagonal, so do the new ones, and the work is the states times the square of the
bandwidth. One further state, the hub, may be joined to any and is never removed.

`relax` is a step of Gauss-Seidel iteration, for a chain whose band is too wide.

Neither method ever subtracts, so the smallest probabilities are as accurate as the largest.
"""

from cpython.ref cimport PyObject
from libc.math cimport frexp, ldexp
from libc.stdint cimport int32_t, int64_t

import numpy as np

from relicore._kernels.common.interrupts cimport Pacer, pace

cdef int64_t _NO_MASS = -(<int64_t>1 << 60)  # the power of two that stands for a mass of 0
cdef int64_t _LEAST_POWER = -2000  # Lower powers are cut off here, so that they fit an int.
cdef double _LEAST_RATE = 1e-300  # It replaces a rate of leaving that has underflowed to 0.
# A sweep keeps a little of each old value, which stops a periodic chain from cycling for ever.
cdef double _KEPT = 0.05, _RENEWED = 0.95


def eliminate(double[:, ::1] band, double[::1] to_hub, double[::1] from_hub, checkpoint):
    """Return the stationary distribution, with the hub last. The arguments are overwritten.

    The rate from i to j is band[i, j - i + bandwidth], where a row has 2*bandwidth + 1 entries.
    `checkpoint` is called now and then, and may raise to stop the work.
    """
    cdef Py_ssize_t k, i, j, ahead, n = band.shape[0], bandwidth = band.shape[1] // 2
    cdef Pacer pacer = Pacer(<PyObject*>checkpoint, 0)
    cdef double leaving, share
    cdef double* onward
    cdef double* row
    with nogil:
        for k in range(n):
            ahead, onward, leaving = min(bandwidth, n - 1 - k), &band[k, bandwidth], to_hub[k]
            for j in range(1, ahead + 1):
                leaving += onward[j]
            # The diagonal is free, and keeps the rate of leaving for the way back.
            onward[0] = leaving = max(leaving, _LEAST_RATE)
            for i in range(1, ahead + 1):
                # row[0] is the rate from state k + i into k, and row[j] its rate into k + j.
                row = &band[k + i, bandwidth - i]
                share = row[0] / leaving
                if share > 0:
                    for j in range(1, ahead + 1):
                        row[j] += share * onward[j]
                    to_hub[k + i] += share * to_hub[k]
                from_hub[k + i] += from_hub[k] * (onward[i] / leaving)
            pace(&pacer, 1 + ahead * ahead // 16)
    return _substitute(band, from_hub)


cdef _substitute(const double[:, ::1] band, const double[::1] from_hub):
    """Work out the probabilities from the last state to the first, and scale them to sum to 1.

    Each is held as mass*2**power, to carry it over a valley of all but impossible states.
    """
    cdef Py_ssize_t k, i, ahead, n = band.shape[0], bandwidth = band.shape[1] // 2
    masses, powers = np.ones(n + 1), np.zeros(n + 1, dtype=np.int64)
    cdef double[::1] mass = masses
    cdef int64_t[::1] power = powers
    cdef int64_t top
    cdef double inflow
    cdef int gained = 0, lost = 0
    with nogil:
        for k in range(n - 1, -1, -1):
            # The inflows are added in units of the largest of their powers of two.
            ahead, top = min(bandwidth, n - 1 - k), 0 if from_hub[k] > 0 else _NO_MASS
            for i in range(1, ahead + 1):
                if band[k + i, bandwidth - i] > 0:
                    top = max(top, power[k + i])
            inflow = _scaled(from_hub[k], -top)
            for i in range(1, ahead + 1):
                inflow += _scaled(mass[k + i] * band[k + i, bandwidth - i], power[k + i] - top)
            mass[k] = frexp(inflow, &gained) / frexp(band[k, bandwidth], &lost)
            power[k] = top + gained - lost if inflow > 0 else _NO_MASS
    with np.errstate(under="ignore"):
        relative = np.maximum(powers - powers.max(), _LEAST_POWER)
        shares = np.ldexp(masses, relative.astype(np.intc))
        return shares / shares.sum()


cdef inline double _scaled(double x, int64_t power) noexcept nogil:
    return ldexp(x, <int>max(power, _LEAST_POWER)) if x > 0 else 0


def relax(
    const int32_t[::1] offsets, const int32_t[::1] sources, const double[::1] rates,
    const double[::1] leaving, double[::1] mass,
):
    """Balance each state's inflow and outflow in place, in one sweep up and one sweep down.

    State j is entered from sources[offsets[j]:offsets[j + 1]], at the matching `rates`.
    """
    cdef Py_ssize_t step, j, entry, n = mass.shape[0]
    cdef double inflow
    with nogil:
        for step in range(2 * n):
            j, inflow = min(step, 2 * n - 1 - step), 0
            for entry in range(offsets[j], offsets[j + 1]):
                inflow += mass[sources[entry]] * rates[entry]
            mass[j] = _KEPT * mass[j] + _RENEWED * inflow / leaving[j]
