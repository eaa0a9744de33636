# Polynomials that stand in for a smooth function on one panel, which is a short interval.
#
# The variable u runs from 0 to 1 across the panel, and c[j] is the coefficient of u**j. A *moment*
# is the integral of u**j against some weight, so the integral of a polynomial against that weight
# is the dot product of its coefficients with the moments.
#
# Powers would be a poor basis for rough data. But a panel is kept only if its Chebyshev
# coefficients fall quickly, and then those of the powers are no larger than the values.

from libc.math cimport fabs, ldexp

cdef enum:
    TERMS = 16   # the coefficients of each polynomial
    POINTS = 12  # of the Gauss rule, which is enough for the product of two such polynomials

# The Gauss-Legendre rule for the interval from 0 to 1.
cdef double GAUSS_NODES[POINTS]
cdef double GAUSS_WEIGHTS[POINTS]

# Turns the values c at the nodes into the coefficients of the polynomial through them.
cdef void interpolate(const double* nodes, double* c, int count) noexcept nogil

# Adds the sum of weights*u**j to moments[j], over the POINTS of a rule.
cdef void add_moments(const double* u, const double* weights, double* moments) noexcept nogil

# Turns the moments of u into those of offset + scale*u.
cdef void shift_moments(double* moments, double offset, double scale) noexcept nogil


cdef inline double polynomial(const double* c, double u) noexcept nogil:
    """Evaluate c at u by Estrin's scheme, whose steps can overlap as Horner's cannot."""
    cdef double u2 = u * u, u4 = u2 * u2
    cdef double low = (c[0] + u * c[1]) + u2 * (c[2] + u * c[3]) + u4 * (
        (c[4] + u * c[5]) + u2 * (c[6] + u * c[7])
    )
    cdef double high = (c[8] + u * c[9]) + u2 * (c[10] + u * c[11]) + u4 * (
        (c[12] + u * c[13]) + u2 * (c[14] + u * c[15])
    )
    return low + (u4 * u4) * high


cdef inline double derivative(const double* c, double u) noexcept nogil:
    """Evaluate the derivative of c at u."""
    cdef double[TERMS] terms
    cdef int j
    for j in range(TERMS):
        terms[j] = (j + 1) * c[j + 1] if j + 1 < TERMS else 0
    return polynomial(terms, u)


cdef inline double roughness(const double* c, int degree) noexcept nogil:
    """Estimate the error of an interpolant from its last two Chebyshev coefficients.

    The last alone could be 0 by symmetry, so the one before it, scaled down by a factor of 4, is
    added.
    """
    cdef double before = c[degree - 1] + 0.5 * degree * c[degree]
    return ldexp(fabs(c[degree]) + fabs(before), 1 - 2 * degree)


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    """Return the dot product of TERMS values, as two sums that can run side by side."""
    cdef double even = 0, odd = 0
    cdef int j
    for j in range(TERMS // 2):
        even += a[2 * j] * b[2 * j]
        odd += a[2 * j + 1] * b[2 * j + 1]
    return even + odd
