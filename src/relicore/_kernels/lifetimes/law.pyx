"""Derives every function of a lifetime that users call from its family's three.

Survival is exp(-H), the chance of failure is -expm1(-H), and the density is h*exp(-H). A quantile
is the inverse of H at the level that its probability stands for. So no small probability is ever
found as one minus a large one. `law.pxd` describes the families.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, isnan, log, log1p

from relicore._user_code import Relay

cdef enum:
    CHEAP = 1000  # a law that costs less has no part in Python, so it needs no relay
    UNDERFLOW_LEVEL = 700  # a cumulative hazard past which exp(-H) is about to underflow
    STEP_ROUNDINGS = 8  # how many roundings a probability may be from a discrete law's step


cpdef enum Function:
    CUMULATIVE_HAZARD
    SF
    CDF
    PDF
    HAZARD
    INVERSE  # of the cumulative hazard
    PPF
    ISF


cdef class Laws:
    """A batch of laws of one family, with a row of parameters for each member."""

    def __init__(self, const double[:, ::1] parameters):
        self.parameters = parameters
        self.cost = 2

    @property
    def is_elementary(self):
        """Whether kernels know this family, and may have a path of their own for it."""
        return self.family.kind != GENERAL

    cdef Law member(self, Py_ssize_t index) noexcept nogil:
        return Law(&self.family, &self.parameters[index, 0], self.context)

    def evaluate_one(self, Function function, double x):
        """Return the function of the first member at x, without the cost of making arrays."""
        cdef Law law = self.member(0)
        cdef double value = 0
        if self.cost < CHEAP:
            value = value_at(&law, function, x)
        else:
            with Relay():
                value = value_at(&law, function, x)
        _refuse_nan(&value, 1)
        return value

    def evaluate(
        self, Function function, const Py_ssize_t[::1] members, const double[::1] x, double[::1] out
    ):
        """Set out[i] to the function of law members[i] at x[i]; with no members, of law 0."""
        cdef Py_ssize_t start = 0, stop, count = x.shape[0]
        cdef bint batched = members is not None
        cdef Law law
        with Relay(), nogil:
            while start < count:
                # A run of points that belong to one member is evaluated as a block.
                stop = start + 1 if batched else count
                while stop < count and members[stop] == members[start]:
                    stop += 1
                law = self.member(members[start] if batched else 0)
                _evaluate(&law, function, &x[start], &out[start], stop - start)
                _refuse_nan(&out[start], stop - start)
                start = stop


cdef double value_at(const Law* law, int function, double x) noexcept nogil:
    cdef double value = 0
    _evaluate(law, <Function>function, &x, &value, 1)
    return value


cdef int _refuse_nan(const double* values, Py_ssize_t count) except -1 nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if isnan(values[i]):
            raise FloatingPointError("a lifetime could not be evaluated")
    return 0


cdef void _evaluate(
    const Law* law, Function function, const double* x, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    if function == HAZARD:
        for i in range(count):
            out[i] = law.family.hazard(law, x[i])
    elif function == INVERSE or function == PPF or function == ISF:
        for i in range(count):
            out[i] = law.family.inverse(law, _hazard_level(function, x[i], law.family.kind))
    else:
        cumulative_hazards(law, x, out, count)
        for i in range(count):
            if function == SF:
                out[i] = exp(-out[i])
            elif function == CDF:
                out[i] = -expm1(-out[i])
            elif function == PDF:
                out[i] = _density(law, x[i], out[i])


cdef inline double _hazard_level(Function function, double x, Kind kind) noexcept nogil:
    """Return the cumulative hazard at the quantile asked for."""
    if function == INVERSE:
        return x
    # A probability that equals a step of a discrete law but for rounding belongs to that step.
    cdef double slack = STEP_ROUNDINGS * DBL_EPSILON if kind == DISCRETE and x < 1 else 0
    if function == PPF:
        return -log1p(-x * (1 - slack))
    # Here and in the families, 0 - y gives +0 where -y would give -0.
    return max((0 - log(x)) * (1 - slack) - slack, 0.0)


cdef inline double _density(const Law* law, double t, double cumulative) noexcept nogil:
    if law.family.density != NULL:
        return law.family.density(law, t)
    if cumulative == INFINITY:
        return 0
    cdef double hazard = law.family.hazard(law, t)
    if cumulative < UNDERFLOW_LEVEL:
        return hazard * exp(-cumulative)
    # Survival underflows here, but its product with a large hazard need not.
    return exp(log(hazard) - cumulative) if hazard < INFINITY else 0


cdef void densities(const Law* law, const double* t, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    if law.family.densities != NULL:
        law.family.densities(law, t, out, count)
    elif law.family.kind == DISCRETE:
        for i in range(count):
            out[i] = 0
    else:
        _evaluate(law, PDF, t, out, count)
