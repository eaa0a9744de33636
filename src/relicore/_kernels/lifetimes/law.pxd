# The one view that kernels have of a lifetime: its cumulative hazard H, the inverse of H, and
# its hazard h. Survival exp(-H) and probability -expm1(-H) are then both accurate in their tails.
#
# All three take any double but NaN and are safe from many threads. A law that cannot give an
# answer returns NaN, which every caller must turn into an error.

from libc.math cimport INFINITY

cdef struct Law

ctypedef double (*LawFunction)(const Law* law, double x) noexcept nogil
ctypedef void (*BlockFunction)(
    const Law* law, const double* x, double* out, Py_ssize_t count
) noexcept nogil

# The families that a kernel may give a path of their own, with their parameters in order.
cdef enum Kind:
    GENERAL
    EXPONENTIAL  # rate
    WEIBULL      # scale, shape, threshold
    UNIFORM      # low, high
    DISCRETE     # the count n of atoms; their n values, rising; H at each; the mass of each
    TABULATED    # none; its context is as in tables.pxd

cdef enum:
    LARGE_HAZARD = 1_000_000  # a cumulative hazard to which adding one more life loses digits

cdef struct Family:
    Kind kind
    LawFunction cumulative_hazard
    LawFunction inverse               # the least t with H(t) >= x; at 0, the start of the support
    LawFunction hazard
    LawFunction density               # NULL if it is h*exp(-H)
    BlockFunction cumulative_hazards  # NULL unless a block is cheaper than its values one by one
    BlockFunction densities           # likewise

cdef struct Law:
    const Family* family
    const double* parameters
    const void* context  # what a composed law is made of


# A batch of laws of one family, a row of parameters each. It owns what its Laws point to.
cdef class Laws:
    cdef Family family
    cdef const double[:, ::1] parameters
    cdef const void* context
    cdef readonly Py_ssize_t cost  # of one inverse, roughly, in calls of exp; paces checkpoints

    cdef Law member(self, Py_ssize_t index) noexcept nogil


cdef inline void cumulative_hazards(
    const Law* law, const double* times, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    if law.family.cumulative_hazards != NULL:
        law.family.cumulative_hazards(law, times, out, count)
    else:
        for i in range(count):
            out[i] = law.family.cumulative_hazard(law, times[i])


# A Function, as law.pyx lists them.
cdef double value_at(const Law* law, int function, double x) noexcept nogil

# Of the continuous part of a law, so 0 for a discrete one.
cdef void densities(const Law* law, const double* t, double* out, Py_ssize_t count) noexcept nogil


cdef inline double continuous_hazard(const Law* law, double t) noexcept nogil:
    return 0 if law.family.kind == DISCRETE else law.family.hazard(law, t)


cdef inline double hazard_integral(const Law* law, double start, double span) noexcept nogil:
    """The four-point Gauss rule: for a span so short that a difference of H would cancel."""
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
    """The running time over which a unit of this age gathers `exposure` more cumulative hazard.

    The age at its end is returned apart, since age + time could round to just short of an atom.
    """
    cdef double gathered = law.family.cumulative_hazard(law, age) if age > 0 else 0
    cdef double time, hazard
    if gathered > LARGE_HAZARD:
        # The difference below would cancel. But the hazard now hardly changes over one life, so
        # the midpoint rule is good to about (exposure/gathered)**2.
        hazard = law.family.hazard(law, age)
        if gathered < INFINITY and hazard > 0:
            hazard = law.family.hazard(law, age + 0.5 * exposure / hazard)
        time = exposure / hazard if hazard > 0 and law.family.kind != DISCRETE else 0
        failure_age[0] = age + time
        return time
    failure_age[0] = law.family.inverse(law, gathered + exposure)
    if failure_age[0] < age:
        failure_age[0] = age
    return failure_age[0] - age
