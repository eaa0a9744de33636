"""The two objectives of inspection, and the global search over a period or a hazard step.

Each kind of policy supplies `assess`, which finds N and D for a given setting, and `optimise`,
which minimises the cost of a cycle. The cost per unit time needs nothing more, since it is
minimised by a short series of problems per cycle. The periodic and constant-risk policies have one
setting each, and share `GlobalSearch` to optimise it.
"""

from libc.math cimport INFINITY, ceil, fabs, floor, isnan
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.lifetimes.batch cimport field_names
from relicore._kernels.lifetimes.survival_table cimport give_up

cdef enum:
    MAX_ROUNDS = 100  # of Dinkelbach's method

# Of the cost ratio to the mean life. Outside these, rounding hides the optimum.
cdef double LEAST_RATIO = 1e-20, MOST_RATIO = 1e10
cdef double TIE = 1e-11       # two costs this close, relatively, are equal within the sums' error
cdef double ROUNDING = 1e-14  # a later minimum must be lower by this share to displace an earlier

cdef double BELOW_CORNER = 1 - 1e-12  # takes a setting to the other side of a corner, past rounding
cdef double SHORTEST_STEP = 1 - 1e-11  # as a ratio of settings, so that the search always moves on

# Dinkelbach's method stops when the ratio changes by less than this share. That is widened, by the
# second, where the margin is so small a part of the mean that it has lost digits.
cdef double SETTLED = 1e-10, CANCELLATION = 1e-5

cdef struct Problem:
    double ratio         # the cost of an inspection over that of a unit of downtime
    double detection     # the probability that one inspection finds a failure
    double result_delay
    double setting       # the period or the hazard step, or NaN to find the best

cdef struct Solution:  # an Outcome, and the life's mean
    double setting, inspections, delay, error, mean


cdef class InspectionSolver(BatchSolver):
    """Assesses or optimises one kind of policy, for each problem of a batch."""

    inputs, outputs = field_names(Problem(0, 0, 0, 0)), field_names(Solution(0, 0, 0, 0, 0))

    def __init__(self, table, bint per_time=False, Py_ssize_t listed=0):
        """The first `listed` times of each problem are put in `schedules`."""
        super().__init__(table)
        self.per_time, self.listed, self.schedules = per_time, listed, {}

    def __dealloc__(self):
        free(self.times.data)

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef const Problem* problem = <const Problem*>given
        self.ratio, self.detection = problem.ratio, problem.detection
        self.result_delay, self.times.size = problem.result_delay, 0
        self.prepare(member)
        if not isnan(problem.setting):
            self.assess(problem.setting)
        elif self.per_time and self.ratio >= self.detection * self.mean:
            # Finding the failure costs more than the uptime that follows is worth.
            self.outcome = Outcome(INFINITY, 0, INFINITY, 0)
        elif not LEAST_RATIO <= self.ratio / self.mean <= MOST_RATIO:
            give_up(
                "inspection_cost/downtime_cost is not between 1e-20 and 1e10 times the mean life"
            )
        elif self.per_time:
            self.optimise_per_time()
        else:
            self.optimise()
        cdef Outcome found = self.outcome
        (<Solution*>out)[0] = Solution(
            found.setting, found.inspections, found.delay, found.error, self.mean
        )
        if self.times.size and self.listed:
            with gil:
                self.schedules[self.index] = np.array(
                    <double[:min(self.times.size, self.listed)]>self.times.data
                )
        return 0

    cdef int prepare(self, Py_ssize_t member) except -1 nogil:
        """Load the life and set its mean. Return whether it differs from the last problem's."""
        cdef bint changed = self.load_whole(member)
        self.mean = self.table.mean
        return changed

    cdef int assess(self, double setting) except -1 nogil:
        """Set the outcome of inspecting with this setting."""
        raise NotImplementedError

    cdef int optimise(self) except -1 nogil:
        """Set the outcome that has the least cost per cycle."""
        raise NotImplementedError

    cdef int optimise_per_time(self) except -1 nogil:
        """Set the outcome that has the least cost rate, by the method of Dinkelbach (1967).

        The least cost rate g is where ratio*N + D - g*(mean + D) has a minimum of 0. That is the
        problem per cycle, for a ratio divided by 1 - g. So each round solves that problem, and
        takes the next g from its answer. The result is global if the search per cycle is.
        """
        cdef double ratio = self.ratio, margin, better, slack
        for _ in range(MAX_ROUNDS):
            self.effort = 0
            self.optimise()
            margin = self.mean - ratio * self.outcome.inspections
            better = ratio * (self.mean + self.outcome.delay) / margin
            better = min(better if margin > 0 else 4 * self.ratio, MOST_RATIO * self.mean)
            slack = 1 + CANCELLATION * self.mean / fabs(margin)
            if fabs(better - self.ratio) <= SETTLED * better * slack:
                return 0
            self.ratio = better
        give_up("the least cost per unit time was not found")


