"""Reads an evenly spaced table by local polynomial interpolation."""

import numpy as np

cdef enum:
    STENCIL = 12

TABLE_MARGIN = STENCIL // 2 + 1  # the entries that a table needs beyond its range, at each end

cdef double[STENCIL] BARYCENTRIC = [1, -11, 55, -165, 330, -462, 462, -330, 165, -55, 11, -1]


def read_tables(const double[:, ::1] values, const double[:, ::1] errors, const double[::1] places):
    """Each row of both tables at these fractional columns. An error is its larger neighbour."""
    out = np.empty((2, values.shape[0], places.shape[0]))
    cdef double[:, :, ::1] read = out
    cdef double[STENCIL] weights
    cdef double total, value, offset
    cdef Py_ssize_t i, row, column, first
    cdef int j
    with nogil:
        for i in range(places.shape[0]):
            column = <Py_ssize_t>places[i]
            first = column + 1 - STENCIL // 2
            offset, total = max(places[i] - column, 1e-100), 0
            for j in range(STENCIL):
                weights[j] = BARYCENTRIC[j] / (offset - (j + 1 - STENCIL // 2))
            for j in range(STENCIL):
                total += weights[j]
            for j in range(STENCIL):
                weights[j] *= 1 / total
            for row in range(values.shape[0]):
                value = 0
                for j in range(STENCIL):
                    value += weights[j] * values[row, first + j]
                read[0, row, i] = value
                read[1, row, i] = max(errors[row, column], errors[row, column + 1])
    return out
