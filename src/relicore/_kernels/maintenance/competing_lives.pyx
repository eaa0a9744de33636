"""Which of two independent lives ends first, and when."""

cimport cython
from libc.math cimport INFINITY, exp
from libc.string cimport memset

from relicore._kernels.common.polynomials cimport GAUSS_NODES, GAUSS_WEIGHTS, POINTS
from relicore._kernels.lifetimes.batch cimport Problems
from relicore._kernels.lifetimes.survival_table cimport Panel, density_in, survival_in

cdef double FADED = 700  # the discount rate times the time after which nothing counts


@cython.final
cdef class RandomAge(Problems):
    """Given the member of the planned age and the discount rate; gives a `Cycle`."""

    cdef SurvivalTable planned

    def __init__(self, table, SurvivalTable planned):
        super().__init__(table)
        self.planned = planned

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        self.load_whole(member)
        self.planned.load(<Py_ssize_t>given[0], INFINITY)
        cdef Cycle cycle = contest(self.table, self.planned, given[1])
        out[0], out[1], out[2] = cycle.length, cycle.failed, cycle.planned
        return self.spend(50 * (self.table.count + self.planned.count))


cdef Cycle contest(SurvivalTable life, SurvivalTable planned, double discount) noexcept nogil:
    cdef Panel never
    memset(&never, 0, sizeof(Panel))
    never.survival, never.width = 1, INFINITY
    cdef const Panel* first = life.panels
    cdef const Panel* second = &never if planned is None else planned.panels
    cdef Cycle cycle = Cycle(0, 0, 0)
    cdef double low = 0, high, lost, due
    while True:
        lost = first.atom if first.low == low else 0
        due = second.atom if second.low == low else 0
        cycle.failed += exp(-discount * low) * lost * (survival_in(second, low) + due)
        cycle.planned += exp(-discount * low) * due * survival_in(first, low)
        if first.survival == 0 or second.survival == 0 or discount * low > FADED:
            return cycle
        high = min(first[1].low, second[1].low if second.width < INFINITY else INFINITY)
        if discount * (high - low) > 4:
            high = low + 4 / discount
        _add_span(first, second, low, high, discount, &cycle)
        first += first[1].low == high
        second += second.width < INFINITY and second[1].low == high
        low = high


cdef void _add_span(
    const Panel* life, const Panel* planned, double low, double high, double discount, Cycle* cycle
) noexcept nogil:
    cdef double t, weight, working, waiting
    cdef int i
    for i in range(POINTS):
        t = low + (high - low) * GAUSS_NODES[i]
        weight = (high - low) * GAUSS_WEIGHTS[i] * exp(-discount * t)
        working, waiting = survival_in(life, t), survival_in(planned, t)
        cycle.length += weight * working * waiting
        cycle.failed += weight * density_in(life, t) * waiting
        cycle.planned += weight * working * density_in(planned, t)
