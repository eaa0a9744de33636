"""Fits a polynomial on a panel, and gathers and moves its moments.

Interpolation finds Newton's divided differences and then multiplies them out into powers of u.
Moments are moved to another panel by the binomial theorem. All of it works in place.
`polynomials.pxd` defines the terms and says what each function does.
"""

from numpy.polynomial.legendre import leggauss


cdef _fill_rule():
    nodes, weights = leggauss(POINTS)
    for i in range(POINTS):
        GAUSS_NODES[i], GAUSS_WEIGHTS[i] = (nodes[i] + 1) / 2, weights[i] / 2


_fill_rule()


cdef void interpolate(const double* nodes, double* c, int count) noexcept nogil:
    cdef int i, j
    for j in range(1, count):  # divided differences
        for i in range(count - 1, j - 1, -1):
            c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - j])
    for j in range(count - 2, -1, -1):  # from Newton's form to powers
        for i in range(j, count - 1):
            c[i] -= nodes[j] * c[i + 1]


cdef void add_moments(const double* u, const double* weights, double* moments) noexcept nogil:
    cdef double[POINTS] w
    cdef int i, j
    for i in range(POINTS):
        w[i] = weights[i]
    for j in range(TERMS):
        moments[j] += (
            ((w[0] + w[2]) + (w[4] + w[6]) + (w[8] + w[10]))
            + ((w[1] + w[3]) + (w[5] + w[7]) + (w[9] + w[11]))
        )
        for i in range(POINTS):
            w[i] *= u[i]


cdef void shift_moments(double* moments, double offset, double scale) noexcept nogil:
    cdef double power = 1
    cdef int i, j
    for j in range(TERMS):
        moments[j] *= power
        power *= scale
    # These passes build up the binomial coefficients, as the rows of Pascal's triangle do.
    for j in range(1, TERMS if offset else 0):
        for i in range(TERMS - 1, j - 1, -1):
            moments[i] += offset * moments[i - 1]
