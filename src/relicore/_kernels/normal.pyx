"""The lognormal and normal families. Importing this module imports SciPy."""

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, exp, frexp, log, sqrt
from scipy.special.cython_special cimport erfcx, log_ndtr, ndtri_exp

from relicore._kernels.law cimport GENERAL, Family, Law, Laws, hazard_integral

# log(2) in two parts; the first has 40 bits, so its product with an exponent is exact.
cdef double LOG2_HIGH = 0.6931471805592082, LOG2_LOW = 7.371002565167799e-13


cdef class LognormalLaws(Laws):
    """The parameters are mu and sigma."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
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
    return exp(law.parameters[0] + law.parameters[1] * _score_at(level))


cdef double _score_at(double level) noexcept nogil:
    """Where a standard normal law has this cumulative hazard."""
    cdef double score = -ndtri_exp(-level)
    if 100 < level < INFINITY:  # a Newton step recovers the digits that SciPy drops out here
        score += (level + log_ndtr(-score)) / _normal_hazard(score)
    return score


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


cdef class NormalLaws(Laws):
    """Given T > 0. The parameters are mu, sigma and the logarithm of that condition's chance."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _cut_cumulative, _cut_inverse, _cut_hazard, NULL, NULL, NULL
        )
        self.cost = 12


cdef inline bint _is_near_cut(const Law* law, double t) noexcept nogil:
    """Whether H is small beside what the uncut law gathers below 0, so that a difference fails."""
    return t / law.parameters[1] * (1 + law.parameters[0] / law.parameters[1]) < 0.05


cdef double _cut_cumulative(const Law* law, double t) noexcept nogil:
    if t <= 0:
        return 0
    if _is_near_cut(law, t):
        return hazard_integral(law, 0, t)
    return law.parameters[2] - log_ndtr((law.parameters[0] - t) / law.parameters[1])


cdef double _cut_inverse(const Law* law, double level) noexcept nogil:
    if level == 0:
        return 0
    cdef double t = law.parameters[0] + law.parameters[1] * _score_at(level - law.parameters[2])
    if _is_near_cut(law, t):
        t = level / _cut_hazard(law, 0)
        for _ in range(4):
            t += (level - _cut_cumulative(law, t)) / _cut_hazard(law, t)
    return t


cdef double _cut_hazard(const Law* law, double t) noexcept nogil:
    if t < 0:
        return 0
    return _normal_hazard((t - law.parameters[0]) / law.parameters[1]) / law.parameters[1]
