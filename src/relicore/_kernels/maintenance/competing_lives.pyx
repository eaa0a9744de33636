"""Replacement at a random age: which of two independent lives ends first, and when.

With R and f for the unit's life, and Q and g for the planned age, the mean length of a cycle is the
integral of R*Q. It ends in a failure with the integral of f*Q, and as planned with that of R*g. The
two survival tables are walked together. Between one edge and the next of either, each integrand is
a product of polynomials, which takes one Gauss rule. Atoms are added at the edges.
"""

cimport cython
from libc.math cimport INFINITY, exp
from libc.string cimport memset

from relicore._kernels.common.polynomials cimport GAUSS_NODES, GAUSS_WEIGHTS, POINTS
from relicore._kernels.lifetimes.batch cimport BatchSolver, field_names
from relicore._kernels.lifetimes.survival_table cimport Panel, density_in, survival_in

cdef double FADED = 700  # the discount rate times the time after which nothing counts
cdef double WIDEST = 4   # the discount rate times a span, over which the rule follows the discount

cdef struct Problem:
    double planned_member  # of the planned age's batch
    double discount_rate


@cython.final
cdef class RandomAge(BatchSolver):
    """Finds the expected cycle of each life against a planned age."""

    inputs, outputs = field_names(Problem(0, 0)), field_names(Cycle(0, 0, 0))

    cdef SurvivalTable planned

    def __init__(self, table, planned_table):
        """`planned_table` is a function that makes this solver's own table of the planned age."""
        super().__init__(table)
        self.planned = planned_table()

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Problem* problem = <const Problem*>given
        self.load_whole(member)
        self.planned.load(<Py_ssize_t>problem.planned_member, INFINITY)
        (<Cycle*>out)[0] = expected_cycle(self.table, self.planned, problem.discount_rate)
        return self.spend(50 * (self.table.count + self.planned.count))


cdef Cycle expected_cycle(
    SurvivalTable life, SurvivalTable planned, double discount
) noexcept nogil:
    """Integrate over both tables. If `planned` is None, the unit always runs to failure."""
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
        if discount * (high - low) > WIDEST:
            high = low + WIDEST / discount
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
