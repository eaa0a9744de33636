"""Lives made from other lives: a mixture, a used unit, and a unit replaced at a set age."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, expm1, fabs, floor, isnan, log, log1p, nextafter
from libc.stdlib cimport free

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.lifetimes.law cimport (
    GENERAL, Family, continuous_hazard, densities, hazard_integral, residual_life
)
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef enum:
    BLOCK = 16


cdef class ComposedLaws(Laws):
    def __init__(self, lives, double[:, ::1] rows):
        """rows[m, i] says which law of lives[i] member m has, and is overwritten.

        Any further columns are the family's own parameters.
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
            self.cost = min(self.cost + 20 * life.cost, 1 << 40)

    def __dealloc__(self):
        free(self.parts.lives)


cdef class MixtureLaws(ComposedLaws):
    """The family's parameters are the weights."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _mixed_cumulative, _mixed_inverse, _mixed_hazard, NULL, NULL, _mixed_densities
        )


cdef inline double _weight(const Law* law, Py_ssize_t index) noexcept nogil:
    return law.parameters[count_parts(law) + index]


cdef double _mix(const Law* law, double t, double* hazard) noexcept nogil:
    """H, and h if it is wanted. Survivals are relative to the largest, so none underflows."""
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
    """The life that is left. The family's parameters are the age, and H at that age."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _used_cumulative, _used_inverse, _used_hazard, NULL, NULL, NULL
        )


cdef inline double _age_after(const Law* law, double t) noexcept nogil:
    """Rounded down, so that a jump in the new unit's law is not met before its time."""
    cdef double age = law.parameters[1], total = age + t
    return nextafter(total, 0) if total - max(age, t) > min(age, t) and t < INFINITY else total


cdef double _used_cumulative(const Law* law, double t) noexcept nogil:
    if t <= 0:
        return 0
    cdef Law life = part(law, 0)
    cdef double age = law.parameters[1], gathered = law.parameters[2]
    cdef double gain = life.family.cumulative_hazard(&life, _age_after(law, t)) - gathered
    if not gain < 0.01 * gathered:
        return gain
    # The difference has lost digits. A quadrature that agrees with those left has the rest too.
    cdef double integral = hazard_integral(&life, age, t)
    cdef double noise = 32 * DBL_EPSILON * (gathered + (age + t) * (integral / t))
    return integral if fabs(integral - gain) <= noise else max(gain, 0.0)


cdef double _used_inverse(const Law* law, double level) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = law.parameters[1], gathered = law.parameters[2], end = 0
    if level == INFINITY:
        return _time_to(law, life.family.inverse(&life, level))
    if level == 0 and continuous_hazard(&life, age) > 0:
        return 0
    residual_life(&life, age, level + 4 * DBL_EPSILON * gathered, &end)
    if level == 0 or end == INFINITY or isnan(end):
        return _time_to(law, end)
    cdef double guess = _time_to(law, end), blur = 1e-9 * end
    cdef double low = guess - blur if guess > blur else 0
    if not _used_cumulative(law, low) < level:
        low = 0
    return first_reaching(law, level, low, guess + blur)


cdef inline double _time_to(const Law* law, double end) noexcept nogil:
    cdef double t = end - law.parameters[1]
    return nextafter(t, INFINITY) if _age_after(law, t) < end else t


cdef double _used_hazard(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    return continuous_hazard(&life, _age_after(law, t)) if t >= 0 else 0


cdef class MaintainedLaws(ComposedLaws):
    """The time to a failure in service. The parameters are the interval, and H at that age."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _maintained_cumulative, _maintained_inverse, _maintained_hazard,
            NULL, NULL, NULL,
        )


cdef inline double _renewals(const Law* law, double t, double* age) noexcept nogil:
    """The planned replacements by time t, each at its number times the interval as that rounds."""
    cdef double interval = law.parameters[1], count = floor(t / interval)
    age[0] = t
    if law.parameters[2] == INFINITY or t <= 0:  # then no unit lasts to its replacement
        return 0
    count += ((count + 1) * interval <= t) - (count * interval > t)
    age[0] = min(max(t - count * interval, 0.0), interval) if t < INFINITY else 0
    return count


cdef double _maintained_cumulative(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = 0, count = _renewals(law, t, &age)
    cdef double earlier = count * law.parameters[2] if count and law.parameters[2] else 0
    return earlier + life.family.cumulative_hazard(&life, age)


cdef double _maintained_inverse(const Law* law, double level) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double interval = law.parameters[1], each = law.parameters[2]
    if each == INFINITY or level <= each and each > 0:
        return life.family.inverse(&life, level)
    if each == 0 or level == INFINITY:
        return INFINITY
    cdef double count = floor(level / each * (1 - DBL_EPSILON))
    cdef double age = life.family.inverse(&life, min(max(level - count * each, 0.0), each))
    return count * interval + min(age, interval)


cdef double _maintained_hazard(const Law* law, double t) noexcept nogil:
    cdef Law life = part(law, 0)
    cdef double age = 0
    _renewals(law, t, &age)
    return continuous_hazard(&life, age)
