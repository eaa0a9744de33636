"""The lognormal, normal and inverse Gaussian families. Importing this module imports SciPy.

All three rest on the standard normal law. At the standard score z its cumulative hazard is
-log_ndtr(-z), and its hazard is a constant over erfcx(z/sqrt(2)), where erfcx(x) is
exp(x*x)*erfc(x). Neither underflows in the upper tail, as the survival function would.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, exp, expm1, frexp, log, log1p, sqrt
from scipy.special.cython_special cimport erfcx, log_ndtr, ndtri_exp

from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws, hazard_integral
from relicore._kernels.lifetimes.roots cimport first_reaching

# log(2) in two parts; the first has 40 bits, so its product with an exponent is exact.
cdef double LOG2_HIGH = 0.6931471805592082, LOG2_LOW = 7.371002565167799e-13

cdef enum:
    POLISH_LEVEL = 100  # a cumulative hazard past which SciPy's normal quantile loses digits
    LOWEST_SCORE = -30  # a little below it, erfcx overflows
    NEWTON_STEPS = 4  # each squares an error that starts below about NEAR_ZERO
    ASYMPTOTIC_FROM = 8  # from here on, ASYMPTOTIC_TERMS of the series for erfcx give every digit
    ASYMPTOTIC_TERMS = 20

cdef double NEAR_ZERO = 0.05  # a change in log(h) over which `hazard_integral` gives every digit
cdef double SHORT_SPAN = 0.02  # over less, a difference of erfcx loses about two digits
cdef double REMOTE_SCORE = 1e50  # past it, only the leading term of a tail counts

cdef struct LognormalParameters:
    double mu, sigma  # the mean and standard deviation of log(T)

cdef struct NormalParameters:
    double mu, sigma     # before truncation at 0
    double log_positive  # the logarithm of the chance that the untruncated law is above 0

cdef struct InverseGaussianParameters:
    double mean, shape


cdef class LognormalLaws(Laws):
    """Laws whose logarithm is normal."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 8


cdef inline const LognormalParameters* _lognormal(const Law* law) noexcept nogil:
    return <const LognormalParameters*>law.parameters


cdef inline double _score(const Law* law, double t) noexcept nogil:
    """Return the standard score (log(t) - mu)/sigma.

    The tails magnify any rounding of log(t). So t is split into a power of 2 and a fraction near 1,
    and mu is taken from the exact logarithm of the first before the small parts are added.
    """
    cdef int exponent
    cdef double fraction = frexp(t, &exponent)
    if fraction < M_SQRT1_2:
        fraction *= 2
        exponent -= 1
    cdef double centred = (exponent * LOG2_HIGH - _lognormal(law).mu) + log(fraction)
    return (centred + exponent * LOG2_LOW) / _lognormal(law).sigma


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    return 0 - log_ndtr(-_score(law, t))


cdef double _inverse(const Law* law, double level) noexcept nogil:
    return exp(_lognormal(law).mu + _lognormal(law).sigma * _score_at(level))


cdef double _score_at(double level) noexcept nogil:
    """Return the score at which a standard normal law has this cumulative hazard."""
    cdef double score = -ndtri_exp(-level)
    if POLISH_LEVEL < level < INFINITY:  # a Newton step recovers the digits that SciPy drops
        score += (level + log_ndtr(-score)) / _normal_hazard(score)
    return score


cdef inline double _normal_hazard(double score) noexcept nogil:
    return sqrt(2 / M_PI) / erfcx(score * M_SQRT1_2)


