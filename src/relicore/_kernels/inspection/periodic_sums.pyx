"""The sums of R over periodic times, in bounded work however long the tail or short the period.

Where R is smooth on the scale of the period, its sum is its integral plus a correction at each end
(the Euler-Maclaurin formula, in central differences). The delay is the sum, times the period, less
the integral. So such a *run* of terms adds only its corrections to the delay, and nothing large
cancels. The *stretches* between runs, near a corner or a narrow peak, are summed term by term. At a
*join* of the two, the correction takes the form of weights on the terms to either side. The number
of inspections then follows from the delay.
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
    FIRST_JOIN = 24  # the term at which a Weibull sum first tries to begin its run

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
cdef double LAST_SURVIVAL = 1e-18  # a run that gets this far needs no stretch after it
cdef double LAST_TERM = 1e13       # past which k*period has too few digits to tell terms apart
cdef double JOIN_TOLERANCE = 1e-12  # relative to the delay; a worse Weibull join is moved later

cdef struct Times:  # origin + k*period, for k = 0, 1, ...
    double origin, period
    Py_ssize_t panel  # the first that has not been searched for a run


cdef int table_sums(SurvivalTable table, double origin, double period, Sums* sums) except -1 nogil:
    """Add up the stretches of a tabulated life, skipping the runs between them."""
    cdef Times times = Times(origin, period, locate(table, origin))
    cdef double first = 0, stop = INFINITY, resume = INFINITY
    cdef bint joined = False
    sums[0] = Sums(0, 0, 0, 0, 0, 0)
    while first < INFINITY:
        _next_run(table, &times, first, &stop, &resume)
        joined |= stop < INFINITY
        _add_stretch(table, &times, first, stop, sums)
        first = resume
    if joined:
        _count_from_delay(
            sums, period, table.mean - table.uptime(origin),
            survival_in(&table.panels[locate(table, origin)], origin),
        )
    return 0


cdef int _next_run(
    SurvivalTable table, Times* times, double first, double* stop, double* resume
) except -1 nogil:
    """Find the next row of wide panels with no corner, leaving room for a join at each end.

    `stop` and `resume` get the numbers of the terms at its two ends, or infinity where there is no
    such end.
    """
    cdef Py_ssize_t p = times.panel
    cdef double low, wide = SMOOTH * times.period
    while p < table.count:
        low = table.panels[p].low
        p += 1
        if table.panels[p - 1].width < wide:
            continue
        while p < table.count and table.panels[p].width >= wide and not table.panels[p].corner:
            p += 1
        stop[0] = max(ceil((low - times.origin) / times.period) + 1, first + REACH) + REACH
        resume[0] = floor((table.panels[p].low - times.origin) / times.period) - 1 - REACH
        if table.panels[p].survival + table.panels[p].atom < LAST_SURVIVAL:
            resume[0], p = INFINITY, table.count
        elif resume[0] > LAST_TERM:
            give_up("the period is too short beside the life to tell its times apart")
        if resume[0] > stop[0] + 2 * REACH:
            times.panel = p
            return 0
    times.panel, stop[0], resume[0] = p, INFINITY, INFINITY
    return 0


cdef void _add_stretch(
    SurvivalTable table, const Times* times, double first, double stop, Sums* sums
) noexcept nogil:
    """Add the terms from `first` to `stop`, with their joins, and take off the integral of R."""
    cdef double period = times.period, k = max(first - REACH, 0.0), total = 0, slope = 0
    cdef double weight, survival, check = 0, error = 0, t = times.origin + k * period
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
        t = times.origin + k * period
        p = advance(table, p, t)
    cdef double start = times.origin + first * period, end = times.origin + stop * period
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
    """Return the weight of a term that is this far past the end of its stretch."""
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
    """Recover the sum of R from the delay, since the terms of the runs were never added."""
    cdef double count = (sums.delay + life_left) / period
    sums.later, sums.later_slope = count - first_term, (sums.delay_slope - count) / period


cdef void prepare_weibull(WeibullTerms* weibull, PlainWeibull life) noexcept nogil:
    """Set up the sums of a Weibull life. The powers are kept if the shape is as before."""
    if weibull.life.shape != life.shape:
        weibull.known = 0
    weibull.life, weibull.mean = life, life.scale * tgamma(1 + 1 / life.shape)
    weibull.end = life.scale * pow(LAST_LEVEL, 1 / life.shape)


cdef void weibull_sums(WeibullTerms* weibull, double period, Sums* sums) noexcept nogil:
    """Find the sums for a Weibull life, from an origin of 0.

    R is smooth except at 0, so there is one stretch and then one endless run. H at term k is
    k**shape times H at the first, so a term costs one exp.
    """
    cdef double shape = weibull.life.shape, ratio = period / weibull.life.scale
    cdef double level = pow(ratio, shape), terms = weibull.end / period
    cdef Py_ssize_t stop = FIRST_JOIN
    # A steep life could pass between terms, unless several fall within its spread.
    if shape < 3 or ratio * shape < 0.2:
        while stop + 2 * REACH < terms and stop + REACH < MAX_POWERS:
            _weibull_stretch(weibull, period, level, stop, True, sums)
            if sums.error < JOIN_TOLERANCE * sums.delay or 2 * stop + REACH >= MAX_POWERS:
                return
            stop *= 2
    _weibull_stretch(weibull, period, level, <Py_ssize_t>terms, False, sums)


cdef void _weibull_stretch(
    WeibullTerms* weibull, double period, double level, Py_ssize_t stop, bint joined, Sums* sums
) noexcept nogil:
    """Sum up to the term `stop`, where the run begins if `joined`, and otherwise the life ends."""
    cdef Py_ssize_t k, count = stop + (REACH if joined else 0) + 1
    cdef double[MAX_POWERS] survivals
    cdef double shape = weibull.life.shape, total = 0, moment = 0, check = 0, term
    cdef double uptime = weibull.mean, at_join = 0, exponent = -M_LOG2E * level
    for k in range(weibull.known, count):
        weibull.powers[k] = vector_exp2(shape * LOGS[k])
    weibull.known = max(weibull.known, count)
    for k in range(1, count):
        survivals[k] = vector_exp2(exponent * weibull.powers[k])
    if joined:
        uptime = stop * period * mean_survival(&weibull.life, level * weibull.powers[stop])
        at_join = stop * survivals[stop]
        for k in range(stop - REACH, count):
            check += _check(k - stop) * survivals[k]
            survivals[k] *= _weight(k - stop)
    for k in range(1, count):
        total += survivals[k]
        moment += survivals[k] * weibull.powers[k]
    term = shape * level * moment if moment else 0  # the sum of t*f
    sums[0] = Sums(
        total, period * (1 + total) - uptime, -term / period, 1 + total - term - at_join,
        period * fabs(check) + 8 * DBL_EPSILON * uptime, count,
    )
    if joined:
        _count_from_delay(sums, period, weibull.mean, 1)
