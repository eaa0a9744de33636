"""The sums, with a bounded number of terms however long the tail or short the period.

Where R is smooth on the scale of the period, its sum is its integral plus a correction at each end
(the Euler-Maclaurin formula, in central differences). The integral is what the delay takes off
again, so such a run adds only its corrections, and nothing large cancels. The stretches between
runs, near a corner or a narrow peak, are summed term by term.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_LOG2E, ceil, fabs, floor, log2, pow, tgamma

from relicore._kernels.common.vector_math cimport vector_exp2
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, advance, density_in, give_up, locate, survival_in
)
from relicore._kernels.lifetimes.weibull_formulas cimport mean_survival

cdef enum:
    REACH = 8    # of a join, to either side
    SMOOTH = 16  # the periods in a panel that is wide enough to be part of a run
    FIRST_JOIN = 24

# A stretch that ends at k has weight 1/2 there, JOIN[j] at k + j and 1 - JOIN[j] at k - j. These
# are exact for degree 16. Those for degree 14 differ by CHECK, which estimates the error.
cdef double[REACH + 1] JOIN = [
    0.5, -0.07836226334784643, 0.029658915402555077, -0.011001664606348528, 0.0034647633453806104,
    -0.0008560837610996297, 0.00015319364039426608, -1.753039202853559e-05, 9.595026156320693e-07,
]
cdef double[REACH + 1] CHECK = [
    JOIN[REACH] * count for count in (0, -1430, 2002, -1638, 910, -350, 90, -14, 1)
]

cdef double[MAX_POWERS] LOGS = [log2(k) if k else -INFINITY for k in range(MAX_POWERS)]
cdef double LAST_LEVEL = 42  # the cumulative hazard after which terms are dropped

cdef struct Lattice:
    double origin, period
    Py_ssize_t panel  # the first that has not been searched for a run


cdef int table_sums(SurvivalTable table, double origin, double period, Sums* sums) except -1 nogil:
    cdef Lattice lattice = Lattice(origin, period, locate(table, origin))
    cdef double first = 0, stop = INFINITY, resume = INFINITY
    cdef bint joined = False
    sums[0] = Sums(0, 0, 0, 0, 0, 0)
    while first < INFINITY:
        _next_run(table, &lattice, first, &stop, &resume)
        joined |= stop < INFINITY
        _add_stretch(table, &lattice, first, stop, sums)
        first = resume
    if joined:
        _count_from_delay(
            sums, period, table.mean - table.uptime(origin),
            survival_in(&table.panels[locate(table, origin)], origin),
        )
    return 0


cdef int _next_run(
    SurvivalTable table, Lattice* lattice, double first, double* stop, double* resume
) except -1 nogil:
    """The numbers of the terms at its two ends, or infinity where there is no such end."""
    cdef Py_ssize_t p = lattice.panel
    cdef double low, wide = SMOOTH * lattice.period
    while p < table.count:
        low = table.panels[p].low
        p += 1
        if table.panels[p - 1].width < wide:
            continue
        while p < table.count and table.panels[p].width >= wide and not table.panels[p].corner:
            p += 1
        stop[0] = max(ceil((low - lattice.origin) / lattice.period) + 1, first + REACH) + REACH
        resume[0] = floor((table.panels[p].low - lattice.origin) / lattice.period) - 1 - REACH
        if table.panels[p].survival + table.panels[p].atom < 1e-18:
            resume[0], p = INFINITY, table.count
        elif resume[0] > 1e13:
            give_up("the period is too short beside the life to tell its times apart")
        if resume[0] > stop[0] + 2 * REACH:
            lattice.panel = p
            return 0
    lattice.panel, stop[0], resume[0] = p, INFINITY, INFINITY
    return 0


cdef void _add_stretch(
    SurvivalTable table, const Lattice* lattice, double first, double stop, Sums* sums
) noexcept nogil:
    cdef double period = lattice.period, k = max(first - REACH, 0.0), total = 0, slope = 0
    cdef double weight, survival, check = 0, error = 0, t = lattice.origin + k * period
    cdef Py_ssize_t p = locate(table, t)
    cdef const Panel* panel
    while k <= stop + REACH and p < table.count:
        panel = &table.panels[p]
        survival, weight = survival_in(panel, t), _weight(k - stop)
        if first:
            weight += _weight(first - k) - 1
        check += (_check(k - stop) + (_check(first - k) if first else 0)) * survival
        error += panel.error
        total += weight * survival
        if k:
            sums.later += survival
            slope -= weight * k * density_in(panel, t)
        sums.terms += 1
        k += 1
        t = lattice.origin + k * period
        p = advance(table, p, t)
    cdef double start = lattice.origin + first * period, end = lattice.origin + stop * period
    cdef double reached = table.uptime(min(end, table.end))
    sums.delay += period * total - (reached - table.uptime(start))
    sums.later_slope += slope
    sums.delay_slope += total + period * slope + first * _survival(table, start)
    if stop < INFINITY:
        sums.delay_slope -= stop * _survival(table, end)
    sums.error += period * (fabs(check) + error) + 8 * DBL_EPSILON * reached


cdef inline double _survival(SurvivalTable table, double t) noexcept nogil:
    return survival_in(&table.panels[locate(table, t)], t)


cdef inline double _weight(double past) noexcept nogil:
    """Of a term that is this far past the end of its stretch."""
    if past < -REACH:
        return 1
    return JOIN[<int>past] if past >= 0 else 1 - JOIN[<int>-past]


cdef inline double _check(double past) noexcept nogil:
    if past < -REACH:
        return 0
    return CHECK[<int>past] if past >= 0 else -CHECK[<int>-past]


cdef inline void _count_from_delay(
    Sums* sums, double period, double life_left, double first_term
) noexcept nogil:
    cdef double count = (sums.delay + life_left) / period
    sums.later, sums.later_slope = count - first_term, (sums.delay_slope - count) / period


cdef void prepare_weibull(WeibullLattice* lattice, PlainWeibull life) noexcept nogil:
    if lattice.life.shape != life.shape:
        lattice.known = 0
    lattice.life, lattice.mean = life, life.scale * tgamma(1 + 1 / life.shape)
    lattice.end = life.scale * pow(LAST_LEVEL, 1 / life.shape)


cdef void weibull_sums(WeibullLattice* lattice, double period, Sums* sums) noexcept nogil:
    """From an origin of 0. H at term k is k**shape times H at the first, so a term is one exp."""
    cdef double shape = lattice.life.shape, ratio = period / lattice.life.scale
    cdef double level = pow(ratio, shape), terms = lattice.end / period
    cdef Py_ssize_t stop = FIRST_JOIN
    # A steep life could pass between terms, unless several fall within its spread.
    if shape < 3 or ratio * shape < 0.2:
        while stop + 2 * REACH < terms and stop + REACH < MAX_POWERS:
            _weibull_stretch(lattice, period, level, stop, True, sums)
            if sums.error < 1e-12 * sums.delay or 2 * stop + REACH >= MAX_POWERS:
                return
            stop *= 2
    _weibull_stretch(lattice, period, level, <Py_ssize_t>terms, False, sums)


cdef void _weibull_stretch(
    WeibullLattice* lattice, double period, double level, Py_ssize_t stop, bint joined, Sums* sums
) noexcept nogil:
    cdef Py_ssize_t k, count = stop + (REACH if joined else 0) + 1
    cdef double[MAX_POWERS] survivals
    cdef double shape = lattice.life.shape, total = 0, moment = 0, check = 0, term
    cdef double uptime = lattice.mean, at_join = 0, exponent = -M_LOG2E * level
    for k in range(lattice.known, count):
        lattice.powers[k] = vector_exp2(shape * LOGS[k])
    lattice.known = max(lattice.known, count)
    for k in range(1, count):
        survivals[k] = vector_exp2(exponent * lattice.powers[k])
    if joined:
        uptime = stop * period * mean_survival(&lattice.life, level * lattice.powers[stop])
        at_join = stop * survivals[stop]
        for k in range(stop - REACH, count):
            check += _check(k - stop) * survivals[k]
            survivals[k] *= _weight(k - stop)
    for k in range(1, count):
        total += survivals[k]
        moment += survivals[k] * lattice.powers[k]
    term = shape * level * moment if moment else 0  # the sum of t*f
    sums[0] = Sums(
        total, period * (1 + total) - uptime, -term / period, 1 + total - term - at_join,
        period * fabs(check) + 8 * DBL_EPSILON * uptime, count,
    )
    if joined:
        _count_from_delay(sums, period, lattice.mean, 1)
