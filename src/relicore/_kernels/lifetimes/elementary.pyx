"""The families of lifetime that need nothing beyond the C library.

Each is a subclass of `Laws` that fills in a `Family` with its cumulative hazard H, the inverse of
H, and its hazard (see `law.pxd`). They are textbook formulas, arranged so that neither tail cancels
and no step overflows before the result does. Only Hjorth's inverse needs a search. A discrete law
looks its values up by bisection.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, exp, expm1, fma, log, log1p, nextafter, pow, sqrt

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.lifetimes.law cimport (
    DISCRETE, EXPONENTIAL, GENERAL, UNIFORM, WEIBULL, Atoms, Family, Law, Laws, atoms_of,
    exponential_rate, uniform_of, weibull_of,
)
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef double LINEAR_BELOW = 1e-17  # below it, log1p(x) and expm1(x) both round to x
cdef double LEAST_DOUBLE = 5e-324  # the least above 0

cdef struct HjorthParameters:
    double delta  # the slope of the hazard of wear
    double theta  # the hazard of early failure at age 0
    double beta   # how fast that fades

cdef struct ParetoParameters:
    double scale, shape


cdef class ExponentialLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            EXPONENTIAL, _exponential_cumulative, _exponential_inverse, _exponential_hazard,
            NULL, NULL, NULL,
        )


cdef double _exponential_cumulative(const Law* law, double t) noexcept nogil:
    return exponential_rate(law) * t if t > 0 else 0


cdef double _exponential_inverse(const Law* law, double level) noexcept nogil:
    return level / exponential_rate(law)


cdef double _exponential_hazard(const Law* law, double t) noexcept nogil:
    return exponential_rate(law) if t >= 0 else 0


cdef class WeibullLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            WEIBULL, _weibull_cumulative, _weibull_inverse, _weibull_hazard, NULL, NULL, NULL
        )


cdef inline double _scaled_power(const Law* law, double t, double exponent) noexcept nogil:
    """Return ((t - threshold)/scale)**exponent, for t at or past the threshold."""
    cdef double scale = weibull_of(law).scale, threshold = weibull_of(law).threshold
    cdef double excess = t - threshold, base = excess / scale
    if not DBL_MIN <= base < INFINITY:
        return exp(exponent * (log(excess) - log(scale))) if exponent != 0 else 1
    # The survival function magnifies the rounding of the base by shape*H, which reaches 1e5
    # for a steep law. So find what the subtraction and the division lost, and put it back.
    cdef double lost = (t - excess) - threshold + fma(-base, scale, excess)
    return pow(base, exponent) * (1 + exponent * (lost / excess))


cdef double _weibull_cumulative(const Law* law, double t) noexcept nogil:
    return _scaled_power(law, t, weibull_of(law).shape) if t > weibull_of(law).threshold else 0


cdef double _weibull_inverse(const Law* law, double level) noexcept nogil:
    cdef double scale = weibull_of(law).scale, shape = weibull_of(law).shape
    cdef double ratio = pow(level, 1 / shape)
    if not DBL_MIN <= ratio < INFINITY:
        return weibull_of(law).threshold + exp(log(scale) + log(level) / shape)
    return weibull_of(law).threshold + scale * ratio


cdef double _weibull_hazard(const Law* law, double t) noexcept nogil:
    cdef double scale = weibull_of(law).scale, shape = weibull_of(law).shape
    if t < weibull_of(law).threshold:
        return 0
    return shape * _scaled_power(law, t, shape - 1) / scale


cdef class UniformLaws(Laws):
    def __cinit__(self):
        self.family = Family(
            UNIFORM, _uniform_cumulative, _uniform_inverse, _uniform_hazard, _uniform_density,
            NULL, NULL,
        )


cdef double _uniform_cumulative(const Law* law, double t) noexcept nogil:
    cdef double low = uniform_of(law).low, high = uniform_of(law).high
    if t <= low:
        return 0
    return log1p((t - low) / (high - t)) if t < high else INFINITY


cdef double _uniform_inverse(const Law* law, double level) noexcept nogil:
    cdef double low = uniform_of(law).low, high = uniform_of(law).high
    # Measuring from the nearer end keeps the distance to that end accurate.
    if level < 0.5:
        return low - (high - low) * expm1(-level)
    return high - (high - low) * exp(-level)


cdef double _uniform_hazard(const Law* law, double t) noexcept nogil:
    cdef double low = uniform_of(law).low, high = uniform_of(law).high
    if t < low:
        return 0
    return 1 / (high - t) if t < high else INFINITY


cdef double _uniform_density(const Law* law, double t) noexcept nogil:
    cdef double low = uniform_of(law).low, high = uniform_of(law).high
    return 1 / (high - low) if low <= t <= high else 0


cdef class HjorthLaws(Laws):
    """Hjorth's laws, with H = delta*t**2/2 + theta*log(1 + beta*t)/beta."""

    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(
            GENERAL, _hjorth_cumulative, _hjorth_inverse, _hjorth_hazard, NULL, NULL, NULL
        )
        self.cost = 40


