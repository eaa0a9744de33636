"""Every function of a lifetime that users call, derived from its family's three."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, expm1, isnan, log, log1p
from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits


cpdef enum Function:
    CUMULATIVE_HAZARD
    SF
    CDF
    PDF
    HAZARD
    INVERSE
    PPF
    ISF


cdef class Laws:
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
        cdef Law law = self.member(0)
        cdef double value = value_at(&law, function, x)
        _refuse_nan(&value, 1)
        return value

    def evaluate(
        self, Function function, const Py_ssize_t[::1] members, const double[::1] x, double[::1] out
    ):
        """Set out[i] to the function of law members[i] at x[i]; with no members, of law 0."""
        cdef Py_ssize_t start = 0, stop, count = x.shape[0]
        cdef bint batched = members is not None
        cdef Law law
        with nogil:
            while start < count:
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
    """The cumulative hazard at the quantile asked for."""
    if function == INVERSE:
        return x
    # A probability that equals a step of a discrete law but for rounding belongs to that step.
    cdef double slack = 8 * DBL_EPSILON if kind == DISCRETE and x < 1 else 0
    if function == PPF:
        return -log1p(-x * (1 - slack))
    return max((0 - log(x)) * (1 - slack) - slack, 0.0)


cdef inline double _density(const Law* law, double t, double cumulative) noexcept nogil:
    if law.family.density != NULL:
        return law.family.density(law, t)
    if cumulative == INFINITY:
        return 0
    cdef double hazard = law.family.hazard(law, t)
    if cumulative < 700:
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


cdef double first_reaching(const Law* law, double level, double low, double high) noexcept nogil:
    """False position (Anderson and Bjorck 1973) on log(H) against the bits of t.

    That is nearly a straight line. Whenever three steps have not halved the bracket a bisection
    does, so jumps and flat stretches end on the right double too.
    """
    cdef uint64_t[2] ends = [to_bits(low), to_bits(high)]
    cdef double[2] misses = [_miss(law, level, low), _miss(law, level, high)]
    cdef uint64_t trial, width, earlier_width = ends[1] - ends[0]
    cdef double miss, share, shrink
    cdef int side, last_side = -1, steps = 0
    if misses[0] >= 0:
        return low
    while ends[1] - ends[0] > 1:
        width = ends[1] - ends[0]
        share = misses[0] / (misses[0] - misses[1])
        steps += 1
        if not 0 < share <= 1 or (steps % 4 == 0 and width > earlier_width // 2):
            share = 0.5
        if steps % 4 == 0:
            earlier_width = width
        trial = ends[0] + max(<uint64_t>1, min(<uint64_t>(share * width), width - 1))
        miss = _miss(law, level, from_bits(trial))
        if isnan(miss):
            return NAN
        side = miss >= 0
        if side == last_side:
            shrink = 1 - miss / misses[side]
            misses[1 - side] *= shrink if shrink > 0 else 0.5
        ends[side], misses[side], last_side = trial, miss, side
    return from_bits(ends[1])


cdef inline double _miss(const Law* law, double level, double t) noexcept nogil:
    return log(law.family.cumulative_hazard(law, t) / level)
