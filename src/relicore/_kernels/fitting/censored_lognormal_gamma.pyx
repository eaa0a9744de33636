"""The censored likelihoods of the lognormal and gamma laws. Importing this module imports SciPy.

Each supplies the logarithms of f, R and F with their derivatives, and `censored.pyx` adds them up.
The lognormal ones follow from the normal law's hazard. The gamma law needs the derivatives of the
incomplete gamma function by its shape, which have no closed form. So its series and its continued
fraction are differentiated term by term (Moore 1982).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, M_SQRT1_2, exp, expm1, fabs, isnan, log, log1p, sqrt
from scipy.special.cython_special cimport erfcx, log_ndtr

from relicore._kernels.fitting.censored cimport (
    CensoredLikelihood, LocationScale, as_density, from_standard
)
from relicore._kernels.fitting.newton cimport Derivatives, Pair
from relicore._kernels.lifetimes.gamma cimport log_gamma_weight

cdef enum:
    MAX_TERMS = 1_000_000  # of a series or a fraction, which needs a few times sqrt(shape)

cdef double FAR_NORMAL_TAIL = 1e3  # from which the hazard's slope needs a series, or would cancel
cdef double LARGE_SHAPE = 20       # from which the asymptotic series of digamma is accurate
cdef double NO_TAIL = -800         # a log-weight at which the smaller tail underflows
cdef double SERIES_TOLERANCE = 1e-19  # below rounding, since the derivatives converge more slowly

# On the last relative change in a fraction's first and second derivatives. Rounding allows no less.
cdef double FIRST_TOLERANCE = 1e-14, SECOND_TOLERANCE = 1e-12

cdef struct ByShape:  # a value, with its first two derivatives by the shape
    double value, first, second


cdef class LognormalLikelihood(LocationScale):
    """a is mu, and b is the logarithm of sigma."""

    def __cinit__(self, *_):
        self.sign = 1

    cdef Derivatives density(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness
        return as_density(self, x, from_standard(z, -0.5 * (z * z + log(2 * M_PI)), -z, -1))

    cdef Derivatives survival(self, double x) noexcept nogil:
        return _normal_tail((x - self.location) * self.sharpness, 1)

    cdef Derivatives failure(self, double x) noexcept nogil:
        return _normal_tail((x - self.location) * self.sharpness, -1)

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        if isnan(given.a):
            given.a = self.origin + centre
        if isnan(given.b):
            given.b = log(spread + fabs(given.a - self.origin - centre))
        return given


cdef inline Derivatives _normal_tail(double z, double side) noexcept nogil:
    """Return the logarithm of the standard normal tail above z (side 1) or below it (side -1)."""
    cdef double far = side * z, hazard = sqrt(2 / M_PI) / erfcx(far * M_SQRT1_2)
    cdef double bend = hazard * (hazard - far) if far < FAR_NORMAL_TAIL else 1 - 1 / (far * far)
    return from_standard(z, log_ndtr(-far), -side * hazard, -bend)


cdef class GammaLikelihood(CensoredLikelihood):
    """a and b are the logarithms of the scale and the shape.

    With y = time/scale, each function is the *weight* y**shape*exp(-y)/Gamma(shape) times a factor.
    That of the lower tail is a series, and that of the upper tail a continued fraction.
    """

    cdef double shape
    cdef double log_mean       # relative to the reference time
    cdef double peak           # the logarithm of the weight at the mean, where it is greatest
    cdef double gap, trigamma  # log(shape) - digamma(shape), and the derivative of digamma

    cdef void prepare(self, Pair at) noexcept nogil:
        cdef double k = exp(at.b), r
        self.shape, self.log_mean = k, at.a - self.origin + at.b
        self.peak, self.width = log_gamma_weight(k, k, at.b), 1 / sqrt(1 + k)
        self.gap = self.trigamma = 0
        # The recurrences of digamma and trigamma raise k to where their asymptotic series hold.
        while k < LARGE_SHAPE:
            self.gap += 1 / k - log1p(1 / k)
            self.trigamma += 1 / (k * k)
            k += 1
        r = 1 / (k * k)
        self.gap += 0.5 / k + r * (1 / 12. - r * (1 / 120. - r * (1 / 252. - r / 240)))
        self.trigamma += 0.5 * r + (1 + r * (1 / 6. - r * (1 / 30. - r * (1 / 42. - r / 30)))) / k

    cdef inline ByShape weight(self, double x) noexcept nogil:
        """Return the logarithm of the weight, taken about its peak so that nothing large cancels.
        """
        cdef double u = x - self.log_mean
        return ByShape(self.peak - self.shape * (expm1(u) - u), u + self.gap, -self.trigamma)

    cdef Derivatives density(self, double x) noexcept nogil:
        cdef ByShape own = self.weight(x)
        cdef double k = self.shape, excess = k * expm1(x - self.log_mean)
        return Derivatives(
            own.value - x, excess, k * own.first, -k - excess, -k, k * (own.first + k * own.second)
        )

    cdef Derivatives survival(self, double x) noexcept nogil:
        return self.tail(x, True)

    cdef Derivatives failure(self, double x) noexcept nogil:
        return self.tail(x, False)

    cdef Derivatives tail(self, double x, bint upper) noexcept nogil:
        """Return the logarithm of R if `upper` is set, and otherwise that of F.

        The fraction converges quickly past the mean, and the series before it. If that gives the
        tail that was not asked for, its complement is taken.
        """
        cdef double k = self.shape, excess = k * expm1(x - self.log_mean), ratio
        cdef ByShape weight = self.weight(x), own
        cdef bint is_late = excess > 1
        if weight.value < NO_TAIL and is_late != upper:
            return Derivatives(0, 0, 0, 0, 0, 0)
        if is_late:
            own = _log_fraction(k, excess, &self.pacer.effort)
        else:
            own = _log_series(k, k * exp(x - self.log_mean), &self.pacer.effort)
        ratio = exp(-own.value)  # of the weight to the tail
        own.value += weight.value
        own.first += weight.first
        own.second += weight.second
        if is_late != upper:
            own = _complement(own)
            ratio = exp(weight.value - own.value)
        ratio = ratio if upper else -ratio
        return Derivatives(
            own.value, ratio, k * own.first, ratio * (excess - ratio),
            k * ratio * (weight.first - own.first), k * (own.first + k * own.second),
        )

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        """Guess the shape from the variance of the log-time, which is trigamma(shape)."""
        cdef double log_mean = self.origin + max(centre, self.log_exposure(1) - log(self.units))
        if isnan(given.b):
            given.b = log((1 + sqrt(1 + 2 * spread * spread)) / (2 * spread * spread))
            if not isnan(given.a):
                given.b = max(log_mean - given.a, -3.0)
        if isnan(given.a):
            given.a = log_mean - given.b
        return given


cdef ByShape _log_series(double shape, double y, Py_ssize_t* effort) noexcept nogil:
    """Return the logarithm of the lower tail over the weight.

    Term n is y**n/(shape*(shape + 1)*...*(shape + n)). Its derivatives by the shape follow from the
    sums of the reciprocals of those factors, and of their squares.
    """
    cdef double term = 1 / shape, harmonic = term, squares = term * term
    cdef double total = 0, first = 0, second = 0, step
    cdef Py_ssize_t index
    for index in range(1, MAX_TERMS):
        total += term
        first -= term * harmonic
        second += term * (harmonic * harmonic + squares)
        if term <= SERIES_TOLERANCE * total:
            break
        step = 1 / (shape + index)
        term *= y * step
        harmonic += step
        squares += step * step
    effort[0] += index // 2
    return ByShape(log(total), first / total, (second - first * first / total) / total)


cdef ByShape _log_fraction(double shape, double excess, Py_ssize_t* effort) noexcept nogil:
    """Return the logarithm of the upper tail over the weight, at y = shape + excess.

    The method of Lentz (1976) builds the fraction as a product of the ratios of its successive
    numerators (`above`) and denominators (`below`).
    """
    cdef ByShape above = ByShape(excess + 1, -1, 0), below = ByShape(1e300, 0, 0)
    cdef double value = above.value, first = -1 / value, second = -first * first
    cdef double up, down, change
    cdef Py_ssize_t index
    for index in range(1, MAX_TERMS):
        above = _next_quotient(above, index, shape, excess)
        below = _next_quotient(below, index, shape, excess)
        up, down = above.first / above.value, below.first / below.value
        change = (above.second / above.value - up * up) - (below.second / below.value - down * down)
        value *= above.value / below.value
        first += up - down
        second += change
        # At a whole shape the fraction ends, but its derivatives go on.
        if (
            fabs(above.value / below.value - 1) <= 2 * DBL_EPSILON
            and fabs(up - down) <= FIRST_TOLERANCE * fabs(first)
            and fabs(change) <= SECOND_TOLERANCE * first * first
        ):
            break
    effort[0] += 3 * index
    return ByShape(-log(value), -first, -second)


cdef inline ByShape _next_quotient(
    ByShape last, double index, double shape, double excess
) noexcept nogil:
    """Advance one of Lentz's two ratios by a term, with its derivatives."""
    cdef double quotient = index * (shape - index) / last.value
    cdef double first = (index - quotient * last.first) / last.value
    return ByShape(
        excess + 1 + 2 * index + quotient, first - 1,
        -(2 * first * last.first + quotient * last.second) / last.value,
    )


cdef inline ByShape _complement(ByShape tail) noexcept nogil:
    """Turn the logarithm of one tail into that of the other."""
    cdef double odds = 1 / expm1(-tail.value), first = -odds * tail.first
    return ByShape(
        -log1p(odds), first, -odds * (tail.second + tail.first * tail.first) - first * first
    )
