"""Inspection at a fixed period, with missed failures and late results.

With detection probability w, a failure is missed m = 1/w - 1 times on average. That adds m to N
and m periods to D. A result that takes T0 adds T0 to D, and to N the inspections made meanwhile.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, exp, pow, sqrt

from relicore._kernels.common.double_list cimport last, push
from relicore._kernels.common.polynomials cimport polynomial
from relicore._kernels.inspection.periodic_sums cimport (
    Sums, WeibullLattice, prepare_weibull, table_sums, weibull_sums
)
from relicore._kernels.inspection.policy cimport Inspection, Outcome, Scan
from relicore._kernels.lifetimes.law cimport Law
from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport Panel, failed_in, locate, survival_in
from relicore._kernels.lifetimes.weibull_formulas cimport PlainWeibull, is_plain_weibull

cdef enum:
    PIECES = 4  # of a panel, between marks

cdef double UNSEEN = 1e-10  # a probability too small for its shape to move the cost
cdef double UNEVEN = 1.1    # allows for the peaks of the density that fall between marks


cdef class Periodic(Scan):
    cdef bint plain
    cdef WeibullLattice weibull
    cdef Py_ssize_t life_corners
    cdef double rises   # the sum of all the rises of the density
    cdef double atoms   # their total probability
    cdef double misses
    cdef double growth  # at the point last evaluated, the most that a longer period adds to D

    cdef int prepare(self, Py_ssize_t member) except -1 nogil:
        cdef Law law = self.table.laws.member(member)
        cdef PlainWeibull life
        self.plain, self.misses = is_plain_weibull(&law, &life), 1 / self.detection - 1
        if self.plain:
            self.prepare_plain(life)
        elif Inspection.prepare(self, member) or self.marks.size == 0:
            self.survey_table()
        self.corners.size = self.life_corners
        if self.result_delay > 0 and self.ratio > 0:
            push(&self.corners, self.result_delay)
        return 0

    cdef void prepare_plain(self, PlainWeibull life) noexcept nogil:
        prepare_weibull(&self.weibull, life)
        self.mean, self.widest_step = self.weibull.mean, 1 - min(0.15, 0.25 / life.shape)
        self.marks.size = self.life_corners = 0
        self.atoms = self.rises = 0
        cdef double mode = 1 - 1 / life.shape  # as a cumulative hazard
        if mode > 0:
            self.rises = life.shape / life.scale * pow(mode, mode) * exp(-mode)

    cdef int survey_table(self) except -1 nogil:
        cdef const Panel* panel
        cdef double marked = 0, before = INFINITY, density, u, failed
        cdef Py_ssize_t p, piece
        self.marks.size = self.corners.size = 0
        self.atoms, self.rises, self.widest_step = 0, 0, 0.88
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
        """Inspections made while a result is awaited. One due just as it arrives is not made."""
        return max(ceil(self.result_delay / period * (1 - 4 * DBL_EPSILON)) - 1, 0.0)

    cdef int evaluate(self, double period, Point* point) except -1 nogil:
        """The value leaves out the costs that every period has."""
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
        self.outcome = Outcome(period, count, delay, sums.error / max(delay, period / 2) + 1e-14)
        return 0

    cdef int optimise(self) except -1 nogil:
        cdef Point guess
        self.best = self.cheapest = Point(0, INFINITY, 0)
        self.bound = INFINITY
        self.visit(
            sqrt(self.ratio / (0.5 + self.misses)) * sqrt(self.mean + self.result_delay), &guess
        )
        self.descend(self.past_hope())
        return self.assess(self.winner())

    cdef double past_hope(self) noexcept nogil:
        """A period whose delay alone is over the bound."""
        return 1.001 * (self.bound + self.mean) / (1 + self.misses)

    cdef double next_hope(self, const Point* point) noexcept nogil:
        # A shorter period never inspects less often, which limits how fast D can fall.
        cdef double period = point.x - max(point.value - self.bound, 0.0) / self.growth, step = 0.5
        while period > 0 and self.least_value(0, period) <= self.bound:
            while not self.least_value(period * step, period) > self.bound:
                if step > 0.98:
                    return period
                step = sqrt(step)
            period *= step
        return 0

    cdef double least_value(self, double low, double high) noexcept nogil:
        """Over a range of periods. It is 0 or less if nothing can be said."""
        cdef double delay = max(min(self.least_delay(low), self.least_delay(high)), 0.0)
        cdef double later = (self.mean + delay) / high - 1
        return self.ratio * (max(later, 0.0) + self.in_flight(high)) + delay + self.misses * low

    cdef inline double least_delay(self, double period) noexcept nogil:
        """Half a period, less what the trapezoid rule can lose where R is concave or jumps."""
        return period * (0.5 * (1 - self.atoms) - period * self.rises / 8)


cdef int _mark_piece(Periodic policy, double end, double width) except -1 nogil:
    """After an empty span the start of the piece is marked too, so that it is not leapt over."""
    if end - 3 * width > last(&policy.marks):
        push(&policy.marks, end - width)
    return push(&policy.marks, end)


cdef class LongestPeriod(Periodic):
    """Given the most unavailability allowed in place of the cost ratio.

    D does not always rise with the period, so this too is a search from above.
    """

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        self.ratio, self.detection, self.result_delay = 0, given[1], given[2]
        self.prepare(member)
        self.bound = self.mean * given[0] / (1 - given[0]) - self.result_delay
        self.outcome = Outcome(0, INFINITY, self.result_delay, 0)
        if self.bound > 0 or self.bound == 0 and self.atoms:
            self.descend(self.past_hope())
        self.report(out)
        return 0

    cdef int visit(self, double x, Point* point) except -1 nogil:
        return self.evaluate(x, point)

    cdef int offer(self, const Point* minimum) except -1 nogil:
        return 0

    cdef double next_hope(self, const Point* point) noexcept nogil:
        """It stops just short, so that the crossing lies ahead."""
        if point.x < 1e-200 * self.mean:
            return 0
        return min(Periodic.next_hope(self, point) * (1 + 1e-9), point.x)

    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil:
        if lower.value > self.bound:
            return False
        self.find_level(lower, upper, self.bound)
        self.assess(lower.x)
        return True


cdef class LongestRestoringPeriod(Inspection):
    """The same question when each test leaves a working unit as new. It gives the unavailability
    in place of D, which now always rises with the period.
    """

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        cdef Point low, high
        self.detection = given[1]
        self.prepare(member)
        self.evaluate(2 * self.mean / (1 - given[0]), &low)
        high = low
        while low.value > given[0] and low.x > 1e-200 * self.mean:
            high = low
            self.evaluate(low.x / 4, &low)
        if low.value > given[0]:
            low.x = 0
        else:
            self.find_level(&low, &high, given[0])
        self.outcome = Outcome(low.x, 0, low.value, 1e-12 + 1e-22 / given[0])
        self.report(out)
        return 0

    cdef int evaluate(self, double period, Point* point) except -1 nogil:
        cdef double failed = failed_in(&self.table.panels[locate(self.table, period)], period)
        cdef double missed = failed * (1 / self.detection - 1)  # whole periods lost in a cycle
        point[0] = Point(period, (self.table.downtime(period) / period + missed) / (1 + missed), 1)
        return 0


cdef class GivenTimes(Inspection):
    """Given a row of `times` in place of the result delay, and the period after its last time."""

    cdef const double[:, ::1] rows

    def __init__(self, table, const double[:, ::1] times):
        """Each row rises, and may be filled up with infinity."""
        super().__init__(table)
        self.rows = times

    cdef int assess(self, double period) except -1 nogil:
        cdef Py_ssize_t k, row = <Py_ssize_t>self.result_delay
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
        self.outcome = Outcome(working + unnoticed, count, delay - self.table.uptime(t), 0)
        self.add_rest(t, period if period > 0 else gap, working, unnoticed)
        self.outcome.delay = max(self.outcome.delay, 0.0)
        self.outcome.error += (1e-13 + DBL_EPSILON * sqrt(count)) * self.mean
        self.outcome.error /= self.outcome.delay + self.ratio * self.outcome.inspections
        return 0

    cdef int add_rest(
        self, double t, double period, double working, double unnoticed
    ) except -1 nogil:
        """The setting reported is the chance that the cycle outlasts the listed times."""
        cdef Sums sums = Sums(0, 0, 0, 0, 0, 0)
        cdef double repeats = (unnoticed + working) / self.detection - working
        if period > 0:
            table_sums(self.table, t, period, &sums)
        self.outcome.inspections += working + sums.later + repeats
        self.outcome.delay += sums.delay + repeats * period
        self.outcome.error = sums.error
        return 0
