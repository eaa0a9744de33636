"""The objectives of inspection, and the global search over a period or a hazard step."""

from libc.math cimport INFINITY, ceil, fabs, floor, isnan
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.lifetimes.survival_table cimport give_up

# Of the cost ratio to the mean life. Outside these, rounding hides the optimum.
cdef double LEAST_RATIO = 1e-20, MOST_RATIO = 1e10
cdef double TIE = 1e-11


cdef class Inspection(Problems):
    """Given the cost ratio, the detection probability, the result delay, and a setting or NaN.

    It gives the setting, N, D, their relative error and the mean life.
    """

    def __init__(self, table, bint per_time=False, Py_ssize_t listed=0):
        """The first `listed` times of each problem are put in `schedules`."""
        super().__init__(table)
        self.per_time, self.listed, self.schedules = per_time, listed, {}

    def __dealloc__(self):
        free(self.times.data)

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        self.ratio, self.detection, self.result_delay = given[0], given[1], given[2]
        self.times.size = 0
        self.prepare(member)
        if not isnan(given[3]):
            self.assess(given[3])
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
        self.report(out)
        if self.times.size and self.listed:
            with gil:
                self.schedules[self.index] = np.array(
                    <double[:min(self.times.size, self.listed)]>self.times.data
                )
        return 0

    cdef int prepare(self, Py_ssize_t member) except -1 nogil:
        """Sets the mean. Returns whether the life differs from the last problem's."""
        cdef bint changed = self.load_whole(member)
        self.mean = self.table.mean
        return changed

    cdef int assess(self, double setting) except -1 nogil:
        raise NotImplementedError

    cdef int optimise(self) except -1 nogil:
        """Sets the outcome with the least cost per cycle."""
        raise NotImplementedError

    cdef int optimise_per_time(self) except -1 nogil:
        """The method of Dinkelbach (1967), which is global if the search per cycle is.

        The least cost rate g is where ratio*N + D - g*(mean + D) has a minimum of 0. That is the
        problem per cycle, for a ratio divided by 1 - g.
        """
        cdef double ratio = self.ratio, margin, better
        for _ in range(100):
            self.effort = 0
            self.optimise()
            margin = self.mean - ratio * self.outcome.inspections
            better = ratio * (self.mean + self.outcome.delay) / margin
            better = min(better if margin > 0 else 4 * self.ratio, MOST_RATIO * self.mean)
            if fabs(better - self.ratio) <= 1e-10 * better * (1 + 1e-5 * self.mean / fabs(margin)):
                return 0
            self.ratio = better
        give_up("the least cost per unit time was not found")

    cdef void report(self, double* out) noexcept nogil:
        out[0], out[1], out[2] = self.outcome.setting, self.outcome.inspections, self.outcome.delay
        out[3], out[4] = self.outcome.error, self.mean


cdef class Scan(Inspection):
    """A policy that inspects at the multiples of one setting, on some clock.

    Its cost has a local minimum wherever a multiple has just passed a likely time of failure, so
    the search walks down through every setting. `marks` are readings of the clock between which
    the life has no feature, and no multiple may cross more than one such gap in a step. A step
    ends where a multiple meets one of the `corners`. Bounds on the cost skip most of the way.
    """

    def __dealloc__(self):
        free(self.marks.data)
        free(self.corners.data)

    cdef int descend(self, double top) except -1 nogil:
        cdef Point upper, lower, minimum
        cdef double hope, step, corner
        self.visit(top, &upper)
        self.offer(&upper)
        while True:
            hope = self.next_hope(&upper)
            if not hope > 0:
                return 0
            step, corner = self.next_step(upper.x), self.next_corner(upper.x)
            self.spend(self.marks.size + self.corners.size)
            if hope < max(step, corner):
                self.visit(hope, &upper)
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
                self.visit(corner * (1 - 1e-12), &upper)
                if upper.value < lower.value * (1 - TIE):
                    self.offer(&upper)
                if self.ends_between(&upper, &lower):
                    return 0

    cdef int visit(self, double x, Point* point) except -1 nogil:
        self.evaluate(x, point)
        if isnan(point.value):
            give_up("the life could not be evaluated")
        if point.value < self.cheapest.value:
            self.cheapest = point[0]
        self.bound = min(self.bound, point.value * (1 + TIE))
        return 0

    cdef int offer(self, const Point* minimum) except -1 nogil:
        """Of two that tie, the first stays: it inspects less often."""
        if minimum.value < self.best.value * (1 - 1e-14):
            self.best = minimum[0]
            self.bound = min(self.bound, minimum.value * (1 + TIE))
        return 0

    cdef double winner(self) noexcept nogil:
        """A point beside a flat minimum may be cheaper than it by rounding alone."""
        cdef bint tied = self.best.value <= self.cheapest.value * (1 + TIE)
        return self.best.x if tied else self.cheapest.x

    cdef int ends_between(self, Point* lower, Point* upper) except -1 nogil:
        """For a search that wants something other than the minimum."""
        return False

    cdef double next_hope(self, const Point* point) noexcept nogil:
        """The largest setting up to this one that might be within the bound, or 0 if none is."""
        return point.x

    cdef double next_corner(self, double x) noexcept nogil:
        cdef double found = 0, multiple
        cdef Py_ssize_t i
        for i in range(self.corners.size):
            multiple = floor(self.corners.data[i] / x) + 1
            if self.corners.data[i] / multiple >= x:
                multiple += 1
            found = max(found, self.corners.data[i] / multiple)
        return found if found < x else 0

    cdef double next_step(self, double x) noexcept nogil:
        cdef const double* marks = self.marks.data
        cdef double found = x * self.widest_step
        cdef Py_ssize_t i
        for i in range(1, self.marks.size):
            # A feature wider than the setting is met by several multiples, which smooths it away.
            if marks[i] - marks[i - 1] < x:
                found = max(found, marks[i - 1] / ceil(marks[i] / x))
        return min(found, x * (1 - 1e-11))
