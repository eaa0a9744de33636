"""The beta and inverse gamma families. Importing this module imports SciPy.

Their tails are incomplete beta and gamma ratios. The cumulative hazard H comes from whichever tail
is the smaller. Where SciPy's upper tail is about to underflow, it is written as the density, kept
as a logarithm, times a series. Quantiles are SciPy's, except far out, where H is searched.
"""

from libc.math cimport INFINITY, exp, expm1, isnan, log, log1p
from scipy.special.cython_special cimport (
    betainc, betaincc, betainccinv, betaincinv, betaln, gammainc, gammaincc, gammainccinv,
    gammaincinv, gammaln, xlog1py, xlogy,
)

from relicore._kernels.lifetimes.gamma cimport lower_series
from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef double NEAR_UNDERFLOW = 1e-280  # a tail below it is taken from its series
cdef double LEAST_QUANTILE = 1e-290  # a quantile below it may be SciPy's stand-in for an underflow
cdef double SURE_LEVEL = 230  # SciPy's quantiles are used for tails down to exp(-230), or 1e-100
cdef double MEDIAN_LEVEL = 0.7  # about log(2), past which the upper tail is the smaller
cdef double LAST_TERM = 1e-17  # a term below this share of a sum does not change it
cdef double MAX_TERMS = 1e7  # bounds the time that a series takes

cdef struct BetaParameters:
    double a, b

cdef struct InverseGammaParameters:
    double shape, scale


cdef class BetaLaws(Laws):
    """Beta laws, from 0 to 1."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _beta_cumulative, _beta_inverse, _beta_hazard, _beta_density, NULL, NULL
        )
        self.cost = 200


cdef inline const BetaParameters* _beta(const Law* law) noexcept nogil:
    return <const BetaParameters*>law.parameters


cdef double _beta_log_density(const Law* law, double t) noexcept nogil:
    cdef double a = _beta(law).a, b = _beta(law).b
    return xlogy(a - 1, t) + xlog1py(b - 1, -t) - betaln(a, b)


cdef double _beta_density(const Law* law, double t) noexcept nogil:
    return exp(_beta_log_density(law, t)) if 0 <= t <= 1 else 0


cdef double _beta_cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < 1:
        return INFINITY if t > 0 else 0
    cdef double a = _beta(law).a, b = _beta(law).b, tail = betainc(a, b, t)
    if tail < 0.5:
        return 0 - log1p(-tail)
    tail = betaincc(a, b, t)
    if tail > NEAR_UNDERFLOW:
        return -log(tail)
    return -(_beta_log_density(law, t) + log(t * (1 - t) / b * _tail_series(a, b, 1 - t)))


cdef double _beta_hazard(const Law* law, double t) noexcept nogil:
    if not 0 <= t < 1:
        return INFINITY if t > 0 else 0
    return exp(_beta_log_density(law, t) + _beta_cumulative(law, t))


cdef double _beta_inverse(const Law* law, double level) noexcept nogil:
    if not 0 < level < INFINITY:
        return level > 0
    cdef double a = _beta(law).a, b = _beta(law).b, t = -1
    if exp(-SURE_LEVEL) < level < SURE_LEVEL:
        if level < MEDIAN_LEVEL:
            t = betaincinv(a, b, -expm1(-level))
        else:
            t = betainccinv(a, b, exp(-level))
    return first_reaching(law, level, 0, 1) if t < LEAST_QUANTILE or isnan(t) else t


cdef double _tail_series(double a, double b, double x) noexcept nogil:
    """Sum the hypergeometric function F(a + b, 1; b + 1; x), which holds the far tail."""
    cdef double term = 1, total = 1, k = 0
    while term > LAST_TERM * total and k < MAX_TERMS:
        term *= (a + b + k) * x / (b + 1 + k)
        total, k = total + term, k + 1
    return total


cdef class InverseGammaLaws(Laws):
    """Laws for which scale/T is gamma with a scale of 1."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 100


cdef inline const InverseGammaParameters* _inverse_gamma(const Law* law) noexcept nogil:
    return <const InverseGammaParameters*>law.parameters


cdef double _log_weight(const Law* law, double t) noexcept nogil:
    """Return the logarithm of t times the density."""
    cdef double shape = _inverse_gamma(law).shape, scale = _inverse_gamma(law).scale
    return shape * (log(scale) - log(t)) - scale / t - gammaln(shape)


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    cdef double shape = _inverse_gamma(law).shape, x = _inverse_gamma(law).scale / t
    cdef double tail = gammaincc(shape, x)
    if tail < 0.5:
        return 0 - log1p(-tail)
    tail = gammainc(shape, x)
    if tail > NEAR_UNDERFLOW:
        return -log(tail)
    return -(_log_weight(law, t) + log(lower_series(shape, x)))


cdef double _hazard(const Law* law, double t) noexcept nogil:
    return exp(_log_weight(law, t) + _cumulative(law, t) - log(t)) if 0 < t < INFINITY else 0


cdef double _inverse(const Law* law, double level) noexcept nogil:
    if not 0 < level < INFINITY:
        return level
    cdef double shape = _inverse_gamma(law).shape
    if not exp(-SURE_LEVEL) < level < SURE_LEVEL:
        return first_reaching(law, level, 0, INFINITY)
    if level < MEDIAN_LEVEL:
        return _inverse_gamma(law).scale / gammainccinv(shape, -expm1(-level))
    return _inverse_gamma(law).scale / gammaincinv(shape, exp(-level))
