"""Inspection at a fixed period, with missed failures and late results.

With perfect inspection at period P, N is the sum of R(k*P) over k = 0, 1, ..., and D is P*N less
the mean life. `periodic_sums.pyx` computes both. With detection probability w, a failure is missed
m = 1/w - 1 times on average. That adds m to N and m periods to D. A result that takes T0 adds T0 to
D, and to N the inspections made meanwhile.

`Periodic` finds the cheapest period, by the global search of `policy.pyx`. It supplies that search
with the life's features, and with a lower bound on the cost that rules out most periods. The other
classes use the same sums to meet a target of unavailability, and to finish a user's own schedule.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, exp, pow, sqrt

from relicore._kernels.common.double_list cimport last, push
from relicore._kernels.common.polynomials cimport polynomial
from relicore._kernels.inspection.periodic_sums cimport (
    Sums, WeibullTerms, prepare_weibull, table_sums, weibull_sums
)
from relicore._kernels.inspection.policy cimport GlobalSearch, InspectionSolver, Outcome
from relicore._kernels.lifetimes.batch cimport field_names
from relicore._kernels.lifetimes.law cimport Law
from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport Panel, failed_in, locate, survival_in
from relicore._kernels.lifetimes.weibull_formulas cimport PlainWeibull, is_plain_weibull

cdef enum:
    PIECES = 4  # of a panel, between marks

cdef double UNSEEN = 1e-10  # a probability too small for its shape to move the cost
cdef double UNEVEN = 1.1    # allows for the peaks of the density that fall between marks
cdef double WIDEST_STEP = 0.88  # as a ratio of periods, where no feature asks for a shorter one
cdef double SHORTEST_PERIOD = 1e-200  # in mean lives; a target that needs less is taken as unmet

# The relative error that rounding leaves in the sums, and that of the table's integral of R.
cdef double SUM_ERROR = 1e-14, UPTIME_ERROR = 1e-13

# The relative error of an unavailability from the table, and the probability that it neglects.
cdef double TABLE_ERROR = 1e-12, NEGLECTED = 1e-22

cdef struct Target:
    double unavailability  # the most that is allowed
    double detection_probability, result_delay

cdef struct Period:
    double period, unavailability
    double error  # relative

cdef struct Schedule:
    double ratio, detection
    double row         # of the solver's table of times
    double then_every  # the period after the last of those, or 0 to repeat the last gap

cdef struct ScheduleOutcome:
    double unfinished  # the chance that a cycle outlasts the listed times
    double inspections, delay, error, mean


cdef class Periodic(GlobalSearch):
    """Assesses a period, or finds the cheapest."""

    cdef bint plain  # the Weibull formulas stand in for the table
    cdef WeibullTerms weibull
    cdef Py_ssize_t life_corners  # how many of the corners are the life's, not the result delay
    cdef double rises   # the sum of all the rises of the density
    cdef double atoms   # the total probability of the life's atoms
    cdef double misses  # m
    cdef double growth  # at the point last evaluated, the most that a longer period adds to D

    cdef int prepare(self, Py_ssize_t member) except -1 nogil:
        cdef Law law = self.table.laws.member(member)
        cdef PlainWeibull life
        self.plain, self.misses = is_plain_weibull(&law, &life), 1 / self.detection - 1
        if self.plain:
            self.prepare_plain(life)
        elif InspectionSolver.prepare(self, member) or self.marks.size == 0:
            self.survey_table()
        self.corners.size = self.life_corners
        if self.result_delay > 0 and self.ratio > 0:
            push(&self.corners, self.result_delay)
        return 0

    cdef void prepare_plain(self, PlainWeibull life) noexcept nogil:
        """Prepare for a Weibull life. It has one peak, so steps need only shrink with its width."""
        prepare_weibull(&self.weibull, life)
        self.mean, self.widest_step = self.weibull.mean, 1 - min(0.15, 0.25 / life.shape)
        self.marks.size = self.life_corners = 0
        self.atoms = self.rises = 0
        # The density rises only once, from 0 to its mode.
        cdef double mode = 1 - 1 / life.shape  # as a cumulative hazard
        if mode > 0:
            self.rises = life.shape / life.scale * pow(mode, mode) * exp(-mode)

    cdef int survey_table(self) except -1 nogil:
        """Find the marks and corners for the search, and the rises and atoms for its bound."""
        cdef const Panel* panel
        cdef double marked = 0, before = INFINITY, density, u, failed
        cdef Py_ssize_t p, piece
        self.marks.size = self.corners.size = 0
        self.atoms, self.rises, self.widest_step = 0, 0, WIDEST_STEP
        push(&self.marks, 0)
        for p in range(self.table.count + 1):
            panel = &self.table.panels[p]
            if p and panel.corner and (
                panel.survival + panel.atom > UNSEEN or p == self.table.count
            ):
                push(&self.corners, panel.low)
                self.atoms += panel.atom
            for piece in range(PIECES + 1):
                u = <double>piece / PIECES
                density = polynomial(panel.density, u)
                self.rises += UNEVEN * max(density - before, 0.0)
                before = density
                failed = panel.failed + polynomial(panel.mass, u)
                if piece and p < self.table.count and failed - marked > UNSEEN:
                    _mark_piece(self, panel.low + u * panel.width, panel.width / PIECES)
                    marked = failed
        self.life_corners = self.corners.size
        return 0

    cdef int add_up(self, double period, Sums* sums) except -1 nogil:
        cdef double at_once
        if self.plain:
            weibull_sums(&self.weibull, period, sums)
        else:
            table_sums(self.table, 0, period, sums)
            at_once = self.table.panels[0].failed  # such a unit still waits for its inspection
            sums.delay += at_once * period
            sums.delay_slope += at_once
        return self.spend(10 + 3 * sums.terms)

    cdef double in_flight(self, double period) noexcept nogil:
        """Count the inspections made while a result is awaited, but not one due as it arrives."""
        return max(ceil(self.result_delay / period * (1 - 4 * DBL_EPSILON)) - 1, 0.0)

    cdef int evaluate(self, double period, Point* point) except -1 nogil:
        """Find the cost and its slope, leaving out the part that is the same for every period."""
        cdef Sums sums
        self.add_up(period, &sums)
        self.growth = 1 + sums.later + self.misses
        point[0] = Point(
            period,
            self.ratio * (sums.later + self.in_flight(period)) + sums.delay + self.misses * period,
            self.ratio * sums.later_slope + sums.delay_slope + self.misses,
        )
        return 0

    cdef int assess(self, double period) except -1 nogil:
        cdef Sums sums
        self.add_up(period, &sums)
        cdef double count = 1 + sums.later + self.misses + self.in_flight(period)
        cdef double delay = max(sums.delay, 0.0) + self.misses * period + self.result_delay
        cdef double error = sums.error / max(delay, period / 2) + SUM_ERROR
        self.outcome = Outcome(period, count, delay, error)
        return 0

    cdef int optimise(self) except -1 nogil:
        """Take a first bound from the square-root rule, and then search from above."""
        cdef Point guess
        self.best = self.cheapest = Point(0, INFINITY, 0)
        self.bound = INFINITY
        self.visit(
            sqrt(self.ratio / (0.5 + self.misses)) * sqrt(self.mean + self.result_delay), &guess
        )
        self.descend(self.too_long())
        return self.assess(self.winner())

    cdef double too_long(self) noexcept nogil:
        """Return a period whose delay alone is over the bound, as D is at least P - mean."""
        return 1.001 * (self.bound + self.mean) / (1 + self.misses)

    cdef double next_candidate(self, const Point* point) noexcept nogil:
        # A shorter period never inspects less often, which limits how fast D can fall.
        cdef double period = point.x - max(point.value - self.bound, 0.0) / self.growth, step = 0.5
        # Ranges of periods are ruled out from the top. A range that cannot be is narrowed, until it
        # is within 2% and so is worth a visit.
        while period > 0 and self.least_value(0, period) <= self.bound:
            while not self.least_value(period * step, period) > self.bound:
                if step > 0.98:
                    return period
                step = sqrt(step)
            period *= step
        return 0

    cdef double least_value(self, double low, double high) noexcept nogil:
        """Return a lower bound on the value over a range of periods. It may be just 0."""
        cdef double delay = max(min(self.least_delay(low), self.least_delay(high)), 0.0)
        cdef double later = (self.mean + delay) / high - 1
        return self.ratio * (max(later, 0.0) + self.in_flight(high)) + delay + self.misses * low

    cdef inline double least_delay(self, double period) noexcept nogil:
        """Return a lower bound on D.

        It is half a period, less what the trapezoid rule can lose where R is concave or jumps.
        """
        return period * (0.5 * (1 - self.atoms) - period * self.rises / 8)


cdef int _mark_piece(Periodic policy, double end, double width) except -1 nogil:
    """Mark a piece's end. After an empty span, mark its start too, so that it is not leapt over."""
    if end - 3 * width > last(&policy.marks):
        push(&policy.marks, end - width)
    return push(&policy.marks, end)


