"""Lives made from other lives: a mixture, a used unit, and a unit replaced at a set age.

Each gives its cumulative hazard H from that of its parts, which `composed.pxd` finds.

- A mixture's survival is the weighted sum of its parts'. Its quantile lies between the least and
  the greatest of theirs, and is found by a search in that bracket.
- A unit of age v has H(v + t) - H(v). For a short t that cancels, so the hazard is integrated.
- A unit that is replaced at age T has n*H(T) + H(t - n*T) after n replacements.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, expm1, fabs, floor, isnan, log, log1p, nextafter
from libc.stdlib cimport free

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.lifetimes.law cimport (
    GENERAL, Family, continuous_hazard, densities, hazard_integral, residual_life
)
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef enum:
    BLOCK = 16  # the times at which a part's density is taken at once, in a buffer on the stack
    SEARCH_STEPS = 20  # roughly how often an inverse evaluates each part

cdef double CANCELLING = 0.01  # a difference below this share of its terms has lost two digits
cdef double GUESS_ERROR = 1e-9  # bounds the relative error of an age from a part's own inverse

cdef struct UsedParameters:
    double offset  # of the new unit's law
    double age
    double at_age  # H of the new unit

cdef struct MaintainedParameters:
    double offset        # of one unit's law
    double interval      # the age of planned replacement
    double per_interval  # H at that age


cdef class ComposedLaws(Laws):
    def __init__(self, lives, double[:, ::1] rows):
        """Link the parts. rows[m, i] says which law of lives[i] member m has.

        It is overwritten with an offset. Any further columns are the family's own parameters.
        """
        cdef Laws life
        cdef Py_ssize_t i, member
        super().__init__(rows)
        self.owners = tuple(lives)
        self.parts = Parts(len(lives), <Law*>zeroed(len(lives), sizeof(Law)), NULL)
        self.context = &self.parts
        for i, life in enumerate(lives):
            if rows.shape[0]:  # an empty batch has no law to point to
                self.parts.lives[i] = life.member(0)
            for member in range(rows.shape[0]):
                rows[member, i] *= life.parameters.shape[1]
            # The cap keeps the cost of deeply nested laws from overflowing.
            self.cost = min(self.cost + SEARCH_STEPS * life.cost, 1 << 40)

    def __dealloc__(self):
        free(self.parts.lives)


cdef class MixtureLaws(ComposedLaws):
    """Mixtures, whose own parameters are the weights."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _mixed_cumulative, _mixed_inverse, _mixed_hazard, NULL, NULL, _mixed_densities
        )


cdef inline double _weight(const Law* law, Py_ssize_t index) noexcept nogil:
    return law.parameters[count_parts(law) + index]


cdef double _mix(const Law* law, double t, double* hazard) noexcept nogil:
    """Return H, and set the hazard unless its pointer is NULL.

    Survivals are summed relative to the largest, exp(-least), so that none underflows.
    """
    cdef double failed = 0, least = INFINITY, survival = 0, density = 0, own, share
    cdef Py_ssize_t i
    cdef Law life
    for i in range(count_parts(law)):
        life = part(law, i)
        own = life.family.cumulative_hazard(&life, t)
        if isnan(own):
            return NAN
        failed -= _weight(law, i) * expm1(-own)
        if _weight(law, i) == 0 or own == INFINITY:
            continue
        # This part is the likeliest survivor so far, so the sums are rescaled to it.
        if own < least:
            share = exp(own - least)
            survival, density, least = survival * share, density * share if share else 0, own
        share = _weight(law, i) * exp(least - own)
        survival += share
        if hazard != NULL and share > 0:
            density += share * continuous_hazard(&life, t)
    if hazard != NULL:
        hazard[0] = density / survival if survival > 0 else INFINITY
    return 0 - log1p(-failed) if failed < 0.5 else least - log(survival)


cdef double _mixed_cumulative(const Law* law, double t) noexcept nogil:
    return _mix(law, t, NULL)


cdef double _mixed_hazard(const Law* law, double t) noexcept nogil:
    cdef double hazard = NAN
    _mix(law, t, &hazard)
    return hazard


cdef double _mixed_inverse(const Law* law, double level) noexcept nogil:
    cdef double low = INFINITY, high = 0, own
    cdef Py_ssize_t i
    cdef Law life
    for i in range(count_parts(law)):
        if _weight(law, i) > 0:
            life = part(law, i)
            own = life.family.inverse(&life, level)
            if isnan(own):
                return NAN
            low, high = min(low, own), max(high, own)
    if level == 0 or level == INFINITY:
        return high if level else low
    return first_reaching(law, level, low, high)


