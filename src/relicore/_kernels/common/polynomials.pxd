# Polynomials in powers of u, on a panel where u runs from 0 to 1.
#
# Powers would be a poor basis for rough data. But a panel is kept only if its Chebyshev
# coefficients fall quickly, and then those of the powers are no larger than the values.

from libc.math cimport fabs, ldexp

cdef enum:
    TERMS = 16
    POINTS = 12  # of the Gauss rule, which is enough for the product of two such polynomials

cdef double GAUSS_NODES[POINTS]
cdef double GAUSS_WEIGHTS[POINTS]

# Turns the values c at the nodes into the coefficients of the polynomial through them.
cdef void interpolate(const double* nodes, double* c, int count) noexcept nogil

# Adds the sum of weights*u**j to moments[j], over the POINTS of a rule.
cdef void add_moments(const double* u, const double* weights, double* moments) noexcept nogil

# Turns the moments of u into those of offset + scale*u.
cdef void shift_moments(double* moments, double offset, double scale) noexcept nogil


cdef inline double polynomial(const double* c, double u) noexcept nogil:
    """Summed in pairs, to keep the chain of dependent steps short."""
    cdef double u2 = u * u, u4 = u2 * u2
    cdef double low = (c[0] + u * c[1]) + u2 * (c[2] + u * c[3]) + u4 * (
        (c[4] + u * c[5]) + u2 * (c[6] + u * c[7])
    )
    cdef double high = (c[8] + u * c[9]) + u2 * (c[10] + u * c[11]) + u4 * (
        (c[12] + u * c[13]) + u2 * (c[14] + u * c[15])
    )
    return low + (u4 * u4) * high


cdef inline double derivative(const double* c, double u) noexcept nogil:
    cdef double[TERMS] terms
    cdef int j
    for j in range(TERMS):
        terms[j] = (j + 1) * c[j + 1] if j + 1 < TERMS else 0
    return polynomial(terms, u)


cdef inline double roughness(const double* c, int degree) noexcept nogil:
    """The last Chebyshev coefficient, or what the one before suggests it should be."""
    cdef double before = c[degree - 1] + 0.5 * degree * c[degree]
    return ldexp(fabs(c[degree]) + fabs(before), 1 - 2 * degree)


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int j
    for j in range(TERMS // 2):
        even += a[2 * j] * b[2 * j]
        odd += a[2 * j + 1] * b[2 * j + 1]
    return even + odd
