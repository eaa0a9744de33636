"""Replacement at an age, in blocks, or at a period with minimal repair between.

Each policy repeats a cycle of planned length, in which K(t) failures are expected by time t. K is
the distribution function F for age replacement, the renewal function M for block replacement, and
the cumulative hazard H for minimal repair. The cost rate is the cycle's cost over its length, both
discounted. Costs are in units of the cost of a failure.

The rate has a minimum wherever the marginal cost of going on rises through it. The search scans a
grid that follows the life's panels, and refines every such crossing. It also tries both sides of
each corner. The best of those is then compared with never replacing.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, isnan, log, log1p, pow, tgamma
from libc.stdlib cimport free

from relicore._kernels.common.double_list cimport Doubles, push
from relicore._kernels.common.polynomials cimport GAUSS_NODES, GAUSS_WEIGHTS, POINTS
from relicore._kernels.lifetimes.batch cimport BatchSolver, field_names
from relicore._kernels.lifetimes.law cimport Law, continuous_hazard
from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, density_in, failed_in, give_up, locate, survival_in
)
from relicore._kernels.lifetimes.weibull_formulas cimport (
    PlainWeibull, is_plain_weibull, mean_survival
)
from relicore._kernels.maintenance.competing_lives cimport Cycle, expected_cycle
from relicore._kernels.maintenance.piecewise_solver cimport PAST_END
from relicore._kernels.maintenance.renewal cimport Renewal

cdef enum:
    PIECES = 6  # of a panel, in the scan

cdef double FADED = 90      # the discount rate times the time after which nothing counts
cdef double FAR_TAIL = 1e-13  # the survival below which the hazard comes from the law itself
cdef double WIDEST = 4      # the discount rate times a span, over which a Gauss rule still holds
cdef double EARLY = 1e-4    # the F below which panels are so narrow that two pieces are enough
cdef double LEAST_RATIO = 1e-14  # of the costs, for a search; below it rounding hides the optimum
cdef double LEAST_ATOM = 1e-12   # rounding can leave a smaller one at the end of a continuous life

# Errors of the cost rate. The first three are relative: from the formulas, the table and the
# renewal function. The last is absolute, from the probability that the table neglects.
cdef double FORMULA_ERROR = 1e-14, TABLE_ERROR = 1e-12, RENEWAL_ERROR = 1e-10, NEGLECTED = 1e-21

cdef double BEFORE_CORNER = 1 - 1e-13  # takes a time to just before a jump, past rounding
cdef double ROUNDING = 1e-14   # a later minimum must be lower by this share to displace an earlier

# The grid goes on past the table by this factor at most, while times stay finite and H still has
# digits after the point.
cdef double FURTHEST = 1e24, LATEST = 1e299, GREATEST_LEVEL = 1e13

# For the limit of a hazard: the greatest H at which it is read, and its relative error there. It
# has a settled mean if H/t drifts by less than SETTLED, and swings if it is further from that mean
# than SWING. It has no finite limit if each change is more than SLOWEST_DECAY of the one before.
cdef double SAFE_LEVEL = 1e6, LIMIT_ERROR = 1e-9
cdef double SETTLED = 1e-4, SWING = 0.01, SLOWEST_DECAY = 0.999

# For a Weibull life: the H past which F is 1 to the last digit, and the H past which the integral
# of R is the mean at any shape.
cdef double ALL_FAILED = 40, WHOLE_MEAN = 55
cdef double LAST_CHANGE = 1e-8  # in Newton's method, whose next error is about its square

cdef struct Problem:
    double ratio  # the cost of a planned replacement over that of a failure
    double discount_rate
    double interval  # NaN to find the best

cdef struct Solution:
    double interval, cost_rate
    double unplanned_cost_rate  # with no planned replacement
    double failure_frequency
    double error  # relative, of the cost rate

cdef struct CycleState:  # the state of a cycle at one time
    double failures  # K
    double rate      # its derivative, for a cycle that is still going
    double going     # the chance of that

cdef struct Totals:  # integrals that are needed only with discounting
    double time      # up to which they have been taken
    double failures  # of the discount factor times K
    double going     # of the discount factor times the chance that the cycle is still going


cdef class Replacement(BatchSolver):
    """Assesses or optimises a policy. A subclass supplies its K, through `state_at`."""

    inputs, outputs = field_names(Problem(0, 0, 0)), field_names(Solution(0, 0, 0, 0, 0))

    cdef double ratio, discount, error
    cdef double saved  # the share of a planned replacement's cost that a failure saves
    cdef Doubles grid  # rising times; a corner has its sign changed
    cdef Totals totals
    cdef double frequency    # of failures, at the interval last evaluated
    cdef double limit_error  # relative, of the rate with no planned replacement

    def __dealloc__(self):
        free(self.grid.data)

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef Law law = self.table.laws.member(member)
        cdef PlainWeibull life
        cdef const Problem* problem = <const Problem*>given
        cdef Solution* solution = <Solution*>out
        self.ratio, self.discount = problem.ratio, problem.discount_rate
        if self.discount == 0 and is_plain_weibull(&law, &life):
            if self.solve_plain(&life, problem.interval, solution):
                return 0
        self.error, self.limit_error = TABLE_ERROR + NEGLECTED / self.ratio, 0
        self.prepare(member, problem.interval)
        cdef double unplanned = self.unplanned_rate(), interval = problem.interval
        if isnan(interval):
            interval = self.search(unplanned)
        cdef Point point = Point(interval, unplanned, 0)
        if interval < INFINITY:
            self.walk_to(interval)
            self.evaluate(interval, &point)
        else:
            self.frequency = self.unplanned_frequency()
            self.error += self.limit_error
        solution[0] = Solution(interval, point.value, unplanned, self.frequency, self.error)
        return 0

    cdef bint solve_plain(
        self, const PlainWeibull* life, double interval, Solution* solution
    ) noexcept nogil:
        """Solve for a Weibull life by formula, if the policy has one, and say whether it did."""
        return False

    cdef int prepare(self, Py_ssize_t member, double interval) except -1 nogil:
        """Load the life, and lay the grid of times for the search."""
        if self.load_whole(member):
            self.grid.size = 0
            self.add_panels(INFINITY)
            self.add_far_times()
        return 0

    cdef int state_at(self, double t, CycleState* state) except -1 nogil:
        raise NotImplementedError

    cdef double unplanned_frequency(self) except -1 nogil:
        return 1 / self.table.mean

    cdef double unplanned_rate(self) except -1 nogil:
        if self.discount == 0:
            return self.unplanned_frequency()
        cdef Cycle life = expected_cycle(self.table, None, self.discount)
        return life.failed / life.length

    cdef bint may_never_pay(self, double last_slope) noexcept nogil:
        """Say whether never replacing could be best.

        If the cost is still rising at the end of the grid, the best minimum beats its limit.
        """
        return not last_slope > 0

    cdef int add_panels(self, double stop) except -1 nogil:
        cdef const Panel* panel
        cdef Py_ssize_t p
        for p in range(self.table.count + 1):
            panel = &self.table.panels[p]
            if panel.low < stop:
                self.add_span(panel.low, panel.width, panel.corner, panel.failed > EARLY)
        return 0

    cdef int add_span(self, double low, double width, bint corner, bint fine) except -1 nogil:
        cdef int piece
        if low > 0:
            push(&self.grid, -low if corner else low)
        for piece in range(1, (PIECES if fine else 2) if width < INFINITY else 0):
            push(&self.grid, low + width * piece / (PIECES if fine else 2))
        return 0

    cdef int add_far_times(self) except -1 nogil:
        """Extend the grid past the table, for a slowly rising hazard whose optimum lies there."""
        cdef double t = self.table.end
        while not self.table.bounded and t < min(FURTHEST * self.table.end, LATEST):
            t *= 1.25 if t < 10 * self.table.end else 4
            if not self.table.law.family.cumulative_hazard(&self.table.law, t) < GREATEST_LEVEL:
                break
            push(&self.grid, t)
        return 0

    cdef double search(self, double unplanned) except -1 nogil:
        """Return the best interval, which is infinite if none beats the `unplanned` rate."""
        cdef Point best = Point(INFINITY, INFINITY, 0), lower = Point(0, INFINITY, -1)
        cdef Point upper, found
        cdef bint jumps
        cdef Py_ssize_t i
        cdef double t
        if self.ratio < LEAST_RATIO:
            give_up("preventive_cost is below 1e-14 of failure_cost")
        self.totals = Totals(0, 0, 0)
        for i in range(self.grid.size):
            t = fabs(self.grid.data[i])
            # A failure at the planned time counts, so the best time may be just before a jump.
            self.evaluate(t * BEFORE_CORNER if self.grid.data[i] < 0 else t, &upper)
            if lower.slope < 0 <= upper.slope and 0 < lower.x < upper.x:
                self.find_minimum(&lower, &upper, &found)
                _keep_better(&best, &found)
            self.add_to_totals(upper.x, &self.totals)
            lower = upper
            if self.grid.data[i] < 0:
                self.evaluate(t, &lower)
                jumps = upper.value < lower.value * (1 - TABLE_ERROR)
                _keep_better(&best, &upper if jumps else &lower)
            self.spend(10)
        if best.value == unplanned == INFINITY:
            give_up("the best interval is later than the life can be evaluated")
        cdef double needed = unplanned * (1 - TABLE_ERROR - min(self.limit_error, LIMIT_ERROR))
        cdef bint pays = best.value < needed
        if self.may_never_pay(lower.slope) and not pays:
            return INFINITY
        return best.x

    cdef int walk_to(self, double t) except -1 nogil:
        """Take the totals afresh, as far as the last time of the grid before t."""
        cdef Py_ssize_t i = 0
        self.totals = Totals(0, 0, 0)
        while self.discount and i < self.grid.size and fabs(self.grid.data[i]) < t:
            self.add_to_totals(fabs(self.grid.data[i]), &self.totals)
            i += 1
        return 0

    cdef int add_to_totals(self, double end, Totals* totals) except -1 nogil:
        """Carry the totals on to a time. K must be smooth between their own time and that one."""
        cdef double width, t, weight
        cdef CycleState state
        cdef int i
        while totals.time < end and 0 < self.discount * end and self.discount * totals.time < FADED:
            width = min(end - totals.time, WIDEST / self.discount)
            for i in range(POINTS):
                t = totals.time + width * GAUSS_NODES[i]
                weight = width * GAUSS_WEIGHTS[i] * exp(-self.discount * t)
                self.state_at(t, &state)
                totals.failures += weight * state.failures
                totals.going += weight * state.going
            totals.time = end if width == end - totals.time else totals.time + width
            self.spend(5 * POINTS)
        return 0

    cdef double length(self, double t) noexcept nogil:
        """Return the mean length of a cycle whose planned length is t, without discount."""
        return t

    cdef int evaluate(self, double t, Point* point) except -1 nogil:
        """Find the cost rate at the interval t. The slope is the marginal cost less that rate."""
        cdef Totals totals = self.totals
        cdef CycleState state
        self.add_to_totals(t, &totals)
        self.state_at(t, &state)
        cdef double length = self.length(t), factor = exp(-self.discount * t)
        # The discounted number of failures is integrated by parts, so that only K is needed.
        cdef double cost = self.discount * totals.failures
        if factor > 0:
            cost += factor * (self.ratio * state.going + state.failures)
        cdef double rate = cost / (totals.going if self.discount else length)
        cdef double marginal = state.rate - self.ratio * (self.saved * state.rate + self.discount)
        self.frequency = state.failures / length
        point[0] = Point(t, rate, marginal - rate if rate < INFINITY else 1)
        return 0

    cdef int hazards(self, double t, double* cumulative, double* hazard) except -1 nogil:
        """Find H and the hazard at t, from the table or, in the far tail, from the law itself."""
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
    if other.value < best.value * (1 - ROUNDING):
        best[0] = other[0]


@cython.final
cdef class AgeReplacement(Replacement):
    def __cinit__(self):
        self.saved = 1

    cdef int state_at(self, double t, CycleState* state) except -1 nogil:
        cdef double cumulative = 0
        self.hazards(t, &cumulative, &state.rate)
        state.failures, state.going = -expm1(-cumulative), exp(-cumulative)
        return 0

    cdef double length(self, double t) noexcept nogil:
        return self.table.uptime(t)

    cdef bint solve_plain(
        self, const PlainWeibull* life, double interval, Solution* solution
    ) noexcept nogil:
        cdef double mean = life.scale * tgamma(1 + 1 / life.shape), level
        if isnan(interval):
            level = _best_weibull_level(life, mean / life.scale, self.ratio)
            interval = life.scale * pow(level, 1 / life.shape)
        else:
            level = pow(interval / life.scale, life.shape)
        cdef double length = interval * mean_survival(life, level) if level < WHOLE_MEAN else mean
        cdef double failed = -expm1(-level)
        cdef double rate = (self.ratio * exp(-level) + failed) / length
        solution[0] = Solution(interval, rate, 1 / mean, failed / length, FORMULA_ERROR)
        return True


cdef double _best_weibull_level(const PlainWeibull* life, double mean, double ratio) noexcept nogil:
    """Return H at the best age of replacement, for a Weibull life with a scale of 1.

    It solves h*J - F = ratio/(1 - ratio), where h is the hazard and J the integral of R. The left
    side is concave in H, so Newton's method from its tangent at 0 rises to the root.
    """
    if life.shape <= 1 or ratio >= 1:
        return INFINITY
    cdef double target = ratio / (1 - ratio), excess = life.shape - 1, average, change
    cdef double level = pow((1 + target) / (life.shape * mean), life.shape / excess)
    if level > ALL_FAILED:  # then F is 1 and J is the mean
        return level
    level = target / excess
    for _ in range(100):
        average = mean_survival(life, min(level, 100.0))
        change = (target - life.shape * level * average - expm1(-level)) / (excess * average)
        level += change
        if not change > LAST_CHANGE * level:
            break
    return level


@cython.final
cdef class MinimalRepair(Replacement):
    cdef int prepare(self, Py_ssize_t member, double interval) except -1 nogil:
        cdef Py_ssize_t p
        Replacement.prepare(self, member, interval)
        for p in range(self.table.count + 1):
            if self.table.panels[p].atom > LEAST_ATOM:
                give_up("minimal repair has no meaning for a life that may end at one exact age")
        return 0

    cdef int state_at(self, double t, CycleState* state) except -1 nogil:
        state.going = 1
        return self.hazards(t, &state.failures, &state.rate)

    cdef double unplanned_frequency(self) except -1 nogil:
        """Return the hazard's limit, by Aitken's extrapolation from as late a time as is safe.

        A hazard that comes from a ratio of two tails loses a digit for each one in H.
        """
        if self.table.bounded:
            return INFINITY
        cdef double t = 0, level = INFINITY, by_half = 0, by_quarter = 0
        cdef double late = 0, earlier = 0, earliest = 0
        cdef Py_ssize_t i = self.grid.size
        while i and level > SAFE_LEVEL:
            i -= 1
            t = fabs(self.grid.data[i])
            self.hazards(t, &level, &late)
        self.hazards(t / 2, &by_half, &earlier)
        self.hazards(t / 4, &by_quarter, &earliest)
        cdef double change = late - earlier, decay = change / (earlier - earliest)
        cdef double average = level / t, drift = fabs(4 * by_quarter / level - 1)
        self.limit_error = LIMIT_ERROR
        if drift < SETTLED and max(fabs(late - average), fabs(earlier - average)) > SWING * average:
            self.limit_error += drift + 1 / level  # it swings for ever about a settled mean
            return average
        if fabs(change) <= self.limit_error * late:
            return late
        cdef double limit = late + change * decay / (1 - decay)
        if not (0 < decay < SLOWEST_DECAY and limit > late / 2):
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
        self, const PlainWeibull* life, double interval, Solution* solution
    ) noexcept nogil:
        cdef double limit = pow(INFINITY, life.shape - 1) / life.scale
        if isnan(interval):
            interval = INFINITY if life.shape <= 1 else (
                life.scale * pow(self.ratio / (life.shape - 1), 1 / life.shape)
            )
        cdef double frequency = pow(interval / life.scale, life.shape - 1) / life.scale
        cdef double rate = self.ratio / interval + frequency
        solution[0] = Solution(interval, rate, limit, frequency, FORMULA_ERROR)
        return True


@cython.final
cdef class BlockReplacement(Replacement):
    """Needs the renewal function M only as far as a first life can last.

    After that, t/mean - M(t) is an average of its own earlier values. That difference sets the
    saving over running to failure, so no later interval can be the best.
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
        cdef double horizon = self.table.panels[p].low * PAST_END
        while horizon <= interval * PAST_END < INFINITY:
            horizon *= 1.5
        if changed or horizon != self.horizon:
            self.horizon, self.renewal.effort = 0, 0
            self.renewal.solve_to(member, horizon)
            self.lay_grid()
            self.horizon = horizon
        self.error += RENEWAL_ERROR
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

    cdef int state_at(self, double t, CycleState* state) except -1 nogil:
        state.going = 1
        if t < self.renewal.start:
            return self.hazards(t, &state.failures, &state.rate)
        state.failures, state.rate = self.renewal.curve.value_at(t), self.renewal.curve.slope_at(t)
        return 0

    cdef bint may_never_pay(self, double last_slope) noexcept nogil:
        return True
