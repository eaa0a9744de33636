"""The life of a structure of independent components, as a law like any other."""

cimport cython
from libc.math cimport INFINITY, NAN, exp, expm1, fabs, isnan, log, log1p
from libc.stdlib cimport free, malloc

from relicore._kernels.bits cimport from_bits, to_bits
from relicore._kernels.composed cimport ComposedLaws, Parts, part
from relicore._kernels.diagram cimport (
    DOWN, UP, Diagram, Graph, Node, block_probability, block_width
)
from relicore._kernels.law cimport (
    GENERAL, Family, Law, continuous_hazard, cumulative_hazards, first_reaching
)


cdef struct Hazards:
    double cumulative, rate


@cython.final
cdef class SystemLaws(ComposedLaws):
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
    cdef const Graph* graph = _graph(law)
    cdef Py_ssize_t start = 0, width = block_width(graph, count)
    cdef double* scratch = <double*>malloc(
        (2 * graph.components + graph.size) * width * sizeof(double)
    )
    if scratch == NULL:
        for start in range(count):
            out[start] = NAN
        return
    while start < count:
        _cumulative_pass(law, times + start, out + start, min(width, count - start), scratch)
        start += width
    free(scratch)


cdef void _cumulative_pass(
    const Law* law, const double* times, double* out, Py_ssize_t width, double* working
) noexcept nogil:
    cdef const Graph* graph = _graph(law)
    cdef Py_ssize_t i, count = graph.components * width
    cdef double* failed = working + count
    cdef const double* probability
    cdef bint late = False
    cdef Law life
    for i in range(graph.components):
        life = part(law, i)
        cumulative_hazards(&life, times, working + i * width, width)
    for i in range(count):
        if working[i] < 0.5:
            failed[i] = -expm1(-working[i])
            working[i] = 1 - failed[i]
        else:
            working[i] = exp(-working[i])
            failed[i] = 1 - working[i]
    probability = block_probability(graph, DOWN, working, failed, width, failed + count)
    for i in range(width):
        out[i] = -log1p(-probability[i])
        late |= out[i] > 1
    if late:  # failure is now the large probability, so H has to come from survival
        probability = block_probability(graph, UP, working, failed, width, failed + count)
        for i in range(width):
            if probability[i] < 1e-280:
                out[i] = _hazards(law, times[i]).cumulative
            elif out[i] > 1:
                out[i] = -log(probability[i])


cdef double _hazard(const Law* law, double t) noexcept nogil:
    cdef double rate = _hazards(law, t).rate
    if isnan(rate):
        # An infinite hazard at the start of a life has met an importance of 0: take the limit.
        rate = _hazards(law, max(from_bits(to_bits(fabs(t)) + 1), 1e-290)).rate
    return rate


cdef Hazards _hazards(const Law* law, double t) noexcept nogil:
    """H and h of the system. No probability is formed, so nothing underflows in the far tail."""
    cdef const Graph* graph = _graph(law)
    cdef Hazards* nodes = <Hazards*>malloc((graph.size + graph.components) * sizeof(Hazards))
    cdef Hazards root = Hazards(NAN, NAN)
    cdef Py_ssize_t i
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
    for i in range(2, graph.size):
        node = graph.nodes[i]
        root = _pivot(units[node.component], nodes[node.if_working], nodes[node.if_failed])
        nodes[i] = root
    free(nodes)
    return root


cdef inline Hazards _pivot(Hazards unit, Hazards working, Hazards failed) noexcept nogil:
    """The hazards of R = p*R_working + q*R_failed, where p = 1 - q is the unit's survival."""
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
    """The system's life if every component's is its shortest (level 0) or longest (infinity)."""
    cdef const Graph* graph = _graph(law)
    cdef double* nodes = <double*>malloc(graph.size * sizeof(double))
    cdef double root = NAN
    cdef Py_ssize_t i
    cdef Node node
    cdef Law life
    if nodes == NULL:
        return root
    nodes[DOWN], nodes[UP] = 0, INFINITY
    for i in range(2, graph.size):
        node = graph.nodes[i]
        life = part(law, node.component)
        root = max(
            min(life.family.inverse(&life, level), nodes[node.if_working]), nodes[node.if_failed]
        )
        nodes[i] = root
    free(nodes)
    return root
