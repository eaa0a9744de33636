"""The beta and inverse gamma families, from SciPy's incomplete functions. This imports SciPy."""

from libc.math cimport INFINITY, exp, expm1, isnan, log, log1p
from scipy.special.cython_special cimport (
    betainc, betaincc, betainccinv, betaincinv, betaln, gammainc, gammaincc, gammainccinv,
    gammaincinv, gammaln, xlog1py, xlogy,
)

from relicore._kernels.lifetimes.gamma cimport lower_series
from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef double FAINT = 1e-280  # a tail below this is near underflow
cdef double NEAR = 230      # the cumulative hazard, or minus its logarithm, to which SciPy inverts


cdef class BetaLaws(Laws):
    """The parameters are a and b."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _beta_cumulative, _beta_inverse, _beta_hazard, _beta_density, NULL, NULL
        )
        self.cost = 200


cdef double _beta_log_density(const Law* law, double t) noexcept nogil:
    cdef double a = law.parameters[0], b = law.parameters[1]
    return xlogy(a - 1, t) + xlog1py(b - 1, -t) - betaln(a, b)


cdef double _beta_density(const Law* law, double t) noexcept nogil:
    return exp(_beta_log_density(law, t)) if 0 <= t <= 1 else 0


cdef double _beta_cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < 1:
        return INFINITY if t > 0 else 0
    cdef double a = law.parameters[0], b = law.parameters[1], tail = betainc(a, b, t)
    if tail < 0.5:
        return 0 - log1p(-tail)
    tail = betaincc(a, b, t)
    if tail > FAINT:
        return -log(tail)
    return -(_beta_log_density(law, t) + log(t * (1 - t) / b * _tail_series(a, b, 1 - t)))


cdef double _beta_hazard(const Law* law, double t) noexcept nogil:
    if not 0 <= t < 1:
        return INFINITY if t > 0 else 0
    return exp(_beta_log_density(law, t) + _beta_cumulative(law, t))


cdef double _beta_inverse(const Law* law, double level) noexcept nogil:
    if not 0 < level < INFINITY:
        return level > 0
    cdef double a = law.parameters[0], b = law.parameters[1], t = -1
    if exp(-NEAR) < level < NEAR:
        t = betaincinv(a, b, -expm1(-level)) if level < 0.7 else betainccinv(a, b, exp(-level))
    return first_reaching(law, level, 0, 1) if t < 1e-290 or isnan(t) else t


cdef double _tail_series(double a, double b, double x) noexcept nogil:
    """The hypergeometric function F(a + b, 1; b + 1; x), which holds the far tail."""
    cdef double term = 1, total = 1, k = 0
    while term > 1e-17 * total and k < 1e7:
        term *= (a + b + k) * x / (b + 1 + k)
        total, k = total + term, k + 1
    return total


cdef class InverseGammaLaws(Laws):
    """The parameters are the shape and the scale."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 100


cdef double _log_weight(const Law* law, double t) noexcept nogil:
    """Of the density times t."""
    cdef double shape = law.parameters[0], scale = law.parameters[1]
    return shape * (log(scale) - log(t)) - scale / t - gammaln(shape)


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    cdef double shape = law.parameters[0], x = law.parameters[1] / t, tail = gammaincc(shape, x)
    if tail < 0.5:
        return 0 - log1p(-tail)
    tail = gammainc(shape, x)
    if tail > FAINT:
        return -log(tail)
    return -(_log_weight(law, t) + log(lower_series(shape, x)))


cdef double _hazard(const Law* law, double t) noexcept nogil:
    return exp(_log_weight(law, t) + _cumulative(law, t) - log(t)) if 0 < t < INFINITY else 0


cdef double _inverse(const Law* law, double level) noexcept nogil:
    if not 0 < level < INFINITY:
        return level
    cdef double shape = law.parameters[0]
    if not exp(-NEAR) < level < NEAR:
        return first_reaching(law, level, 0, INFINITY)
    return law.parameters[1] / (
        gammainccinv(shape, -expm1(-level)) if level < 0.7 else gammaincinv(shape, exp(-level))
    )
