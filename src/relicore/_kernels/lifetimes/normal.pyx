"""The lognormal, normal and inverse Gaussian families. Importing this module imports SciPy."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, exp, expm1, frexp, log, log1p, sqrt
from scipy.special.cython_special cimport erfcx, log_ndtr, ndtri_exp

from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws, hazard_integral
from relicore._kernels.lifetimes.roots cimport first_reaching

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


cdef class InverseGaussianLaws(Laws):
    """The parameters are the mean and the shape.

    With a = sqrt(shape/2t)*(t/mean - 1), and b the same with + 1, survival is half of
    exp(-a*a)*(erfcx(a) - erfcx(b)). In that form nothing overflows.
    """

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _drift_cumulative, _drift_inverse, _drift_hazard, NULL, NULL, NULL
        )
        self.cost = 200


cdef double _erfcx_fall(double a, double span) noexcept nogil:
    """erfcx(a) - erfcx(a + span), where the two may be close."""
    cdef double total = 0, term = 1 / a, x
    cdef int k
    if a > 8:  # the asymptotic series of both, term by term
        for k in range(20):
            total -= term * expm1(-(2 * k + 1) * log1p(span / a))
            term *= -(k + 0.5) / (a * a)
        return total / sqrt(M_PI)
    if span > 0.02:
        return erfcx(a) - erfcx(a + span)
    for k in range(-1, 2):  # the three-point Gauss rule, on the derivative
        x = a + span * (0.5 + k * sqrt(0.15))
        total += (8 - 3 * k * k) * (1 / sqrt(M_PI) - x * erfcx(x))
    return total * span / 9


cdef double _drift(const Law* law, double t, double* hazard) noexcept nogil:
    cdef double mean = law.parameters[0], root = sqrt(law.parameters[1] / 2) / sqrt(t)
    cdef double a = root * ((t - mean) / mean), failed = 1, fall
    if a < -1e50:
        hazard[0] = 0
        return 0
    if a < 0:
        failed = exp(-a * a) * (erfcx(-a) + erfcx(a + 2 * root)) / 2
    if failed < 0.5:
        hazard[0] = exp(log(root / sqrt(M_PI)) - log(t) - a * a) / (1 - failed)
        return 0 - log1p(-failed)
    if a > 1e50:
        hazard[0] = law.parameters[1] / mean / mean / 2
        return a * a
    fall = _erfcx_fall(a, 2 * root) / 2
    hazard[0] = root / fall / sqrt(M_PI) / t
    return a * a - log(fall)


cdef double _drift_cumulative(const Law* law, double t) noexcept nogil:
    cdef double unused = 0
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    return _drift(law, t, &unused)


cdef double _drift_hazard(const Law* law, double t) noexcept nogil:
    cdef double hazard = 0
    if t > 0:
        _drift(law, min(t, DBL_MAX), &hazard)
    return hazard


cdef double _drift_inverse(const Law* law, double level) noexcept nogil:
    return first_reaching(law, level, 0, INFINITY) if 0 < level < INFINITY else level
