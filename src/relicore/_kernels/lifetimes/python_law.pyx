"""Laws whose functions are written in Python, such as SciPy's.

Every function of the family takes the GIL and calls one Python function, so a block of points is
much cheaper than its points one by one. A member's only parameter is its number in the batch.

No exception can pass through the kernel that asked. It is left with the current `Relay`, and the
law gives NaN until the relay raises it.
"""

from cpython.exc cimport PyErr_SetInterrupt
from libc.math cimport INFINITY, NAN, isnan

import numpy as np

from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws
from relicore._kernels.lifetimes.roots cimport first_reaching

from relicore._kernels.lifetimes.law import Function
from relicore._user_code import current_relay

cdef int CUMULATIVE_HAZARD = Function.CUMULATIVE_HAZARD, HAZARD = Function.HAZARD
cdef int INVERSE = Function.INVERSE, PDF = Function.PDF
cdef double SURE_LEVEL = 30  # up to it, any quantile function should work
cdef double LAST_LEVEL = 700  # past it, the survival that a quantile function takes underflows

cdef enum:
    PYTHON_COST = 30_000  # of one call to SciPy, in calls of exp


cdef class PythonLaws(Laws):
    cdef object callback

    def __init__(self, callback, Py_ssize_t members):
        """Wrap callback(function, member, x), which gives that function of that member at x."""
        super().__init__(np.arange(members, dtype=float).reshape(members, 1))
        self.callback, self.context, self.cost = callback, <void*>callback, PYTHON_COST
        self.family = Family(
            GENERAL, _cumulative, _inverse, _hazard, _density, _cumulatives, _densities
        )


cdef void _call(
    const Law* law, int function, const double* x, double* out, Py_ssize_t count
) noexcept with gil:
    """Set `out` to the function's values, or to NaN if a law has raised an exception."""
    cdef Py_ssize_t i
    relay = None
    try:
        relay = current_relay()
        if relay is None or relay.error is None:
            values = (<object>law.context)(
                function, int(law.parameters[0]), np.array([x[i] for i in range(count)])
            ).tolist()
            for i in range(count):
                out[i] = values[i]
        else:
            _fill_with_nan(out, count)
    except BaseException as error:
        _fill_with_nan(out, count)
        if relay is not None:
            relay.error = error
        elif isinstance(error, KeyboardInterrupt):
            PyErr_SetInterrupt()  # Python raises it again once the extension returns
        else:
            raise  # it cannot leave this function, so it goes to sys.unraisablehook


cdef inline void _fill_with_nan(double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = NAN


cdef inline double _call_one(const Law* law, int function, double x) noexcept nogil:
    cdef double value = 0
    _call(law, function, &x, &value, 1)
    return value


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    return _call_one(law, CUMULATIVE_HAZARD, t)


cdef double _hazard(const Law* law, double t) noexcept nogil:
    return _call_one(law, HAZARD, t)


cdef double _density(const Law* law, double t) noexcept nogil:
    return _call_one(law, PDF, t)


cdef double _inverse(const Law* law, double level) noexcept nogil:
    """Use the law's quantile function, or search H where that fails far in the tail."""
    cdef double t
    if level <= LAST_LEVEL or level == INFINITY:
        t = _call_one(law, INVERSE, level)
        if not isnan(t) or not SURE_LEVEL < level < INFINITY:
            return t
    cdef double low = _call_one(law, INVERSE, SURE_LEVEL), high = 2 * low
    if isnan(low):
        return NAN
    while high < INFINITY and _cumulative(law, high) < level:
        low, high = high, 16 * high
    return first_reaching(law, level, low, high)


cdef void _cumulatives(const Law* law, const double* t, double* out, Py_ssize_t n) noexcept nogil:
    _call(law, CUMULATIVE_HAZARD, t, out, n)


cdef void _densities(const Law* law, const double* t, double* out, Py_ssize_t n) noexcept nogil:
    _call(law, PDF, t, out, n)
