"""The lognormal family, with parameters mu and sigma. Importing this module imports SciPy."""

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, exp, frexp, log, sqrt
from scipy.special.cython_special cimport erfcx, log_ndtr, ndtri_exp

from relicore._kernels.law cimport GENERAL, Family, Law, Laws

# log(2) in two parts; the first has 40 bits, so its product with an exponent is exact.
cdef double LOG2_HIGH = 0.6931471805592082, LOG2_LOW = 7.371002565167799e-13


cdef class LognormalLaws(Laws):
    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL)
        self.cost = 8


cdef inline double _score(const Law* law, double t) noexcept nogil:
    """(log(t) - mu)/sigma. The tails magnify any rounding of log(t), so mu is taken off first."""
    cdef int exponent
    cdef double fraction = frexp(t, &exponent)
    if fraction < M_SQRT1_2:
        fraction *= 2
        exponent -= 1
    cdef double centred = (exponent * LOG2_HIGH - law.parameters[0]) + log(fraction)
    return (centred + exponent * LOG2_LOW) / law.parameters[1]


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    return 0 - log_ndtr(-_score(law, t))


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef double score = -ndtri_exp(-level)
    if 100 < level < INFINITY:  # a Newton step recovers the digits that SciPy drops out here
        score += (level + log_ndtr(-score)) / _normal_hazard(score)
    return exp(law.parameters[0] + law.parameters[1] * score)


cdef inline double _normal_hazard(double score) noexcept nogil:
    return sqrt(2 / M_PI) / erfcx(score * M_SQRT1_2)


cdef double _hazard(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return 0
    cdef double sigma = law.parameters[1], score = _score(law, t)
    if score > -30:
        return _normal_hazard(score) / sigma / t
    # Survival is 1 here. The normal density may underflow where its ratio to a small t does not.
    return exp(-0.5 * score * score - log(t) - log(sigma * sqrt(2 * M_PI)))
