"""A law that is read from a table of its cumulative hazard H.

The table holds log(H) against log(t - start), where `start` is the least possible life. These are
the axes of a Weibull plot, on which most laws are nearly straight, and an absolute error there is
a relative error in H. The axis is cut into panels, each with a polynomial in a variable u that runs
from 0 to 1. The hazard comes from the polynomial's slope. Before the first panel and after the
last, the curve goes on as a straight line, so that H is a power of t - start.

A row of parameters is a Header, the edges of the panels in time, and TERMS coefficients for each
panel. `lifetimes/_hazard_tables.py` makes it.
"""

from libc.math cimport INFINITY, exp, log

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.common.polynomials cimport TERMS, derivative, polynomial
from relicore._kernels.lifetimes.law cimport GENERAL, Family, Law, Laws
from relicore._kernels.lifetimes.roots cimport first_reaching

cdef struct Header:
    double panels      # how many there are
    double start, end  # of the support
    double at_start    # H at the start, which is above 0 if there is an atom there


cdef class HazardTableLaws(Laws):
    def __init__(self, parameters):
        super().__init__(parameters)
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, NULL, NULL)
        self.cost = 60


cdef inline const double* _edges(const Law* law) noexcept nogil:
    return law.parameters + sizeof(Header) // sizeof(double)


cdef double _log_cumulative(const Law* law, double t, double* slope) noexcept nogil:
    """Return log(H), and set `slope` to its derivative by log(t - start)."""
    cdef const Header* head = <const Header*>law.parameters
    cdef const double* edges = _edges(law)
    cdef Py_ssize_t panels = <Py_ssize_t>head.panels
    cdef Py_ssize_t p = count_below(edges + 1, panels - 1, t)
    # An edge belongs to the panel after it, so that H at a jump includes the jump.
    p += p + 1 < panels and edges[p + 1] == t
    cdef const double* terms = edges + panels + 1 + p * TERMS
    cdef double low = edges[p] - head.start, width = log((edges[p + 1] - head.start) / low)
    cdef double u = log((t - head.start) / low) / width, inside = min(max(u, 0.0), 1.0)
    cdef double rise = max(derivative(terms, inside), 0.0)
    slope[0] = rise / width
    # Outside the table, u is outside 0 to 1, and the second term follows the tangent.
    return polynomial(terms, inside) + (rise * (u - inside) if rise else 0)


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    cdef const Header* head = <const Header*>law.parameters
    cdef double slope = 0
    if t >= head.end:
        return INFINITY
    if t <= head.start:
        return head.at_start if t == head.start else 0
    return max(exp(_log_cumulative(law, t, &slope)), head.at_start)


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef const Header* head = <const Header*>law.parameters
    cdef double slope = 0
    if not head.start <= t < head.end:
        return 0 if t < head.start else INFINITY
    if t == head.start:
        t = _edges(law)[0]
    cdef double log_cumulative = _log_cumulative(law, t, &slope)
    return slope * exp(log_cumulative - log(t - head.start)) if slope else 0


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef const Header* head = <const Header*>law.parameters
    cdef const double* edges = _edges(law)
    cdef Py_ssize_t panels = <Py_ssize_t>head.panels, low = -1, high = panels, middle
    if level <= head.at_start or level == INFINITY:
        return head.end if level == INFINITY else head.start
    cdef double wanted = log(level)
    # Find the panel by bisection. A polynomial's first coefficient is log(H) at its left edge.
    while high - low > 1:
        middle = (low + high) // 2
        if edges[panels + 1 + middle * TERMS] < wanted:
            low = middle
        else:
            high = middle
    # One panel more to each side, since rounding may put the answer just outside this one.
    return first_reaching(
        law, level, edges[low - 1] if low > 0 else head.start,
        edges[high + 1] if high < panels - 1 else head.end,
    )
