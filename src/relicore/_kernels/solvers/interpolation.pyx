"""Reads an evenly spaced table at any place, by local polynomial interpolation.

An inverted transform is such a table. A value comes from the polynomial through the twelve nearest
entries, six on each side, in the barycentric form: a weighted mean whose weights are fixed numbers
divided by the distance to each entry. The weights depend only on the place, so they are worked out
once for all the rows.
"""

import numpy as np

cdef enum:
    STENCIL = 12  # the entries that each polynomial passes through

TABLE_MARGIN = STENCIL // 2 + 1  # the entries that a table needs beyond its range, at each end

# A place that is exactly on an entry is moved by this much, to avoid dividing by 0.
cdef double LEAST_OFFSET = 1e-100

# For even spacing, the fixed numbers are binomial coefficients with alternating signs.
cdef double[STENCIL] BARYCENTRIC = [1, -11, 55, -165, 330, -462, 462, -330, 165, -55, 11, -1]


def read_tables(const double[:, ::1] values, const double[:, ::1] errors, const double[::1] places):
    """Return the values and then the errors, each as [row, place], at these fractional columns.

    An error is not interpolated: it is the larger of the two entries beside the place.
    """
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
            offset, total = max(places[i] - column, LEAST_OFFSET), 0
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
