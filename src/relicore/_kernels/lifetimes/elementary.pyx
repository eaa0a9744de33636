"""The families of lifetime that need nothing beyond the C library."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, exp, expm1, fma, log, log1p, nextafter, pow, sqrt

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.lifetimes.law cimport (
    DISCRETE, EXPONENTIAL, GENERAL, UNIFORM, WEIBULL, Family, Law, Laws
)
from relicore._kernels.lifetimes.roots cimport first_reaching


cdef class ExponentialLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            EXPONENTIAL, _exponential_cumulative, _exponential_inverse, _exponential_hazard,
            NULL, NULL, NULL,
        )


cdef double _exponential_cumulative(const Law* law, double t) noexcept nogil:
    return law.parameters[0] * t if t > 0 else 0


cdef double _exponential_inverse(const Law* law, double level) noexcept nogil:
    return level / law.parameters[0]


cdef double _exponential_hazard(const Law* law, double t) noexcept nogil:
    return law.parameters[0] if t >= 0 else 0


cdef class WeibullLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            WEIBULL, _weibull_cumulative, _weibull_inverse, _weibull_hazard, NULL, NULL, NULL
        )


cdef inline double _scaled_power(const Law* law, double t, double exponent) noexcept nogil:
    """((t - threshold)/scale)**exponent, for t at or past the threshold."""
    cdef double scale = law.parameters[0], threshold = law.parameters[2]
    cdef double excess = t - threshold, base = excess / scale
    if not DBL_MIN <= base < INFINITY:
        return exp(exponent * (log(excess) - log(scale))) if exponent != 0 else 1
    # The survival function magnifies the rounding of the base by shape*H, which reaches 1e5
    # for a steep law. So find what the subtraction and the division lost, and put it back.
    cdef double lost = (t - excess) - threshold + fma(-base, scale, excess)
    return pow(base, exponent) * (1 + exponent * (lost / excess))


cdef double _weibull_cumulative(const Law* law, double t) noexcept nogil:
    return _scaled_power(law, t, law.parameters[1]) if t > law.parameters[2] else 0


cdef double _weibull_inverse(const Law* law, double level) noexcept nogil:
    cdef double scale = law.parameters[0], shape = law.parameters[1]
    cdef double ratio = pow(level, 1 / shape)
    if not DBL_MIN <= ratio < INFINITY:
        return law.parameters[2] + exp(log(scale) + log(level) / shape)
    return law.parameters[2] + scale * ratio


cdef double _weibull_hazard(const Law* law, double t) noexcept nogil:
    cdef double scale = law.parameters[0], shape = law.parameters[1]
    if t < law.parameters[2]:
        return 0
    return shape * _scaled_power(law, t, shape - 1) / scale


cdef class UniformLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            UNIFORM, _uniform_cumulative, _uniform_inverse, _uniform_hazard, _uniform_density,
            NULL, NULL,
        )


cdef double _uniform_cumulative(const Law* law, double t) noexcept nogil:
    cdef double low = law.parameters[0], high = law.parameters[1]
    if t <= low:
        return 0
    return log1p((t - low) / (high - t)) if t < high else INFINITY


cdef double _uniform_inverse(const Law* law, double level) noexcept nogil:
    cdef double low = law.parameters[0], high = law.parameters[1]
    if level < 0.5:
        return low - (high - low) * expm1(-level)
    return high - (high - low) * exp(-level)


cdef double _uniform_hazard(const Law* law, double t) noexcept nogil:
    cdef double low = law.parameters[0], high = law.parameters[1]
    if t < low:
        return 0
    return 1 / (high - t) if t < high else INFINITY


cdef double _uniform_density(const Law* law, double t) noexcept nogil:
    cdef double low = law.parameters[0], high = law.parameters[1]
    return 1 / (high - low) if low <= t <= high else 0


cdef class HjorthLaws(Laws):
    """The parameters are delta, theta and beta."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _hjorth_cumulative, _hjorth_inverse, _hjorth_hazard, NULL, NULL, NULL
        )
        self.cost = 40


cdef double _hjorth_cumulative(const Law* law, double t) noexcept nogil:
    cdef double delta = law.parameters[0], theta = law.parameters[1], beta = law.parameters[2]
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    cdef double stretch = beta * t, early = t
    if stretch > 1e-17:
        early = (log1p(stretch) if stretch < INFINITY else log(beta) + log(t)) / beta
    return delta * t * t / 2 + theta * early