cdef double _hjorth_cumulative(const Law* law, double t) noexcept nogil:
    cdef const HjorthParameters* own = <const HjorthParameters*>law.parameters
    cdef double delta = own.delta, theta = own.theta, beta = own.beta
    if not 0 < t < INFINITY:
        return INFINITY if t > 0 else 0
    cdef double stretch = beta * t, early = t
    if stretch > LINEAR_BELOW:
        early = (log1p(stretch) if stretch < INFINITY else log(beta) + log(t)) / beta
    return delta * t * t / 2 + theta * early


cdef double _hjorth_inverse(const Law* law, double level) noexcept nogil:
    if level == 0 or level == INFINITY:
        return level
    # At the answer, neither term of H is above the level, and one is at least half of it.
    # The bracket is a little wider than that, to allow for rounding.
    return first_reaching(
        law, level, _hjorth_term_reaches(law, 0.4 * level), _hjorth_term_reaches(law, 1.1 * level)
    )


cdef double _hjorth_term_reaches(const Law* law, double level) noexcept nogil:
    """Return the first time at which either term of H alone reaches the level."""
    cdef const HjorthParameters* own = <const HjorthParameters*>law.parameters
    cdef double delta = own.delta, theta = own.theta, beta = own.beta
    cdef double early = level / theta if theta > 0 else INFINITY
    if theta > 0 and beta * early > LINEAR_BELOW:
        early = expm1(beta * early) / beta
    return min(early, sqrt(2 * level) / sqrt(delta)) if delta > 0 else early


cdef double _hjorth_hazard(const Law* law, double t) noexcept nogil:
    cdef const HjorthParameters* own = <const HjorthParameters*>law.parameters
    cdef double delta = own.delta, theta = own.theta, beta = own.beta
    if t < 0:
        return 0
    return (delta * t if delta > 0 else 0) + (theta / (1 + beta * t) if beta > 0 else theta)


cdef class DiscreteLaws(Laws):
    """Discrete laws, whose density is the mass at t and whose hazard is P(T = t)/P(T >= t)."""

    def __cinit__(self):
        self.family = Family(
            DISCRETE, _discrete_cumulative, _discrete_inverse, _discrete_hazard, _discrete_mass,
            NULL, NULL,
        )


cdef double _discrete_cumulative(const Law* law, double t) noexcept nogil:
    cdef Atoms atoms = atoms_of(law)
    cdef Py_ssize_t passed = count_below(atoms.values, atoms.count, nextafter(t, INFINITY))
    return atoms.cumulative_hazards[passed - 1] if passed else 0


cdef double _discrete_inverse(const Law* law, double level) noexcept nogil:
    cdef Atoms atoms = atoms_of(law)
    # Asking for more than 0 passes over leading atoms that have no mass.
    level = max(level, LEAST_DOUBLE)
    return atoms.values[count_below(atoms.cumulative_hazards, atoms.count - 1, level)]


cdef double _discrete_mass(const Law* law, double t) noexcept nogil:
    cdef Atoms atoms = atoms_of(law)
    cdef Py_ssize_t atom = count_below(atoms.values, atoms.count, t)
    cdef double mass = 0
    while atom < atoms.count and atoms.values[atom] == t:  # a value may be listed twice
        mass += atoms.masses[atom]
        atom += 1
    return mass


cdef double _discrete_hazard(const Law* law, double t) noexcept nogil:
    cdef double mass = _discrete_mass(law, t)
    return mass / (mass + exp(-_discrete_cumulative(law, t))) if mass > 0 else 0


cdef class ParetoLaws(Laws):
    """Pareto laws, with H = shape*log(t/scale) from the scale on."""

    def __cinit__(self):
        self.family = Family(
            GENERAL, _pareto_cumulative, _pareto_inverse, _pareto_hazard, NULL, NULL, NULL
        )


cdef inline const ParetoParameters* _pareto(const Law* law) noexcept nogil:
    return <const ParetoParameters*>law.parameters


cdef double _pareto_cumulative(const Law* law, double t) noexcept nogil:
    cdef double scale = _pareto(law).scale, excess = (t - scale) / scale
    if t <= scale:
        return 0
    return _pareto(law).shape * (log1p(excess) if excess < INFINITY else log(t) - log(scale))


cdef double _pareto_inverse(const Law* law, double level) noexcept nogil:
    cdef double half = exp(level / _pareto(law).shape / 2)  # the whole alone might overflow
    return _pareto(law).scale * half * half


cdef double _pareto_hazard(const Law* law, double t) noexcept nogil:
    return _pareto(law).shape / t if t >= _pareto(law).scale else 0


cdef class ExponentialPowerLaws(Laws):
    """Laws with H = expm1(W), where W is the H of a Weibull law with the same parameters."""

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
