"""Replacement at an age, in blocks, or at a period with minimal repair between.

Each repeats a cycle of planned length Z, in which K(t) failures are expected by time t: F, M or H.
Its cost rate is the cycle's cost over its length, both discounted. Costs are in units of the cost
of a failure. The rate is least where the marginal cost of going on rises through it.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, isnan, log, log1p, pow, tgamma
from libc.stdlib cimport free

from relicore._kernels.common.double_list cimport Doubles, push
from relicore._kernels.common.polynomials cimport GAUSS_NODES, GAUSS_WEIGHTS, POINTS
from relicore._kernels.lifetimes.batch cimport Problems
from relicore._kernels.lifetimes.law cimport Law, continuous_hazard
from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, density_in, failed_in, give_up, locate, survival_in
)
from relicore._kernels.lifetimes.weibull_formulas cimport (
    PlainWeibull, is_plain_weibull, mean_survival
)
from relicore._kernels.maintenance.competing_lives cimport Cycle, contest
from relicore._kernels.maintenance.renewal cimport Renewal

cdef enum:
    PIECES = 6  # of a panel, in the scan

cdef double FADED = 90      # the discount rate times the time after which nothing counts
cdef double FAR_TAIL = 1e-13  # the survival below which the hazard comes from the law itself

cdef struct Wear:
    double failures  # K
    double rate      # its derivative, for a cycle that is still going
    double going     # the chance of that

cdef struct Totals:  # the integrals, up to a time, of the discount factor times each of
    double time
    double failures
    double going


cdef class Replacement(Problems):
    """Given the ratio of the costs, the discount rate, and an interval or NaN.

    It gives the interval, the cost rate, the rate with no planned replacement, the frequency of
    failures and the cost rate's relative error.
    """

    cdef double ratio, discount, error
    cdef double saved  # the share of a planned replacement's cost that a failure saves
    cdef Doubles grid  # rising times; a corner has its sign changed
    cdef Totals totals
    cdef double frequency, limit_error

    def __dealloc__(self):
        free(self.grid.data)

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        cdef Law law = self.table.laws.member(member)
        cdef PlainWeibull life
        self.ratio, self.discount = given[0], given[1]
        if self.discount == 0 and is_plain_weibull(&law, &life):
            if self.solve_plain(&life, given[2], out):
                return 0
        self.error, self.limit_error = 1e-12 + 1e-21 / self.ratio, 0
        self.prepare(member, given[2])
        cdef double unplanned = self.unplanned_rate(), interval = given[2]
        if isnan(interval):
            interval = self.search(unplanned)
        cdef Point point = Point(interval, unplanned, 0)
        if interval < INFINITY:
            self.walk_to(interval)
            self.evaluate(interval, &point)
        else:
            self.frequency = self.unplanned_frequency()
            self.error += self.limit_error
        out[0], out[1], out[2], out[3] = interval, point.value, unplanned, self.frequency
        out[4] = self.error
        return 0

    cdef bint solve_plain(
        self, const PlainWeibull* life, double interval, double* out
    ) noexcept nogil:
        """By formula, if the policy has one."""
        return False

    cdef int prepare(self, Py_ssize_t member, double interval) except -1 nogil:
        """Lays the grid."""
        if self.load_whole(member):
            self.grid.size = 0
            self.add_panels(INFINITY)
            self.add_far_times()
        return 0

    cdef int wear(self, double t, Wear* wear) except -1 nogil:
        raise NotImplementedError

    cdef double unplanned_frequency(self) except -1 nogil:
        return 1 / self.table.mean

    cdef double unplanned_rate(self) except -1 nogil:
        if self.discount == 0:
            return self.unplanned_frequency()
        cdef Cycle life = contest(self.table, None, self.discount)
        return life.failed / life.length

    cdef bint may_never_pay(self, double last_slope) noexcept nogil:
        """If the cost is still rising at the end of the grid, the best minimum beats its limit."""
        return not last_slope > 0

    cdef int add_panels(self, double stop) except -1 nogil:
        cdef const Panel* panel
        cdef Py_ssize_t p
        for p in range(self.table.count + 1):
            panel = &self.table.panels[p]
            if panel.low < stop:
                self.add_span(panel.low, panel.width, panel.corner, panel.failed > 1e-4)
        return 0

    cdef int add_span(self, double low, double width, bint corner, bint fine) except -1 nogil:
        cdef int piece
        if low > 0:
            push(&self.grid, -low if corner else low)
        for piece in range(1, (PIECES if fine else 2) if width < INFINITY else 0):
            push(&self.grid, low + width * piece / (PIECES if fine else 2))
        return 0

    cdef int add_far_times(self) except -1 nogil:
        """A hazard that rises slowly has its optimum where almost no unit survives."""
        cdef double t = self.table.end
        while not self.table.bounded and t < min(1e24 * self.table.end, 1e299):
            t *= 1.25 if t < 10 * self.table.end else 4
            if not self.table.law.family.cumulative_hazard(&self.table.law, t) < 1e13:
                break
            push(&self.grid, t)
        return 0

    cdef double search(self, double unplanned) except -1 nogil:
        cdef Point best = Point(INFINITY, INFINITY, 0), lower = Point(0, INFINITY, -1)
        cdef Point upper, found
        cdef Py_ssize_t i
        cdef double t
        if self.ratio < 1e-14:
            give_up("preventive_cost is below 1e-14 of failure_cost")
        self.totals = Totals(0, 0, 0)
        for i in range(self.grid.size):
            t = fabs(self.grid.data[i])
            # A failure at the planned time counts, so the best time may be just before a jump.
            self.evaluate(t * (1 - 1e-13) if self.grid.data[i] < 0 else t, &upper)
            if lower.slope < 0 <= upper.slope and 0 < lower.x < upper.x:
                self.find_minimum(&lower, &upper, &found)
                _keep_better(&best, &found)
            self.add_to_totals(upper.x, &self.totals)
            lower = upper
            if self.grid.data[i] < 0:
                self.evaluate(t, &lower)
                _keep_better(&best, &upper if upper.value < lower.value * (1 - 1e-12) else &lower)
            self.spend(10)
        if best.value == unplanned == INFINITY:
            give_up("the best interval is later than the life can be evaluated")
        cdef bint pays = best.value < unplanned * (1 - 1e-12 - min(self.limit_error, 1e-9))
        if self.may_never_pay(lower.slope) and not pays:
            return INFINITY
        return best.x

    cdef int walk_to(self, double t) except -1 nogil:
        cdef Py_ssize_t i = 0
        self.totals = Totals(0, 0, 0)
        while self.discount and i < self.grid.size and fabs(self.grid.data[i]) < t:
            self.add_to_totals(fabs(self.grid.data[i]), &self.totals)
            i += 1
        return 0

    cdef int add_to_totals(self, double end, Totals* totals) except -1 nogil:
        """The wear must be smooth between the totals' time and this one."""
        cdef double width, t, weight
        cdef Wear wear
        cdef int i
        while totals.time < end and 0 < self.discount * end and self.discount * totals.time < FADED:
            width = min(end - totals.time, 4 / self.discount)
            for i in range(POINTS):
                t = totals.time + width * GAUSS_NODES[i]
                weight = width * GAUSS_WEIGHTS[i] * exp(-self.discount * t)
                self.wear(t, &wear)
                totals.failures += weight * wear.failures
                totals.going += weight * wear.going
            totals.time = end if width == end - totals.time else totals.time + width
            self.spend(5 * POINTS)
        return 0

    cdef double length(self, double t) noexcept nogil:
        """Of a cycle, without discount."""
        return t

    cdef int evaluate(self, double t, Point* point) except -1 nogil:
        cdef Totals totals = self.totals
        cdef Wear wear
        self.add_to_totals(t, &totals)
        self.wear(t, &wear)
        cdef double length = self.length(t), factor = exp(-self.discount * t)
        cdef double cost = self.discount * totals.failures
        if factor > 0:
            cost += factor * (self.ratio * wear.going + wear.failures)
        cdef double rate = cost / (totals.going if self.discount else length)
        cdef double marginal = wear.rate - self.ratio * (self.saved * wear.rate + self.discount)
        self.frequency = wear.failures / length
        point[0] = Point(t, rate, marginal - rate if rate < INFINITY else 1)
        return 0

    cdef int hazards(self, double t, double* cumulative, double* hazard) except -1 nogil:
        cdef const Panel* panel = &self.table.panels[locate(self.table, t)]
        cdef double survival = survival_in(panel, t), failed = failed_in(panel, t)
        if survival > FAR_TAIL:
            cumulative[0] = -log1p(-failed) if failed < 0.5 else -log(survival)
            hazard[0] = density_in(panel, t) / survival
        else:
            cumulative[0] = self.table.law.family.cumulative_hazard(&self.table.law, t)
            hazard[0] = continuous_hazard(&self.table.law, t) if cumulative[0] < INFINITY else 0
        if isnan(cumulative[0] + hazard[0]):
            give_up("the life could not be evaluated")
        return 0