cdef class LongestPeriod(Periodic):
    """Finds the longest period whose unavailability, D/(mean + D), is within a target.

    With a ratio of 0 the value is D, and the target is a fixed bound on it. D does not always rise
    with the period, so this too is a search from above, which ends at the first crossing.
    """

    inputs, outputs = field_names(Target(0, 0, 0)), field_names(Period(0, 0, 0))

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Target* target = <const Target*>given
        cdef double allowed = target.unavailability
        self.ratio, self.detection = 0, target.detection_probability
        self.result_delay = target.result_delay
        self.prepare(member)
        self.bound = self.mean * allowed / (1 - allowed) - self.result_delay
        self.outcome = Outcome(0, INFINITY, self.result_delay, 0)
        if self.bound > 0 or self.bound == 0 and self.atoms:
            self.descend(self.too_long())
        cdef Outcome found = self.outcome
        cdef double unavailability = found.delay / (self.mean + found.delay)
        (<Period*>out)[0] = Period(found.setting, unavailability, found.error)
        return 0

    cdef int visit(self, double x, Point* point) except -1 nogil:
        return self.evaluate(x, point)

    cdef int offer(self, const Point* minimum) except -1 nogil:
        return 0

    cdef double next_candidate(self, const Point* point) noexcept nogil:
        """Skip as `Periodic` does, but stop just short, so that the crossing lies ahead."""
        if point.x < SHORTEST_PERIOD * self.mean:
            return 0
        return min(Periodic.next_candidate(self, point) * (1 + 1e-9), point.x)

    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil:
        if lower.value > self.bound:
            return False
        self.find_level(lower, upper, self.bound)
        self.assess(lower.x)
        return True


