"""Censored likelihoods in general, and those of the Weibull and exponential laws.

For a law whose log-time has a location and a scale, steps are taken in 1/scale and location/scale.
Without truncation the log-likelihood is concave in those (Burridge 1981; Pratt 1981).
"""

from libc.math cimport INFINITY, M_LN2, exp, expm1, fabs, isnan, log, log1p, nextafter, sqrt
from libc.stdlib cimport free

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport table

cdef enum:
    BLOCK = 512  # rows summed apart, which keeps rounding small however many there are


cdef class Censored(Likelihood):
    def __init__(
        self, const double[::1] lower, const double[::1] upper, const double[::1] entry,
        const double[::1] counts, double threshold, checkpoint,
    ):
        """`entry` and `counts` may be None. Every time is measured from the threshold."""
        cdef Py_ssize_t i, rows = lower.shape[0]
        cdef double weight, reference = 0
        cdef bint truncated = entry is not None
        Likelihood.__init__(self, checkpoint)
        self.rows, self.counts, self.counted = rows, counts, counts is not None
        self.lower = <double*>table((3 + truncated) * rows, sizeof(double))
        self.upper, self.span = self.lower + rows, self.lower + 2 * rows
        self.entry = self.span + rows if truncated else NULL
        with nogil:
            for i in range(rows):
                reference = max(reference, (upper[i] if upper[i] < INFINITY else 0) - threshold)
            reference = reference or 1
            self.origin = log(reference)
            for i in range(rows):
                self.lower[i] = _log_time(lower[i], threshold, reference)
                self.upper[i] = (
                    self.lower[i] if upper[i] == lower[i]
                    else upper[i] if upper[i] == INFINITY
                    else _log_time(upper[i], threshold, reference)
                )
                if truncated:
                    self.entry[i] = _log_time(entry[i], threshold, reference)
                weight = counts[i] if self.counted else 1
                self.units += weight
                self.failures += weight * (upper[i] < INFINITY)
                self.exact += weight * (upper[i] == lower[i])
                if lower[i] < upper[i] < INFINITY and self.lower[i] > -INFINITY:
                    self.span[i] = log1p((upper[i] - lower[i]) / (lower[i] - threshold))
                    if self.upper[i] == self.lower[i]:  # it must not pass for a known time
                        self.upper[i] = nextafter(self.upper[i], INFINITY)

    def __dealloc__(self):
        free(self.lower)

    def start(self, double a, double b):
        """A place to start from, with a guess for each of the two that is NaN."""
        cdef Py_ssize_t i
        cdef double x, weight, centre = 0, total = 0, squares = 0, failed = 0
        cdef Pair guess
        with nogil:
            for i in range(self.rows):
                x, weight = self.typical(i), self.counts[i] if self.counted else 1
                if x > -INFINITY:
                    centre += weight * x
                    total += weight
            centre = centre / total if total else 0
            for i in range(self.rows):
                x, weight = self.typical(i) - centre, self.counts[i] if self.counted else 1
                if x > -INFINITY:
                    squares += weight * x * x
                    failed += weight * x * x * (self.upper[i] < INFINITY)
            x = sqrt(max(squares / self.units, failed / max(self.failures, 1.0)))
            guess = self.guess(centre, x or 1, Pair(a, b))
        return guess.a, guess.b

    cdef inline double typical(self, Py_ssize_t row) noexcept nogil:
        cdef double lower = self.lower[row], upper = self.upper[row]
        return lower if upper == INFINITY else upper if lower == -INFINITY else (lower + upper) / 2

    cdef double log_exposure(self, double power) noexcept nogil:
        """Of the sum, over the units, of the rise in time**power while they were watched."""
        cdef Py_ssize_t i
        cdef double x, term, total = 0, latest = -1e4
        for i in range(self.rows):
            latest = max(latest, self.typical(i))
        for i in range(self.rows):
            x = self.typical(i)
            term = exp(power * (x - latest))
            if self.entry != NULL and self.entry[i] > -INFINITY:
                term *= -expm1(power * (self.entry[i] - x))
            total += term * (self.counts[i] if self.counted else 1)
        return log(total + 1e-300) + power * latest

    cdef int evaluate(self, Pair at, Jet* jet) except -1 nogil:
        cdef Py_ssize_t i, first = 0
        cdef Jet row, block, entered
        self.prepare(at)
        jet[0] = Jet(-self.exact * self.origin, 0, 0, 0, 0, 0)
        while first < self.rows:
            block = _nothing()
            for i in range(first, min(first + BLOCK, self.rows)):
                if self.lower[i] == self.upper[i]:
                    row = self.density(self.lower[i])
                elif self.upper[i] == INFINITY:
                    row = self.survival(self.lower[i]) if self.lower[i] > -INFINITY else _nothing()
                elif self.lower[i] == -INFINITY:
                    row = self.failure(self.upper[i])
                else:
                    row = self.between(self.lower[i], self.upper[i], self.span[i])
                if self.entry != NULL and self.entry[i] > -INFINITY:
                    entered = self.survival(self.entry[i])
                    _add(&row, &entered, -1)
                _add(&block, &row, self.counts[i] if self.counted else 1)
            _add(jet, &block, 1)
            pace(&self.pacer, 2 * min(<Py_ssize_t>BLOCK, self.rows))
            first += BLOCK
        return 0

    cdef Jet between(self, double lower, double upper, double span) noexcept nogil:
        """The difference is taken in the tail that is the smaller."""
        cdef Jet most, least
        cdef double middle = (lower + upper) / 2, offset = span / sqrt(12.0)
        most = self.survival(lower)
        if most.value < -M_LN2:
            least = self.survival(upper)
        else:
            most, least = self.failure(upper), self.failure(lower)
        if least.value < most.value - 1e-3 or span > 1e-2 * self.width:
            return _joined(&most, &least, -1)
        # That would cancel, so the two-point Gauss rule takes over.
        most, least = self.density(middle - offset), self.density(middle + offset)
        most.value += middle - offset + log(span / 2)
        least.value += middle + offset + log(span / 2)
        return _joined(&most, &least, 1)

    cdef void prepare(self, Pair at) noexcept nogil:
        pass

    cdef Jet density(self, double x) noexcept nogil:
        return _nothing()

    cdef Jet survival(self, double x) noexcept nogil:
        return _nothing()

    cdef Jet failure(self, double x) noexcept nogil:
        return _nothing()

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        return given