cdef inline void _keep_better(Point* best, const Point* other) noexcept nogil:
    if other.value < best.value * (1 - 1e-14):
        best[0] = other[0]


@cython.final
cdef class AgeReplacement(Replacement):
    def __cinit__(self):
        self.saved = 1

    cdef int wear(self, double t, Wear* wear) except -1 nogil:
        cdef double cumulative = 0
        self.hazards(t, &cumulative, &wear.rate)
        wear.failures, wear.going = -expm1(-cumulative), exp(-cumulative)
        return 0

    cdef double length(self, double t) noexcept nogil:
        return self.table.uptime(t)

    cdef bint solve_plain(
        self, const PlainWeibull* life, double interval, double* out
    ) noexcept nogil:
        cdef double mean = life.scale * tgamma(1 + 1 / life.shape), level
        if isnan(interval):
            level = _best_weibull_level(life, mean / life.scale, self.ratio)
            interval = life.scale * pow(level, 1 / life.shape)
        else:
            level = pow(interval / life.scale, life.shape)
        cdef double length = interval * mean_survival(life, level) if level < 55 else mean
        cdef double failed = -expm1(-level)
        out[0], out[1] = interval, (self.ratio * exp(-level) + failed) / length
        out[2], out[3], out[4] = 1 / mean, failed / length, 1e-14
        return True