cdef class LongestRestoringPeriod(InspectionSolver):
    """Finds the longest period within a target, when each test leaves a working unit as new.

    The unavailability then always rises with the period, so one root is the answer.
    """

    inputs, outputs = LongestPeriod.inputs, LongestPeriod.outputs

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Target* target = <const Target*>given
        cdef double allowed = target.unavailability
        cdef Point low, high
        self.detection = target.detection_probability
        self.prepare(member)
        self.evaluate(2 * self.mean / (1 - allowed), &low)
        high = low
        while low.value > allowed and low.x > SHORTEST_PERIOD * self.mean:
            high = low
            self.evaluate(low.x / 4, &low)
        if low.value > allowed:
            low.x = 0
        else:
            self.find_level(&low, &high, allowed)
        (<Period*>out)[0] = Period(low.x, low.value, TABLE_ERROR + NEGLECTED / allowed)
        return 0

    cdef int evaluate(self, double period, Point* point) except -1 nogil:
        cdef double failed = failed_in(&self.table.panels[locate(self.table, period)], period)
        cdef double missed = failed * (1 / self.detection - 1)  # whole periods lost in a cycle
        point[0] = Point(period, (self.table.downtime(period) / period + missed) / (1 + missed), 1)
        return 0


cdef class GivenTimes(InspectionSolver):
    """Assesses a list of inspection times, which is followed by inspection at a period."""

    inputs, outputs = field_names(Schedule(0, 0, 0, 0)), field_names(ScheduleOutcome(0, 0, 0, 0, 0))

    cdef const double[:, ::1] rows

    def __init__(self, table, const double[:, ::1] times):
        """Each row rises, and may be filled up with infinity."""
        super().__init__(table)
        self.rows = times

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Schedule* schedule = <const Schedule*>given
        cdef ScheduleOutcome* found = <ScheduleOutcome*>out
        self.ratio, self.detection = schedule.ratio, schedule.detection
        self.prepare(member)
        found.mean = self.mean
        return self.follow(<Py_ssize_t>schedule.row, schedule.then_every, found)

    cdef int follow(self, Py_ssize_t row, double period, ScheduleOutcome* found) except -1 nogil:
        """Go through the times, with the chances that the unit works and that it failed unnoticed.

        A cycle is still going in either case, and then adds the next inspection and its gap.
        """
        cdef Py_ssize_t k
        cdef double t = 0, working = 1, unnoticed = 0, count = 0, delay = 0, gap = 0, survival
        for k in range(self.rows.shape[1]):
            if self.rows[row, k] == INFINITY:
                break
            gap, t = self.rows[row, k] - t, self.rows[row, k]
            survival = survival_in(&self.table.panels[locate(self.table, t)], t)
            count += working + unnoticed
            delay += gap * (working + unnoticed)
            unnoticed, working = (1 - self.detection) * (unnoticed + working - survival), survival
        self.spend(3 * self.rows.shape[1])
        found.unfinished, found.inspections = working + unnoticed, count
        found.delay = delay - self.table.uptime(t)
        self.add_rest(t, period if period > 0 else gap, working, unnoticed, found)
        found.delay = max(found.delay, 0.0)
        found.error += (UPTIME_ERROR + DBL_EPSILON * sqrt(count)) * self.mean
        found.error /= found.delay + self.ratio * found.inspections
        return 0

    cdef int add_rest(
        self, double t, double period, double working, double unnoticed, ScheduleOutcome* found
    ) except -1 nogil:
        """Add the periodic inspections after time t, and those that repeat after a miss."""
        cdef Sums sums = Sums(0, 0, 0, 0, 0, 0)
        cdef double repeats = (unnoticed + working) / self.detection - working
        if period > 0:
            table_sums(self.table, t, period, &sums)
        found.inspections += working + sums.later + repeats
        found.delay += sums.delay + repeats * period
        found.error = sums.error
        return 0