cdef class LocationScale(Censored):
    """a is the location of the log-time."""

    cdef void prepare(self, Pair at) noexcept nogil:
        self.location, self.log_sharpness = at.a - self.origin, -self.sign * at.b
        self.sharpness = exp(self.log_sharpness)
        self.width, self.longest = 1 / self.sharpness, Pair(50, 0.75)

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        cdef double b = at.b - self.sign * log1p(step.b)
        return Pair(at.a + step.a * exp(self.sign * b), b)

    cdef Pair per_step(self, Pair at) noexcept nogil:
        return Pair(exp(self.sign * at.b), -self.sign)


cdef class WeibullLives(LocationScale):
    """a and b are the logarithms of the scale and the shape."""

    def __cinit__(self, *_):
        self.sign = -1

    cdef Jet density(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, gathered = exp(z)
        return as_density(self, x, along(z, z - gathered, 1 - gathered, -gathered))

    cdef Jet survival(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, gathered = exp(z)
        return along(z, -gathered, -gathered, -gathered)

    cdef Jet failure(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, gathered = exp(z), slope
        if z < -18:
            return along(z, z - gathered / 2, 1 - gathered / 2, -gathered / 2)
        if gathered > 700:
            return _nothing()
        slope = gathered / expm1(gathered)
        return along(z, log(-expm1(-gathered)), slope, slope * (1 - gathered - slope))

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        """With the shape known, the scale has a formula."""
        if isnan(given.b):
            if not isnan(given.a):
                spread += fabs(given.a - self.origin - centre)
            given.b = log(1.2 / spread)
        if isnan(given.a):
            given.a = self.origin + exp(-given.b) * (
                self.log_exposure(exp(given.b)) - log(self.failures)
            )
        return given


cdef class ExponentialLives(WeibullLives):
    """a is the logarithm of the rate, and b is unused. A life may be 0."""

    cdef void prepare(self, Pair at) noexcept nogil:
        WeibullLives.prepare(self, Pair(-at.a, 0))

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        return Pair(at.a - step.a, 0)

    cdef Jet density(self, double x) noexcept nogil:
        cdef double gathered = exp(x - self.location)
        return Jet(-self.location - gathered, gathered - 1, 0, -gathered, 0, 0)

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        return Pair(-WeibullLives.guess(self, centre, spread, Pair(-given.a, 0)).a, 0)


cdef inline double _log_time(double time, double threshold, double reference) noexcept nogil:
    if time <= max(threshold, 0.0):
        return -INFINITY
    cdef double ratio = (time - threshold) / reference
    return log(ratio) if 1e-300 < ratio < 1e300 else log(time - threshold) - log(reference)


cdef inline Jet _nothing() noexcept nogil:
    return Jet(0, 0, 0, 0, 0, 0)


cdef inline void _add(Jet* total, const Jet* term, double weight) noexcept nogil:
    total.value += weight * term.value
    total.a += weight * term.a
    total.b += weight * term.b
    total.aa += weight * term.aa
    total.ab += weight * term.ab
    total.bb += weight * term.bb


cdef Jet _joined(const Jet* first, const Jet* second, double sign) noexcept nogil:
    """log(exp(first) + sign*exp(second))."""
    cdef double gap = second.value - first.value
    if gap < -700:
        return first[0]
    cdef double total = 1 + exp(gap) if sign > 0 else -expm1(gap)
    cdef double share = sign * exp(gap) / total, spread = share / total
    cdef double a = second.a - first.a, b = second.b - first.b
    return Jet(
        first.value + (log1p(sign * exp(gap)) if gap < -1 else log(total)),
        first.a + share * a,
        first.b + share * b,
        first.aa + share * (second.aa - first.aa) + spread * a * a,
        first.ab + share * (second.ab - first.ab) + spread * a * b,
        first.bb + share * (second.bb - first.bb) + spread * b * b,
    )


def virtual_ages(
    const double[::1] gaps, const unsigned char[::1] is_first, double q, int kijima,
    double[::1] before, double[::1] after,
):
    """The virtual age at either end of each spell of running, for units that start new."""
    cdef Py_ssize_t i
    cdef double age = 0
    with nogil:
        for i in range(gaps.shape[0]):
            age = 0 if is_first[i] else age
            before[i], after[i] = age, age + gaps[i]
            age = age + q * gaps[i] if kijima == 1 else q * after[i]