cdef double _hazard(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return 0
    cdef double sigma = _lognormal(law).sigma, score = _score(law, t)
    if score > LOWEST_SCORE:
        return _normal_hazard(score) / sigma / t
    # Survival is 1 here. The normal density may underflow where its ratio to a small t does not.
    return exp(-0.5 * score * score - log(t) - log(sigma * sqrt(2 * M_PI)))


cdef class NormalLaws(Laws):
    """Normal laws that are truncated at 0."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _truncated_cumulative, _truncated_inverse, _truncated_hazard, NULL, NULL, NULL
        )
        self.cost = 12


cdef inline const NormalParameters* _normal(const Law* law) noexcept nogil:
    return <const NormalParameters*>law.parameters


cdef inline bint _is_near_zero(const Law* law, double t) noexcept nogil:
    """Return whether t is so near 0 that H, as a difference of two logarithms, would cancel."""
    return t / _normal(law).sigma * (1 + _normal(law).mu / _normal(law).sigma) < NEAR_ZERO


cdef double _truncated_cumulative(const Law* law, double t) noexcept nogil:
    if t <= 0:
        return 0
    if _is_near_zero(law, t):
        return hazard_integral(law, 0, t)
    return _normal(law).log_positive - log_ndtr((_normal(law).mu - t) / _normal(law).sigma)


cdef double _truncated_inverse(const Law* law, double level) noexcept nogil:
    if level == 0:
        return 0
    cdef double score = _score_at(level - _normal(law).log_positive)
    cdef double t = _normal(law).mu + _normal(law).sigma * score
    if _is_near_zero(law, t):
        t = level / _truncated_hazard(law, 0)
        for _ in range(NEWTON_STEPS):
            t += (level - _truncated_cumulative(law, t)) / _truncated_hazard(law, t)
    return t


cdef double _truncated_hazard(const Law* law, double t) noexcept nogil:
    if t < 0:
        return 0
    return _normal_hazard((t - _normal(law).mu) / _normal(law).sigma) / _normal(law).sigma


cdef class InverseGaussianLaws(Laws):
    """Inverse Gaussian laws, which are also called Wald laws.

    With a = sqrt(shape/2t)*(t/mean - 1), and b the same with + 1, survival is half of
    exp(-a*a)*(erfcx(a) - erfcx(b)). In that form nothing overflows.
    """

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _wald_cumulative, _wald_inverse, _wald_hazard, NULL, NULL, NULL
        )
        self.cost = 200


cdef double _erfcx_difference(double a, double span) noexcept nogil:
    """Return erfcx(a) - erfcx(a + span), where the two may be close."""
    cdef double total = 0, term = 1 / a, x
    cdef int k
    if a > ASYMPTOTIC_FROM:  # the asymptotic series of both, term by term
        for k in range(ASYMPTOTIC_TERMS):
            total -= term * expm1(-(2 * k + 1) * log1p(span / a))
            term *= -(k + 0.5) / (a * a)
        return total / sqrt(M_PI)
    if span > SHORT_SPAN:
        return erfcx(a) - erfcx(a + span)
    for k in range(-1, 2):  # the three-point Gauss rule, on the derivative
        x = a + span * (0.5 + k * sqrt(0.15))
        total += (8 - 3 * k * k) * (1 / sqrt(M_PI) - x * erfcx(x))
    return total * span / 9


cdef double _wald(const Law* law, double t, double* hazard) noexcept nogil:
    """Return H and set the hazard, both from whichever tail is the smaller."""
    cdef const InverseGaussianParameters* own = <const InverseGaussianParameters*>law.parameters
    cdef double mean = own.mean, root = sqrt(own.shape / 2) / sqrt(t)
    cdef double a = root * ((t - mean) / mean), failed = 1, fall
    if a < -REMOTE_SCORE:
        hazard[0] = 0
        return 0
    if a < 0:
        failed = exp(-a * a) * (erfcx(-a) + erfcx(a + 2 * root)) / 2
    if failed < 0.5:
        hazard[0] = exp(log(root / sqrt(M_PI)) - log(t) - a * a) / (1 - failed)
        return 0 - log1p(-failed)
    if a > REMOTE_SCORE:
        hazard[0] = own.shape / mean / mean / 2
        return a * a
    fall = _erfcx_difference(a, 2 * root) / 2
    hazard[0] = root / fall / sqrt(M_PI) / t
    return a * a - log(fall)


cdef double _wald_cumulative(const Law* law, double t) noexcept nogil:
    cdef double unused = 0
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    return _wald(law, t, &unused)


cdef double _wald_hazard(const Law* law, double t) noexcept nogil:
    cdef double hazard = 0
    if t > 0:
        _wald(law, min(t, DBL_MAX), &hazard)
    return hazard


cdef double _wald_inverse(const Law* law, double level) noexcept nogil:
    return first_reaching(law, level, 0, INFINITY) if 0 < level < INFINITY else level