cdef double _best_weibull_level(const PlainWeibull* life, double mean, double ratio) noexcept nogil:
    """The H at which h*J - F = ratio/(1 - ratio), where J is the integral of R. The scale is 1.

    The left side is concave in H, so Newton's method from its tangent at 0 rises to the root.
    """
    if life.shape <= 1 or ratio >= 1:
        return INFINITY
    cdef double target = ratio / (1 - ratio), excess = life.shape - 1, average, change
    cdef double level = pow((1 + target) / (life.shape * mean), life.shape / excess)
    if level > 40:  # then F is 1 and J is the mean
        return level
    level = target / excess
    for _ in range(100):
        average = mean_survival(life, min(level, 100.0))
        change = (target - life.shape * level * average - expm1(-level)) / (excess * average)
        level += change
        if not change > 1e-8 * level:
            break
    return level


@cython.final
cdef class MinimalRepair(Replacement):
    cdef int prepare(self, Py_ssize_t member, double interval) except -1 nogil:
        cdef Py_ssize_t p
        Replacement.prepare(self, member, interval)
        for p in range(self.table.count + 1):
            if self.table.panels[p].atom > 1e-12:  # rounding can leave a smaller one at an end
                give_up("minimal repair has no meaning for a life that may end at one exact age")
        return 0

    cdef int wear(self, double t, Wear* wear) except -1 nogil:
        wear.going = 1
        return self.hazards(t, &wear.failures, &wear.rate)

    cdef double unplanned_frequency(self) except -1 nogil:
        """The hazard's limit, by Aitken's extrapolation from as late a time as is safe.

        A hazard that comes from a ratio of two tails loses a digit for each one in H.
        """
        if self.table.bounded:
            return INFINITY
        cdef double t = 0, gathered = INFINITY, by_half = 0, by_quarter = 0
        cdef double late = 0, earlier = 0, earliest = 0
        cdef Py_ssize_t i = self.grid.size
        while i and gathered > 1e6:
            i -= 1
            t = fabs(self.grid.data[i])
            self.hazards(t, &gathered, &late)
        self.hazards(t / 2, &by_half, &earlier)
        self.hazards(t / 4, &by_quarter, &earliest)
        cdef double change = late - earlier, decay = change / (earlier - earliest)
        cdef double average = gathered / t, drift = fabs(4 * by_quarter / gathered - 1)
        self.limit_error = 1e-9
        if drift < 1e-4 and max(fabs(late - average), fabs(earlier - average)) > 0.01 * average:
            self.limit_error += drift + 1 / gathered  # it swings for ever about a settled mean
            return average
        if fabs(change) <= self.limit_error * late:
            return late
        cdef double limit = late + change * decay / (1 - decay)
        if not (0 < decay < 0.999 and limit > late / 2):
            return INFINITY if change > 0 else 0
        self.limit_error += fabs(change / limit)
        return limit

    cdef bint may_never_pay(self, double last_slope) noexcept nogil:
        return self.discount == 0 or not last_slope > 0

    cdef double unplanned_rate(self) except -1 nogil:
        if self.discount == 0 or self.table.bounded:
            return self.unplanned_frequency()
        self.walk_to(INFINITY)
        self.add_to_totals(FADED / self.discount, &self.totals)
        return self.discount * self.totals.failures / self.totals.going

    cdef bint solve_plain(
        self, const PlainWeibull* life, double interval, double* out
    ) noexcept nogil:
        cdef double limit = pow(INFINITY, life.shape - 1) / life.scale
        if isnan(interval):
            interval = INFINITY if life.shape <= 1 else (
                life.scale * pow(self.ratio / (life.shape - 1), 1 / life.shape)
            )
        cdef double frequency = pow(interval / life.scale, life.shape - 1) / life.scale
        out[0], out[1] = interval, self.ratio / interval + frequency
        out[2], out[3], out[4] = limit, frequency, 1e-14
        return True


