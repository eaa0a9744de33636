"""The log-likelihood of censored lives in general, and for the Weibull and exponential laws.

It is a sum over the rows of the data. A known time of failure adds the logarithm of the density f,
a survivor that of the reliability R, a left-censored unit that of F = 1 - R, and an interval that
of a difference of two such tails. A unit that entered late takes off log(R) at its entry. One pass
gives the sum with its first and second derivatives, for Newton's method. Times are stored once, as
logarithms relative to the latest failure, so that the unit of time does not matter.

For a law whose log-time has a location and a scale, steps are taken in 1/scale and location/scale.
Without truncation the log-likelihood is concave in those (Burridge 1981; Pratt 1981).
"""

from libc.math cimport INFINITY, M_LN2, exp, expm1, fabs, isnan, log, log1p, nextafter, sqrt
from libc.stdlib cimport free

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport table

cdef enum:
    BLOCK = 512  # rows summed apart, which keeps rounding small however many there are

# The difference of two tails keeps enough digits if their logarithms are TAILS_APART, or if the
# interval is more than NARROW times the width of the density. Within that, a Gauss rule is exact
# enough.
cdef double TAILS_APART = 1e-3, NARROW = 1e-2
cdef double UNDERFLOW = 700    # exp of minus this is next to nothing, and exp of it is still finite
cdef double EARLY = -18        # a log(H) below which log(F) is log(H) - H/2, to the last digit
cdef double BEFORE_ALL = -1e4  # is less than the logarithm of any ratio of two times


cdef class CensoredLikelihood(Likelihood):
    def __init__(
        self, const double[::1] lower, const double[::1] upper, const double[::1] entry,
        const double[::1] counts, double threshold, checkpoint,
    ):
        """Store the rows as log-times, each measured from the threshold.

        `entry` and `counts` may be None.
        """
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
        """Return a place to start from, with a guess for each of the two that is NaN."""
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
        """Return one log-time to stand for a row: its middle, or its only finite end."""
        cdef double lower = self.lower[row], upper = self.upper[row]
        return lower if upper == INFINITY else upper if lower == -INFINITY else (lower + upper) / 2

    cdef double log_exposure(self, double power) noexcept nogil:
        """Return the logarithm of the units' total rise in time**power while they were watched.

        With a power of 1 that is the total time on test. The latest time is factored out, so that
        no term overflows.
        """
        cdef Py_ssize_t i
        cdef double x, term, total = 0, latest = BEFORE_ALL
        for i in range(self.rows):
            latest = max(latest, self.typical(i))
        for i in range(self.rows):
            x = self.typical(i)
            term = exp(power * (x - latest))
            if self.entry != NULL and self.entry[i] > -INFINITY:
                term *= -expm1(power * (self.entry[i] - x))
            total += term * (self.counts[i] if self.counted else 1)
        return log(total + 1e-300) + power * latest

    cdef int evaluate(self, Pair at, Derivatives* found) except -1 nogil:
        cdef Py_ssize_t i, first = 0
        cdef Derivatives row, block, entered
        self.prepare(at)
        # Each density is worked out for a unit of the reference time, and this converts them all.
        found[0] = Derivatives(-self.exact * self.origin, 0, 0, 0, 0, 0)
        while first < self.rows:
            block = _zero()
            for i in range(first, min(first + BLOCK, self.rows)):
                if self.lower[i] == self.upper[i]:
                    row = self.density(self.lower[i])
                elif self.upper[i] == INFINITY:
                    row = self.survival(self.lower[i]) if self.lower[i] > -INFINITY else _zero()
                elif self.lower[i] == -INFINITY:
                    row = self.failure(self.upper[i])
                else:
                    row = self.between(self.lower[i], self.upper[i], self.span[i])
                if self.entry != NULL and self.entry[i] > -INFINITY:
                    entered = self.survival(self.entry[i])
                    _add(&row, &entered, -1)
                _add(&block, &row, self.counts[i] if self.counted else 1)
            _add(found, &block, 1)
            pace(&self.pacer, 2 * min(<Py_ssize_t>BLOCK, self.rows))
            first += BLOCK
        return 0

    cdef Derivatives between(self, double lower, double upper, double span) noexcept nogil:
        """Return the logarithm of the chance of failing within an interval.

        The difference is taken in the tail that is the smaller.
        """
        cdef Derivatives most, least
        cdef double middle = (lower + upper) / 2, offset = span / sqrt(12.0)
        most = self.survival(lower)
        if most.value < -M_LN2:
            least = self.survival(upper)
        else:
            most, least = self.failure(upper), self.failure(lower)
        if least.value < most.value - TAILS_APART or span > NARROW * self.width:
            return _log_sum(&most, &least, -1)
        # That would cancel, so the two-point Gauss rule takes over.
        most, least = self.density(middle - offset), self.density(middle + offset)
        most.value += middle - offset + log(span / 2)
        least.value += middle + offset + log(span / 2)
        return _log_sum(&most, &least, 1)

    cdef void prepare(self, Pair at) noexcept nogil:
        pass

    cdef Derivatives density(self, double x) noexcept nogil:
        return _zero()

    cdef Derivatives survival(self, double x) noexcept nogil:
        return _zero()

    cdef Derivatives failure(self, double x) noexcept nogil:
        return _zero()

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        return given


