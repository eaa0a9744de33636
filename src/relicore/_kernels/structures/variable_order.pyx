"""Orders a circuit's variables by dynamic weights (Minato, Ishiura and Yajima 1990).

The last gate has weight 1, and each gate shares its weight equally among its inputs. The heaviest
variable, which has the most say in the outcome, comes next in the order. It is then cut out of the
circuit and the weights are found again. Its weight passes to its neighbours, so related variables
come together, which tends to keep a diagram small. The work is the variables times the inputs.
"""

from libc.stdint cimport int32_t

import numpy as np


def heaviest_first(Py_ssize_t variables, const int32_t[::1] offsets, const int32_t[::1] inputs):
    """Return the variables from the root down. The circuit is laid out as in `bdd.pyx`."""
    cdef Py_ssize_t gates = offsets.shape[0] - 1, place, gate, i, best
    cdef int32_t[::1] order = np.empty(variables, dtype=np.int32)
    # A variable is live until it is placed. For a gate, this counts its live inputs.
    cdef int32_t[::1] live = np.ones(variables + gates, dtype=np.int32)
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
