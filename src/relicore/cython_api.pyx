"""Evaluate lifetimes and structures from Cython, without the GIL.

This is the supported way to call relicore's kernels from another extension. cython_api.pxd declares
and describes each function. It shows the layout of no struct, so a compiled extension keeps working
when the kernels change. For example::

    from relicore cimport cython_api as rc

    cdef const rc.Life* life = rc.life_of(weibull)
    with nogil:
        chance = rc.sf(life, 500.0)
"""

from libc.math cimport INFINITY, NAN, isnan
from libc.stdlib cimport free

from relicore._kernels.lifetimes cimport law
from relicore._kernels.structures.diagram cimport Diagram, Graph, Pass, from_stated, new_pass

from relicore._errors import ModelError
from relicore._kernels.lifetimes.law import Function
from relicore.lifetimes._base import check_lifetime
from relicore.structures._structure import check_structure

cdef int SF = Function.SF, CDF = Function.CDF, PDF = Function.PDF, HAZARD = Function.HAZARD
cdef int CUMULATIVE_HAZARD = Function.CUMULATIVE_HAZARD, PPF = Function.PPF, ISF = Function.ISF


cdef class _Handle:
    """The memory behind a `Life`. Its lifetime keeps it, with all that the law points to."""

    cdef law.Law law


cdef const Life* life_of(object lifetime) except NULL:
    if check_lifetime("lifetime", lifetime)._batch:
        raise ModelError("lifetime must have single numbers as its parameters, not arrays")
    cdef _Handle handle = _Handle()
    handle.law = (<law.Laws?>lifetime._laws).member(0)
    handle = lifetime.__dict__.setdefault("_cython_handle", handle)
    return <const Life*>&handle.law


cdef const Structure* structure_of(object structure) except NULL:
    cdef Diagram diagram = check_structure(structure)._diagram
    return <const Structure*>&diagram.graph


cdef inline double _at_time(const Life* life, int function, double t) noexcept nogil:
    return NAN if isnan(t) else law.value_at(<const law.Law*>life, function, t)


cdef inline double _at_chance(const Life* life, int function, double p) noexcept nogil:
    return law.value_at(<const law.Law*>life, function, p) if 0 <= p <= 1 else NAN


cdef double sf(const Life* life, double t) noexcept nogil:
    return _at_time(life, SF, t)


cdef double cdf(const Life* life, double t) noexcept nogil:
    return _at_time(life, CDF, t)


cdef double pdf(const Life* life, double t) noexcept nogil:
    return _at_time(life, PDF, t)


cdef double hazard(const Life* life, double t) noexcept nogil:
    return _at_time(life, HAZARD, t)


cdef double cumulative_hazard(const Life* life, double t) noexcept nogil:
    return _at_time(life, CUMULATIVE_HAZARD, t)


cdef double ppf(const Life* life, double p) noexcept nogil:
    return _at_chance(life, PPF, p)


cdef double isf(const Life* life, double p) noexcept nogil:
    return _at_chance(life, ISF, p)


cdef double residual_life(const Life* life, double age, double exposure) noexcept nogil:
    cdef double failure_age = 0
    if not (0 <= age < INFINITY and 0 <= exposure < INFINITY):
        return NAN
    return law.residual_life(<const law.Law*>life, age, exposure, &failure_age)


cdef double _probability(const Graph* graph, const double* given, bint up) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(graph.components):
        if not 0 <= given[i] <= 1:
            return NAN
    cdef Pass room = new_pass(graph, 1)
    if room.block == NULL:
        return NAN
    cdef double* stated = room.working if up else room.failed
    for i in range(graph.components):
        stated[i] = given[i]
    cdef double probability = from_stated(graph, &room, up)[0]
    free(room.block)
    return probability


cdef double reliability(const Structure* structure, const double* reliabilities) noexcept nogil:
    return _probability(<const Graph*>structure, reliabilities, True)


cdef double unreliability(const Structure* structure, const double* unreliabilities) noexcept nogil:
    return _probability(<const Graph*>structure, unreliabilities, False)