cdef double _hjorth_inverse(const Law* law, double level) noexcept nogil:
    if level == 0 or level == INFINITY:
        return level
    # At the answer, neither term of H is above the level, and one is at least half of it.
    return first_reaching(
        law, level, _hjorth_term_reaches(law, 0.4 * level), _hjorth_term_reaches(law, 1.1 * level)
    )


cdef double _hjorth_term_reaches(const Law* law, double level) noexcept nogil:
    cdef double delta = law.parameters[0], theta = law.parameters[1], beta = law.parameters[2]
    cdef double early = level / theta if theta > 0 else INFINITY
    if theta > 0 and beta * early > 1e-17:
        early = expm1(beta * early) / beta
    return min(early, sqrt(2 * level) / sqrt(delta)) if delta > 0 else early


cdef double _hjorth_hazard(const Law* law, double t) noexcept nogil:
    cdef double delta = law.parameters[0], theta = law.parameters[1], beta = law.parameters[2]
    if t < 0:
        return 0
    return (delta * t if delta > 0 else 0) + (theta / (1 + beta * t) if beta > 0 else theta)


cdef class DiscreteLaws(Laws):
    """The density is the mass at t, and the hazard is P(T = t)/P(T >= t)."""

    def __cinit__(self):
        self.family = Family(
            DISCRETE, _discrete_cumulative, _discrete_inverse, _discrete_hazard, _discrete_mass,
            NULL, NULL,
        )


cdef double _discrete_cumulative(const Law* law, double t) noexcept nogil:
    cdef Py_ssize_t atoms = <Py_ssize_t>law.parameters[0]
    cdef const double* values = law.parameters + 1
    cdef Py_ssize_t passed = count_below(values, atoms, nextafter(t, INFINITY))
    return values[atoms + passed - 1] if passed else 0


cdef double _discrete_inverse(const Law* law, double level) noexcept nogil:
    cdef Py_ssize_t atoms = <Py_ssize_t>law.parameters[0]
    cdef const double* values = law.parameters + 1
    # Asking for more than 0 passes over leading atoms that have no mass.
    return values[count_below(values + atoms, atoms - 1, max(level, 5e-324))]


cdef double _discrete_mass(const Law* law, double t) noexcept nogil:
    cdef Py_ssize_t atoms = <Py_ssize_t>law.parameters[0]
    cdef const double* values = law.parameters + 1
    cdef Py_ssize_t atom = count_below(values, atoms, t)
    cdef double mass = 0
    while atom < atoms and values[atom] == t:
        mass += values[2 * atoms + atom]
        atom += 1
    return mass


cdef double _discrete_hazard(const Law* law, double t) noexcept nogil:
    cdef double mass = _discrete_mass(law, t)
    return mass / (mass + exp(-_discrete_cumulative(law, t))) if mass > 0 else 0


cdef class ParetoLaws(Laws):
    """The parameters are the scale and the shape."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _pareto_cumulative, _pareto_inverse, _pareto_hazard, NULL, NULL, NULL
        )


cdef double _pareto_cumulative(const Law* law, double t) noexcept nogil:
    cdef double scale = law.parameters[0], excess = (t - scale) / scale
    if t <= scale:
        return 0
    return law.parameters[1] * (log1p(excess) if excess < INFINITY else log(t) - log(scale))


cdef double _pareto_inverse(const Law* law, double level) noexcept nogil:
    cdef double half = exp(level / law.parameters[1] / 2)  # the whole alone might overflow
    return law.parameters[0] * half * half


cdef double _pareto_hazard(const Law* law, double t) noexcept nogil:
    return law.parameters[1] / t if t >= law.parameters[0] else 0


cdef class ExponentialPowerLaws(Laws):
    """The parameters are those of the Weibull law whose H is log(1 + H) of this one."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _power_cumulative, _power_inverse, _power_hazard, NULL, NULL, NULL
        )


cdef double _power_cumulative(const Law* law, double t) noexcept nogil:
    return expm1(_weibull_cumulative(law, t))


cdef double _power_inverse(const Law* law, double level) noexcept nogil:
    return _weibull_inverse(law, log1p(level))


cdef double _power_hazard(const Law* law, double t) noexcept nogil:
    cdef double growth = exp(_weibull_cumulative(law, t))
    return _weibull_hazard(law, t) * growth if growth < INFINITY else INFINITY
