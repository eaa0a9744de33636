"""Presents the life of a structure of independent components as a law like any other.

The cumulative hazard H(t) = -ln R(t) comes from evaluating the decision diagram with each
component's chances at time t. Early in life it is taken from P(down), and later from P(up), since
the smaller has the more digits.

The hazard rate h, and H where R would underflow, come from a slower sweep that carries H and h at
each node in place of probabilities. The inverse of H is found by a search between the lives of the
same components in series and in parallel.
"""

cimport cython
from libc.math cimport INFINITY, NAN, exp, expm1, fabs, isnan, log, log1p
from libc.stdlib cimport free, malloc

from relicore._kernels.common.bits cimport from_bits, to_bits
from relicore._kernels.lifetimes.composed cimport ComposedLaws, Parts, part
from relicore._kernels.lifetimes.law cimport (
    GENERAL, Family, Law, continuous_hazard, cumulative_hazards
)
from relicore._kernels.lifetimes.roots cimport first_reaching
from relicore._kernels.structures.diagram cimport (
    DOWN, UP, Diagram, Graph, Node, Pass, evaluate_modules, evaluate_system, new_pass
)

# A survival below this, which is just under 1/e, means that H is above 1 whatever the rounding.
cdef double LATE_SURVIVAL = 0.36
# Below this survival, terms of the diagram's sum may have underflowed.
cdef double LEAST_SURVIVAL = 1e-280
# The hazard at this time stands for its limit at 0. It leaves room to divide by a scale.
cdef double JUST_AFTER_ZERO = 1e-290

cdef struct Hazards:
    double cumulative  # H
    double rate        # h


@cython.final
cdef class SystemLaws(ComposedLaws):
    """The laws of a batch of systems that share one diagram."""

    cdef Diagram diagram

    def __init__(self, Diagram diagram, lives, members):
        super().__init__(lives, members)
        self.diagram, self.parts.arrangement = diagram, &diagram.graph
        self.family = Family(GENERAL, _cumulative, _inverse, _hazard, NULL, _cumulative_block, NULL)
        self.cost = min(self.cost + 20 * diagram.graph.size, 1 << 40)


cdef inline const Graph* _graph(const Law* law) noexcept nogil:
    return <const Graph*>(<const Parts*>law.context).arrangement


cdef double _cumulative(const Law* law, double t) noexcept nogil:
    cdef double cumulative = 0
    _cumulative_block(law, &t, &cumulative, 1)
    return cumulative


