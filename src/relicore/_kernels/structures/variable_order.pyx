"""An order of variables by dynamic weights (Minato, Ishiura and Yajima 1990)."""

from libc.stdint cimport int32_t

import numpy as np


def heaviest_first(Py_ssize_t variables, const int32_t[::1] offsets, const int32_t[::1] inputs):
    """The last gate has weight 1, and each gate shares its own equally among its inputs.

    The heaviest variable comes next. It is then cut off, which moves its weight to its neighbours.
    """
    cdef Py_ssize_t gates = offsets.shape[0] - 1, place, gate, i, best
    cdef int32_t[::1] order = np.empty(variables, dtype=np.int32)
    cdef int32_t[::1] live = np.ones(variables + gates, dtype=np.int32)  # for a gate, its inputs
    cdef double[::1] weights = np.empty(variables + gates)
    cdef double share
    with nogil:
        for place in range(variables):
            for gate in range(gates):
                live[variables + gate] = 0
                for i in range(offsets[gate], offsets[gate + 1]):
                    live[variables + gate] += live[inputs[i]] > 0
            weights[:] = 0
            weights[variables + gates - 1] = 1
            for gate in range(gates - 1, -1, -1):
                share = weights[variables + gate] / max(live[variables + gate], 1)
                for i in range(offsets[gate], offsets[gate + 1]):
                    weights[inputs[i]] += share
            best = -1
            for i in range(variables):
                if live[i] and (best < 0 or weights[i] > weights[best]):
                    best = i
            order[place], live[best] = best, 0
    return np.asarray(order)