cdef class GlobalSearch(InspectionSolver):
    """Optimises a policy that inspects at the multiples of one setting, on some clock.

    The clock is time for a period, and cumulative hazard for a hazard step. The cost has a local
    minimum wherever a multiple has just passed a likely time of failure, so the search walks down
    through every setting. `marks` are readings of the clock between which the life has no feature,
    and no multiple may cross more than one such gap in a step. A step ends where a multiple meets
    one of the `corners`. Bounds on the cost skip most of the way.
    """

    def __dealloc__(self):
        free(self.marks.data)
        free(self.corners.data)

    cdef int descend(self, double top) except -1 nogil:
        """Walk down from the setting `top`, refining each minimum that a step brackets."""
        cdef Point upper, lower, minimum
        cdef double candidate, step, corner
        self.visit(top, &upper)
        self.offer(&upper)
        while True:
            candidate = self.next_candidate(&upper)
            if not candidate > 0:
                return 0
            step, corner = self.next_step(upper.x), self.next_corner(upper.x)
            self.spend(self.marks.size + self.corners.size)
            if candidate < max(step, corner):
                self.visit(candidate, &upper)
                continue
            self.visit(max(step, corner), &lower)
            if self.ends_between(&lower, &upper):
                return 0
            if lower.slope < 0 <= upper.slope:
                self.find_minimum(&lower, &upper, &minimum)
                self.offer(&minimum)
                if self.ends_between(&minimum, &upper):
                    return 0
            upper = lower
            if corner >= step:  # the value or its slope may jump here, so try both sides
                self.offer(&lower)
                self.visit(corner * BELOW_CORNER, &upper)
                if upper.value < lower.value * (1 - TIE):
                    self.offer(&upper)
                if self.ends_between(&upper, &lower):
                    return 0

    cdef int visit(self, double x, Point* point) except -1 nogil:
        """Evaluate a setting, and tighten the bound with its value."""
        self.evaluate(x, point)
        if isnan(point.value):
            give_up("the life could not be evaluated")
        if point.value < self.cheapest.value:
            self.cheapest = point[0]
        self.bound = min(self.bound, point.value * (1 + TIE))
        return 0

    cdef int offer(self, const Point* minimum) except -1 nogil:
        """Keep a local minimum if it is the best. In a tie the first stays, as it inspects less."""
        if minimum.value < self.best.value * (1 - ROUNDING):
            self.best = minimum[0]
            self.bound = min(self.bound, minimum.value * (1 + TIE))
        return 0

    cdef double winner(self) noexcept nogil:
        """Return the best setting.

        A point beside a flat minimum may be cheaper by rounding alone, so the minimum wins a tie.
        """
        cdef bint tied = self.best.value <= self.cheapest.value * (1 + TIE)
        return self.best.x if tied else self.cheapest.x

    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil:
        """Say whether to stop here. This lets a subclass seek something other than the minimum."""
        return False

    cdef double next_candidate(self, const Point* point) noexcept nogil:
        """Return the largest setting up to this one that might be within the bound, or else 0."""
        return point.x

    cdef double next_corner(self, double x) noexcept nogil:
        """Return the largest setting below x that has a multiple at a corner, or else 0."""
        cdef double found = 0, multiple
        cdef Py_ssize_t i
        for i in range(self.corners.size):
            multiple = floor(self.corners.data[i] / x) + 1
            if self.corners.data[i] / multiple >= x:
                multiple += 1
            found = max(found, self.corners.data[i] / multiple)
        return found if found < x else 0

    cdef double next_step(self, double x) noexcept nogil:
        """Return the least setting that x may step to, with no multiple leaping over a feature."""
        cdef const double* marks = self.marks.data
        cdef double found = x * self.widest_step
        cdef Py_ssize_t i
        for i in range(1, self.marks.size):
            # A feature wider than the setting is met by several multiples, which smooths it away.
            if marks[i] - marks[i - 1] < x:
                found = max(found, marks[i - 1] / ceil(marks[i] / x))
        return min(found, x * SHORTEST_STEP)