cdef void _cumulative_block(
    const Law* law, const double* times, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Pass room = new_pass(_graph(law), count)
    cdef Py_ssize_t start = 0, size
    cdef bint late = False
    if room.block == NULL:
        for start in range(count):
            out[start] = NAN
        return
    while start < count:
        size = min(room.width, count - start)
        _set_components(law, times + start, size, &room)
        late = _cumulative_pass(law, times + start, out + start, size, &room, late)
        start += size
    free(room.block)


cdef void _set_components(
    const Law* law, const double* times, Py_ssize_t count, Pass* room
) noexcept nogil:
    """Set both chances of every component and module at these times."""
    cdef Py_ssize_t i, j
    cdef double* working
    cdef double* failed
    cdef Law life
    for i in range(_graph(law).components):
        life = part(law, i)
        working, failed = room.working + i * room.width, room.failed + i * room.width
        # `working` holds H at first. The smaller chance comes from it, and the larger from that.
        cumulative_hazards(&life, times, working, count)
        for j in range(count):
            if working[j] < 0.5:
                failed[j] = -expm1(-working[j])
                working[j] = 1 - failed[j]
            else:
                working[j] = exp(-working[j])
                failed[j] = 1 - working[j]
        for j in range(count, room.width):
            working[j] = failed[j] = 0
    evaluate_modules(_graph(law), room)


cdef bint _cumulative_pass(
    const Law* law, const double* times, double* out, Py_ssize_t count, Pass* room, bint late
) noexcept nogil:
    """Write H at the times of one pass, and return whether it was above 1 at all of them.

    `late` says that it was so in the pass before. P(up) is then tried first, as it may be all that
    is needed.
    """
    cdef const double* survival = evaluate_system(_graph(law), room, UP) if late else NULL
    cdef const double* failure = NULL
    cdef Py_ssize_t i
    for i in range(count if late else 0):
        late &= survival[i] < LATE_SURVIVAL
    if not late:
        failure, late = evaluate_system(_graph(law), room, DOWN), True
    for i in range(count):
        out[i] = -log1p(-failure[i]) if failure else INFINITY
        late &= out[i] > 1
        if out[i] > 1:
            if survival == NULL:
                survival = evaluate_system(_graph(law), room, UP)
            out[i] = -log(survival[i])
            if survival[i] < LEAST_SURVIVAL:
                out[i] = _hazards(law, times[i]).cumulative
    return late


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef double rate = _hazards(law, t).rate
    if isnan(rate):
        # An infinite hazard at the start of a life has met an importance of 0: take the limit.
        rate = _hazards(law, max(from_bits(to_bits(fabs(t)) + 1), JUST_AFTER_ZERO)).rate
    return rate


cdef Hazards _hazards(const Law* law, double t) noexcept nogil:
    """Return H and h of the system. No survival is formed, so the far tail does not underflow."""
    cdef const Graph* graph = _graph(law)
    cdef Hazards* nodes = <Hazards*>malloc((graph.size + graph.variables) * sizeof(Hazards))
    cdef Hazards root = Hazards(NAN, NAN)
    cdef Py_ssize_t i, module
    cdef Node node
    cdef Law life
    if nodes == NULL:
        return root
    cdef Hazards* units = nodes + graph.size
    for i in range(graph.components):
        life = part(law, i)
        units[i].cumulative = life.family.cumulative_hazard(&life, t)
        units[i].rate = continuous_hazard(&life, t)
    nodes[DOWN], nodes[UP] = Hazards(INFINITY, INFINITY), Hazards(0, 0)
    for module in range(graph.modules):
        for i in range(graph.ends[module], graph.ends[module + 1]):
            node = graph.nodes[i]
            root = _pivot(units[node.variable], nodes[node.if_working], nodes[node.if_failed])
            nodes[i] = root
        units[graph.components + module] = root
    free(nodes)
    return root


cdef inline Hazards _pivot(Hazards unit, Hazards working, Hazards failed) noexcept nogil:
    """Return the hazards of R = p*R_working + q*R_failed, where p = 1 - q is the unit's survival.
    """
    if failed.cumulative == INFINITY:  # the unit is in series
        return Hazards(unit.cumulative + working.cumulative, unit.rate + working.rate)
    if unit.cumulative == INFINITY:
        return failed
    cdef double gap = max(failed.cumulative - working.cumulative, 0.0)
    cdef double critical = -expm1(-gap)  # the chance that losing the unit stops a live system
    cdef double q = -expm1(-unit.cumulative)
    # Minus the logarithms of R's two terms.
    cdef double with_unit = unit.cumulative + working.cumulative
    cdef double without = failed.cumulative - log(q)
    cdef double cumulative, rate = 0
    if q * critical < 0.5:
        cumulative = working.cumulative - log1p(-q * critical)
    else:
        cumulative = min(with_unit, without) - log1p(exp(-fabs(with_unit - without)))
    # The rate is the mean of the rates with and without the unit, weighted by the odds that a live
    # system still has it. While it does, the unit's own failure may stop the system.
    cdef double odds = exp(without - with_unit) if with_unit < INFINITY else 0
    if odds > 0:
        rate += (working.rate + unit.rate * critical) / (1 + 1 / odds)
    if odds < INFINITY:
        rate += failed.rate / (1 + odds)
    return Hazards(cumulative, rate)


cdef double _inverse(const Law* law, double level) noexcept nogil:
    cdef Py_ssize_t i, n = _graph(law).components
    cdef double low = INFINITY, high = 0
    cdef Law life
    if level == 0 or level == INFINITY:
        return _support_end(law, level)
    # The system outlives its components in series, and dies before they would in parallel.
    for i in range(n):
        life = part(law, i)
        low = min(low, life.family.inverse(&life, level / (2 * n)))
        high = max(high, life.family.inverse(&life, 2 * level + log(n)))
    return first_reaching(law, level, low, high)


cdef double _support_end(const Law* law, double level) noexcept nogil:
    """Return the system's life if each component has its shortest (level 0) or longest life."""
    cdef const Graph* graph = _graph(law)
    cdef double* nodes = <double*>malloc((graph.size + graph.variables) * sizeof(double))
    cdef double root = NAN
    cdef Py_ssize_t i, module
    cdef Node node
    cdef Law life
    if nodes == NULL:
        return root
    cdef double* units = nodes + graph.size
    for i in range(graph.components):
        life = part(law, i)
        units[i] = life.family.inverse(&life, level)
    nodes[DOWN], nodes[UP] = 0, INFINITY
    for module in range(graph.modules):
        for i in range(graph.ends[module], graph.ends[module + 1]):
            node = graph.nodes[i]
            root = max(min(units[node.variable], nodes[node.if_working]), nodes[node.if_failed])
            nodes[i] = root
        units[graph.components + module] = root
    free(nodes)
    return root