@cython.final
cdef class BlockReplacement(Replacement):
    """Once no first life is left, t/mean - M(t) is an average of its earlier values. It sets the
    saving, so no later interval can be the best.
    """

    cdef Renewal renewal
    cdef double horizon

    def __init__(self, table):
        super().__init__(table)
        self.renewal = Renewal(table)

    cdef int prepare(self, Py_ssize_t member, double interval) except -1 nogil:
        cdef bint changed = self.load_whole(member)
        cdef Py_ssize_t p = 0
        while self.table.panels[p].survival > FAR_TAIL:
            p += 1
        cdef double horizon = self.table.panels[p].low * (1 + 1e-9)
        while horizon <= interval * (1 + 1e-9) < INFINITY:
            horizon *= 1.5
        if changed or horizon != self.horizon:
            self.horizon, self.renewal.effort = 0, 0
            self.renewal.solve_to(member, horizon)
            self.lay_grid()
            self.horizon = horizon
        self.error += 1e-10
        return 0

    cdef int lay_grid(self) except -1 nogil:
        cdef Py_ssize_t p
        self.grid.size = 0
        self.add_panels(self.renewal.start)
        for p in range(self.renewal.start > 0, self.renewal.curve.count):
            self.add_span(
                self.renewal.curve.pieces[p].low, self.renewal.curve.pieces[p].width,
                self.renewal.curve.pieces[p].corner, True,
            )
        return 0

    cdef int wear(self, double t, Wear* wear) except -1 nogil:
        wear.going = 1
        if t < self.renewal.start:
            return self.hazards(t, &wear.failures, &wear.rate)
        wear.failures, wear.rate = self.renewal.curve.value_at(t), self.renewal.curve.slope_at(t)
        return 0

    cdef bint may_never_pay(self, double last_slope) noexcept nogil:
        return True
