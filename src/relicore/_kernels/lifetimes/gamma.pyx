"""The gamma family, with parameters shape and scale. Importing this module imports SciPy.

With x = t/scale, failure and survival are the incomplete gamma ratios P(shape, x) and
Q(shape, x). SciPy supplies the body of the law. In the tails its values underflow or lose digits,
so there each ratio is the weight x**shape*exp(-x)/Gamma(shape), kept as a logarithm, times a
series or a continued fraction (Abramowitz and Stegun 1964, 6.5.29 and 6.5.31).

A quantile starts from SciPy's, and is refined by Newton's method on that accurate H.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_PI, exp, expm1, fabs, fma, log, log1p, sqrt
from scipy.special.cython_special cimport gammainc, gammaincc, gammainccinv, gammaincinv, gammaln

from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws

cdef enum:
    BODY_WIDTH = 3  # in standard deviations to each side of the mean, where SciPy is accurate
    LOG_NEGLIGIBLE = -40  # the logarithm of a number that is lost in a sum with 1
    UNDERFLOW_LEVEL = 700  # a cumulative hazard past which exp(-H) is about to underflow
    STIRLING_SHAPE = 20  # from this shape on, five terms of Stirling's series give every digit
    MAX_NEWTON_STEPS = 50  # only a guard, since the start is close
    MAX_FRACTION_TERMS = 1000  # only a guard, since the fraction converges fast outside the body

cdef double LAST_STEP = 1e-11  # Newton's method squares the error, so the next would be rounding
cdef double LAST_TERM = 1e-19  # of the sum; well below rounding, since the terms may fall slowly

cdef struct GammaParameters:
    double shape, scale

cdef struct Point:
    double cumulative  # H
    double log_slope   # log(dH/dlog(x)), which is log(t*h)


cdef class GammaLaws(Laws):
    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 200


cdef inline const GammaParameters* _gamma(const Law* law) noexcept nogil:
    return <const GammaParameters*>law.parameters


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    if t <= 0:
        return 0
    return _at_time(law, t).cumulative if t / _gamma(law).scale < INFINITY else INFINITY


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef double shape = _gamma(law).shape, scale = _gamma(law).scale
    if t < 0:
        return 0
    if shape == 1 or t / scale == INFINITY:
        return 1 / scale
    if t == 0:
        return INFINITY if shape < 1 else 0
    return exp(_at_time(law, t).log_slope - log(t))


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef double shape = _gamma(law).shape, scale = _gamma(law).scale, x, step
    cdef Point point
    if level == 0 or level == INFINITY:
        return level
    # While x is negligible beside 1, P is x**shape/Gamma(shape + 1).
    cdef double log_x = (log(-expm1(-level)) + gammaln(shape + 1)) / shape
    if log_x < LOG_NEGLIGIBLE:
        return exp(log_x + log(scale))
    if level < 0.5:
        x = gammaincinv(shape, -expm1(-level))
    elif level < UNDERFLOW_LEVEL:
        x = gammainccinv(shape, exp(-level))
    else:
        x = shape + level + sqrt(2 * shape) * sqrt(level)
    for _ in range(MAX_NEWTON_STEPS):  # Newton's method on log(H) against log(x)
        point = _at(shape, x, log(x), 0)
        step = log(level / point.cumulative) * exp(log(point.cumulative) - point.log_slope)
        if not fabs(step) < INFINITY:  # H has left the range of doubles; x is as good as it gets
            break
        x *= exp(step)
        if fabs(step) < LAST_STEP:
            break
    return x * scale


cdef inline Point _at_time(const Law* law, double t) noexcept nogil:
    cdef double shape = _gamma(law).shape, scale = _gamma(law).scale, x = t / scale
    if x < DBL_MIN:
        return _at(shape, 0, log(t) - log(scale), 0)
    return _at(shape, x, log(x), fma(-x, scale, t) / scale)


cdef Point _at(double shape, double x, double log_x, double lost) noexcept nogil:
    """Evaluate the law at x + lost, where `lost` is what rounding took from x.

    A narrow law magnifies that rounding, so it is put back to first order.
    """
    cdef double log_weight = log_gamma_weight(shape, x, log_x), spread = BODY_WIDTH * sqrt(shape)
    cdef double failed, fraction, cumulative
    if x > 0:
        log_weight += (shape - x) * (lost / x)
    if x > shape + spread + 1:
        fraction = _upper_fraction(shape, x, lost)
        return Point(log(fraction) - log_weight, log(fraction))
    if x < shape - spread or x == 0:
        cumulative = -log1p(-exp(log_weight + log(lower_series(shape, x))))
    else:
        failed = gammainc(shape, x)
        cumulative = -log1p(-failed) if failed < 0.5 else -log(gammaincc(shape, x))
        cumulative += exp(log_weight + cumulative) * (lost / x)
    return Point(cumulative, log_weight + cumulative)


cdef double log_gamma_weight(double shape, double x, double log_x) noexcept nogil:
    if shape < STIRLING_SHAPE or x == 0:
        return shape * log_x - x - gammaln(shape)
    # Those three terms are large and cancel; Stirling's series takes the common part out.
    cdef double r = 1 / (shape * shape)
    cdef double stirling = 1 / 12. - r * (1 / 360. - r * (1 / 1260. - r * (1 / 1680. - r / 1188)))
    return 0.5 * log(shape / (2 * M_PI)) - stirling / shape - _deviance(shape, x)


cdef double _deviance(double shape, double x) noexcept nogil:
    """Return x - shape - shape*log(x/shape), by the series of atanh where that would cancel."""
    cdef double ratio = (x - shape) / (x + shape), power = ratio, tail = 0
    cdef int odd
    if fabs(ratio) > 0.5:
        return x - shape - shape * log(x / shape)
    # Each term is at most a quarter of the last, so thirty give every digit.
    for odd in range(3, 61, 2):
        power *= ratio * ratio
        tail += power / odd
        if fabs(power) <= DBL_EPSILON * fabs(tail):
            break
    return (x - shape) * ratio - 2 * shape * tail


cdef double lower_series(double shape, double x) noexcept nogil:
    cdef double term = 1 / shape, total = term, index = 0
    while term > LAST_TERM * total:
        index += 1
        term *= x / (shape + index)
        total += term
    return total


cdef double _upper_fraction(double shape, double x, double lost) noexcept nogil:
    """Return the weight divided by Q, evaluated forward by the method of Lentz (1976)."""
    cdef double denominator = (x - shape) + lost + 1, numerator, factor
    cdef double value = denominator, above = denominator, below = INFINITY
    cdef int index
    for index in range(1, MAX_FRACTION_TERMS):
        numerator = index * (shape - index)
        denominator += 2
        above = denominator + numerator / above
        below = denominator + numerator / below
        factor = above / below
        value *= factor
        if fabs(factor - 1) <= DBL_EPSILON:
            break
    return value