cdef void _mixed_densities(
    const Law* law, const double* times, double* out, Py_ssize_t count
) noexcept nogil:
    cdef double[BLOCK] own
    cdef Py_ssize_t i, j, start = 0, size
    cdef Law life
    while start < count:
        size = min(count - start, <Py_ssize_t>BLOCK)
        for j in range(size):
            out[start + j] = 0
        for i in range(count_parts(law)):
            if _weight(law, i) > 0:
                life = part(law, i)
                densities(&life, times + start, own, size)
                for j in range(size):
                    out[start + j] += _weight(law, i) * own[j]
        start += size


cdef class UsedLaws(ComposedLaws):
    """The lives that are left to units which have survived to an age."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _used_cumulative, _used_inverse, _used_hazard, NULL, NULL, NULL
        )


cdef inline const UsedParameters* _used(const Law* law) noexcept nogil:
    return <const UsedParameters*>law.parameters


cdef inline double _age_after(const Law* law, double t) noexcept nogil:
    """Return age + t rounded down, so that a jump in the law is not met before its time."""
    cdef double age = _used(law).age, total = age + t
    # Taking the larger term off the sum is exact, so this tells whether the sum was rounded up.
    return nextafter(total, 0) if total - max(age, t) > min(age, t) and t < INFINITY else total


cdef double _used_cumulative(const Law* law, double t) noexcept nogil:
    if t <= 0:
        return 0
    cdef Law life = part(law, 0)
    cdef double age = _used(law).age, at_age = _used(law).at_age
    cdef double gain = life.family.cumulative_hazard(&life, _age_after(law, t)) - at_age
    if not gain < CANCELLING * at_age:
        return gain
    # The difference has lost digits. A quadrature that agrees with those left has the rest too.
    cdef double integral = hazard_integral(&life, age, t)
    cdef double noise = 32 * DBL_EPSILON * (at_age + (age + t) * (integral / t))
    return integral if fabs(integral - gain) <= noise else max(gain, 0.0)


cdef double _used_inverse(const Law* law, double level) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = _used(law).age, at_age = _used(law).at_age, end = 0
    if level == INFINITY:
        return _time_to(law, life.family.inverse(&life, level))
    if level == 0 and continuous_hazard(&life, age) > 0:
        return 0
    # A few roundings more keep a tiny level from being lost in its sum with H at the age.
    residual_life(&life, age, level + 4 * DBL_EPSILON * at_age, &end)
    if level == 0 or end == INFINITY or isnan(end):
        return _time_to(law, end)
    # Subtracting the age loses digits, which a search close to the guess recovers.
    cdef double guess = _time_to(law, end), margin = GUESS_ERROR * end
    cdef double low = guess - margin if guess > margin else 0
    if not _used_cumulative(law, low) < level:
        low = 0
    return first_reaching(law, level, low, guess + margin)


cdef inline double _time_to(const Law* law, double end) noexcept nogil:
    """Return the time in which the unit reaches the age `end`, rounded up."""
    cdef double t = end - _used(law).age
    return nextafter(t, INFINITY) if _age_after(law, t) < end else t


cdef double _used_hazard(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    return continuous_hazard(&life, _age_after(law, t)) if t >= 0 else 0


cdef class MaintainedLaws(ComposedLaws):
    """The times to a failure in service, for units that are replaced at a set age."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _maintained_cumulative, _maintained_inverse, _maintained_hazard,
            NULL, NULL, NULL,
        )


cdef inline const MaintainedParameters* _maintained(const Law* law) noexcept nogil:
    return <const MaintainedParameters*>law.parameters


cdef inline double _renewals(const Law* law, double t, double* age) noexcept nogil:
    """Return the number of planned replacements by time t, and set the age of the unit then."""
    cdef double interval = _maintained(law).interval, count = floor(t / interval)
    age[0] = t
    if _maintained(law).per_interval == INFINITY or t <= 0:  # then no unit lasts to its replacement
        return 0
    # Replacement n falls at n*interval as that rounds, which the quotient may miss by one.
    count += ((count + 1) * interval <= t) - (count * interval > t)
    age[0] = min(max(t - count * interval, 0.0), interval) if t < INFINITY else 0
    return count


cdef double _maintained_cumulative(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = 0, count = _renewals(law, t, &age)
    cdef double each = _maintained(law).per_interval
    cdef double earlier = count * each if count and each else 0
    return earlier + life.family.cumulative_hazard(&life, age)


cdef double _maintained_inverse(const Law* law, double level) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double interval = _maintained(law).interval, each = _maintained(law).per_interval
    if each == INFINITY or level <= each and each > 0:
        return life.family.inverse(&life, level)
    if each == 0 or level == INFINITY:
        return INFINITY
    # A level that is a whole number of intervals' worth is first reached in the last of them.
    cdef double count = floor(level / each * (1 - DBL_EPSILON))
    cdef double age = life.family.inverse(&life, min(max(level - count * each, 0.0), each))
    return count * interval + min(age, interval)


cdef double _maintained_hazard(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = 0
    _renewals(law, t, &age)
    return continuous_hazard(&life, age)