cdef class LocationScale(CensoredLikelihood):
    """A law whose log-time is location + scale*z, for some standard z. a is the location."""

    cdef void prepare(self, Pair at) noexcept nogil:
        self.location, self.log_sharpness = at.a - self.origin, -self.sign * at.b
        self.sharpness = exp(self.log_sharpness)
        # A step may not change the sharpness by more than three quarters, so it stays above 0.
        self.width, self.longest = 1 / self.sharpness, Pair(50, 0.75)

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        cdef double b = at.b - self.sign * log1p(step.b)
        return Pair(at.a + step.a * exp(self.sign * b), b)

    cdef Pair per_step(self, Pair at) noexcept nogil:
        return Pair(exp(self.sign * at.b), -self.sign)


cdef class WeibullLikelihood(LocationScale):
    """a and b are the logarithms of the scale and the shape. H is exp(z), the cumulative hazard."""

    def __cinit__(self, *_):
        self.sign = -1

    cdef Derivatives density(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, H = exp(z)
        return as_density(self, x, from_standard(z, z - H, 1 - H, -H))

    cdef Derivatives survival(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, H = exp(z)
        return from_standard(z, -H, -H, -H)

    cdef Derivatives failure(self, double x) noexcept nogil:
        cdef double z = (x - self.location) * self.sharpness, H = exp(z), slope
        if z < EARLY:
            return from_standard(z, z - H / 2, 1 - H / 2, -H / 2)
        if H > UNDERFLOW:
            return _zero()
        slope = H / expm1(H)
        return from_standard(z, log(-expm1(-H)), slope, slope * (1 - H - slope))

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        """Guess the shape from the spread of the log-times. The best scale then has a formula."""
        if isnan(given.b):
            if not isnan(given.a):
                spread += fabs(given.a - self.origin - centre)
            given.b = log(1.2 / spread)
        if isnan(given.a):
            given.a = self.origin + exp(-given.b) * (
                self.log_exposure(exp(given.b)) - log(self.failures)
            )
        return given


cdef class ExponentialLikelihood(WeibullLikelihood):
    """a is the logarithm of the rate, and b is unused. A life may be 0."""

    cdef void prepare(self, Pair at) noexcept nogil:
        WeibullLikelihood.prepare(self, Pair(-at.a, 0))

    cdef Pair moved(self, Pair at, Pair step) noexcept nogil:
        return Pair(at.a - step.a, 0)

    cdef Derivatives density(self, double x) noexcept nogil:
        cdef double H = exp(x - self.location)
        return Derivatives(-self.location - H, H - 1, 0, -H, 0, 0)

    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil:
        return Pair(-WeibullLikelihood.guess(self, centre, spread, Pair(-given.a, 0)).a, 0)


cdef inline double _log_time(double time, double threshold, double reference) noexcept nogil:
    """Return log((time - threshold)/reference), or minus infinity up to the threshold."""
    if time <= max(threshold, 0.0):
        return -INFINITY
    cdef double ratio = (time - threshold) / reference
    return log(ratio) if 1e-300 < ratio < 1e300 else log(time - threshold) - log(reference)


cdef inline Derivatives _zero() noexcept nogil:
    return Derivatives(0, 0, 0, 0, 0, 0)


cdef inline void _add(Derivatives* total, const Derivatives* term, double weight) noexcept nogil:
    total.value += weight * term.value
    total.a += weight * term.a
    total.b += weight * term.b
    total.aa += weight * term.aa
    total.ab += weight * term.ab
    total.bb += weight * term.bb


cdef Derivatives _log_sum(
    const Derivatives* first, const Derivatives* second, double sign
) noexcept nogil:
    """Return log(exp(first) + sign*exp(second)), with its derivatives."""
    cdef double gap = second.value - first.value
    if gap < -UNDERFLOW:
        return first[0]
    cdef double total = 1 + exp(gap) if sign > 0 else -expm1(gap)
    cdef double share = sign * exp(gap) / total, spread = share / total
    cdef double a = second.a - first.a, b = second.b - first.b
    return Derivatives(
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
    """Fill in the virtual age at the start and the end of each spell of running.

    `gaps` has the lengths of the spells, unit after unit, and `is_first` marks those that start
    with a new unit. A repair keeps the share q of the last spell's age in Kijima's model 1, and of
    the whole age in model 2.
    """
    cdef Py_ssize_t i
    cdef double age = 0
    with nogil:
        for i in range(gaps.shape[0]):
            age = 0 if is_first[i] else age
            before[i], after[i] = age, age + gaps[i]
            age = age + q * gaps[i] if kijima == 1 else q * after[i]
