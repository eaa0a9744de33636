# The one view that kernels have of a lifetime: its cumulative hazard H, the inverse of H, and
# its hazard h. Survival exp(-H) and probability -expm1(-H) are then both accurate in their tails.
#
# A Family is a table of those three functions. A Law is a family with one row of parameters, and
# is small enough to pass by value. The inverse also makes random lives: a unit of age v fails when
# H has grown from H(v) by an *exposure*, which is exponential with a mean of 1.
#
# All three take any double but NaN and are safe from many threads. A law that cannot give an
# answer returns NaN, which every caller must turn into an error.

from libc.math cimport INFINITY

cdef struct Law

ctypedef double (*LawFunction)(const Law* law, double x) noexcept nogil
ctypedef void (*BlockFunction)(
    const Law* law, const double* x, double* out, Py_ssize_t count
) noexcept nogil

# The families that a kernel may give a path of their own.
cdef enum Kind:
    GENERAL      # any other, known only through its functions
    EXPONENTIAL  # its parameters are read by `exponential_rate`
    WEIBULL      # by `weibull_of`
    UNIFORM      # by `uniform_of`
    DISCRETE     # by `atoms_of`
    TABULATED    # it has none, and its context is as in simulation/draw_lookup.pxd

cdef enum:
    LARGE_HAZARD = 1_000_000  # a cumulative hazard to which adding one more life loses digits

cdef struct Family:
    Kind kind
    LawFunction cumulative_hazard     # H(t), which at an atom includes the jump
    LawFunction inverse               # the least t with H(t) >= x; at 0, the start of the support
    LawFunction hazard                # h(t); for a discrete law, P(T = t)/P(T >= t)
    LawFunction density               # NULL if it is h*exp(-H)
    BlockFunction cumulative_hazards  # NULL unless a block is cheaper than its values one by one
    BlockFunction densities           # likewise

cdef struct Law:
    const Family* family
    const double* parameters  # one row, whose layout belongs to the family
    const void* context       # what a composed law is made of, or a Python law's function

cdef struct WeibullParameters:
    double scale, shape, threshold

cdef struct UniformParameters:
    double low, high

# A discrete law. Its row of parameters is the count and then the three arrays.
cdef struct Atoms:
    Py_ssize_t count
    const double* values              # in rising order
    const double* cumulative_hazards  # H at each value
    const double* masses              # the probability of each value


# A batch of laws of one family, a row of parameters each. It owns what its Laws point to.
cdef class Laws:
    cdef Family family
    cdef const double[:, ::1] parameters
    cdef const void* context
    cdef readonly Py_ssize_t cost  # of one inverse, roughly, in calls of exp; paces checkpoints

    cdef Law member(self, Py_ssize_t index) noexcept nogil


cdef inline double exponential_rate(const Law* law) noexcept nogil:
    return law.parameters[0]


cdef inline const WeibullParameters* weibull_of(const Law* law) noexcept nogil:
    return <const WeibullParameters*>law.parameters


cdef inline const UniformParameters* uniform_of(const Law* law) noexcept nogil:
    return <const UniformParameters*>law.parameters


cdef inline Atoms atoms_of(const Law* law) noexcept nogil:
    cdef Py_ssize_t count = <Py_ssize_t>law.parameters[0]
    cdef const double* values = law.parameters + 1
    return Atoms(count, values, values + count, values + 2 * count)


cdef inline void cumulative_hazards(
    const Law* law, const double* times, double* out, Py_ssize_t count
) noexcept nogil:
    """Set `out` to H at each of the times."""
    cdef Py_ssize_t i
    if law.family.cumulative_hazards != NULL:
        law.family.cumulative_hazards(law, times, out, count)
    else:
        for i in range(count):
            out[i] = law.family.cumulative_hazard(law, times[i])


# Returns one value of any member of the enum Function in law.pyx.
cdef double value_at(const Law* law, int function, double x) noexcept nogil

# Sets `out` to the density of the continuous part of a law, which is 0 for a discrete one.
cdef void densities(const Law* law, const double* t, double* out, Py_ssize_t count) noexcept nogil


cdef inline double continuous_hazard(const Law* law, double t) noexcept nogil:
    """Return the hazard of the continuous part of a law, leaving out any atom."""
    return 0 if law.family.kind == DISCRETE else law.family.hazard(law, t)


cdef inline double hazard_integral(const Law* law, double start, double span) noexcept nogil:
    """Integrate the hazard over a span so short that a difference of H would cancel.

    The numbers are the nodes and weights of the four-point Gauss-Legendre rule.
    """
    cdef double inner = 0.33000947820757187, outer = 0.06943184420297371
    return span * (
        0.32607257743127305 * (
            continuous_hazard(law, start + inner * span)
            + continuous_hazard(law, start + (1 - inner) * span)
        ) + 0.17392742256872692 * (
            continuous_hazard(law, start + outer * span)
            + continuous_hazard(law, start + (1 - outer) * span)
        )
    )


cdef inline double residual_life(
    const Law* law, double age, double exposure, double* failure_age
) noexcept nogil:
    """Return the running time in which H grows by `exposure`, for a unit of this age.

    The age at its end is returned apart, since age + time could round to just short of an atom.
    """
    cdef double at_age = law.family.cumulative_hazard(law, age) if age > 0 else 0
    cdef double time, hazard
    if at_age > LARGE_HAZARD:
        # The difference below would cancel. But the hazard now hardly changes over one life, so
        # the midpoint rule is good to about (exposure/at_age)**2.
        hazard = law.family.hazard(law, age)
        if at_age < INFINITY and hazard > 0:
            hazard = law.family.hazard(law, age + 0.5 * exposure / hazard)
        time = exposure / hazard if hazard > 0 and law.family.kind != DISCRETE else 0
        failure_age[0] = age + time
        return time
    failure_age[0] = law.family.inverse(law, at_age + exposure)
    if failure_age[0] < age:
        failure_age[0] = age
    return failure_age[0] - age
