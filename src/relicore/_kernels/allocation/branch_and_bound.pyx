"""Finds the best design by branch and bound.

A box is a range of options for each choice. The search takes the box of least bound from the queue,
and raises its bound by the relaxation. It discards the box if that cannot beat the best design so
far. Otherwise it rounds the relaxation's answer to look for a better design, and splits the range
of the choice whose answer is furthest from a real option. One half is queued and the other is
explored at once. When the queue is empty, the best design is proven.

The system's checkpoint may raise at any moment. The best design and the bound then stay valid.
"""

cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t

import numpy as np

from relicore._kernels.allocation.box_queue cimport Box, BoxQueue
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.local_search cimport LocalSearch
from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, OptionTable, cost_of
from relicore._kernels.allocation.relaxation cimport Relaxation
from relicore._kernels.allocation.system_hazard cimport SystemHazard

cdef enum:
    FIRST_ROUNDS = 300  # of the relaxation, in a box that has no parent to start from
    ROUNDS = 12         # in any other box
    SLIVER_ROUNDS = 3   # in a box that is too small to split
    # Good designs matter most at the start. So the first boxes all get a local search, and after
    # those only one box in every few.
    EARLY_BOXES = 1000
    SEARCH_EVERY = 4
    SPLIT_MARGIN = 5  # each half of a curve gets at least one part in this many of its range

cdef enum:  # the rows of an array of ranges
    LOW = 0
    HIGH = 1

# The constants below are tuning. They affect the speed of the search, and never its validity.
# A relaxation stops when it seems unable to gain this share of the slack. A first box is worth more
# care, since all the others start from it.
cdef double FIRST_LEAST_GAIN = 0.01
cdef double LEAST_GAIN = 0.5
# A descent first moves by this share of each range: less if it starts from a well-solved
# relaxation.
cdef double SHORT_REACH = 0.02
cdef double LONG_REACH = 0.05
# A choice's branching score includes these shares of the spread of its costs, and of the step in
# cost at its point, so that wide ranges are split even where the point is real.
cdef double CURVE_SPREAD_WEIGHT = 1e-3
cdef double CATALOGUE_SPREAD_WEIGHT = 0.01
cdef double STEP_WEIGHT = 0.1

# A q below this is that of the last float before a reliability of 1.
cdef double LAST_Q = 2e-16
# This is added to a divisor that may be 0.
cdef double TINY = 1e-300


@cython.final
cdef class BranchAndBound:
    """One search. The caller adds boxes, may seed it with local searches, and then runs it."""

    cdef OptionTable table
    cdef SystemHazard system
    cdef Knapsack knapsack
    cdef Relaxation relaxation
    cdef BoxQueue queue
    cdef readonly LocalSearch local_search
    cdef Box box, other, whole  # the box in hand, a spare, and the last to be added, unnarrowed
    cdef double[::1] blend
    cdef double unsettled  # the least bound of the queue that were too small to split
    cdef readonly Py_ssize_t visited  # the boxes explored
    cdef Py_ssize_t roots  # the boxes that were added

    def __init__(
        self, OptionTable table, SystemHazard system, twins, bint for_target, double limit,
        double tolerance, double cost_step,
    ):
        """The limit is on the hazard for a target, or else on each resource."""
        self.table, self.system = table, system
        self.knapsack = Knapsack(table, system, for_target)
        self.relaxation = Relaxation(self.knapsack, twins)
        self.queue = BoxQueue(system.choices, table.resources, table.width)
        self.local_search = LocalSearch(self.knapsack, self.queue, limit, tolerance, cost_step)
        self.box, self.other = self.queue.scratch(), self.queue.scratch()
        self.whole = self.queue.scratch()
        self.blend = np.zeros(table.width)
        self.unsettled = self.box.bound[0] = INFINITY

    def beat(self, double objective):
        """Look only for designs that are better than this cost, or hazard."""
        self.local_search.beat(objective)

    @property
    def bound(self):
        """A lower bound on the cost or hazard of any wanted design in the boxes that remain."""
        cdef double least = min(self.unsettled, self.box.bound[0], self.queue.least_bound())
        return least if self.knapsack.for_target else exp(least)

    def start_at(self, const int32_t[:, ::1] ranges, const double[::1] log_failed, double share):
        """Search locally from a design, with first steps that are a share of each range."""
        cdef Py_ssize_t choice
        with nogil:
            self.open(ranges, &self.whole)
            for choice in range(self.system.choices):
                self.local_search.place(&self.whole, choice, log_failed[choice])
            self.local_search.assess()
            self.local_search.descend(&self.whole, share)

    def start_at_corner(self, const int32_t[:, ::1] ranges, const int32_t[::1] order):
        """Search locally from the corner that is reached by moving the choices in this order."""
        with nogil:
            self.open(ranges, &self.whole)
            self.local_search.economise(&self.whole, &order[0])
            self.local_search.descend(&self.whole, LONG_REACH)

    def shake(self, const int32_t[:, ::1] ranges):
        """Try to improve the best design by forcing one choice at a time away from it."""
        with nogil:
            self.open(ranges, &self.whole)
            self.local_search.shake(&self.whole)

    def add(self, const int32_t[:, :, ::1] ranges, double[::1] bounds):
        """Bound each box into `bounds`, search it locally, and queue it if it is still wanted."""
        cdef Py_ssize_t index
        cdef Box* box = &self.other
        with nogil:
            for index in range(ranges.shape[0]):
                if self.bound_root(ranges[index], box, &bounds[index]):
                    self.whole.price[0] = box.price[0]
                    self.local_search.round_off(box)
                    self.local_search.descend(&self.whole, SHORT_REACH)
                    self.queue.push(box)
                self.roots += 1

    def narrow(self, int32_t[:, :, ::1] ranges, double[::1] bounds):
        """Narrow each box in place and write its bound, without queueing it."""
        cdef Py_ssize_t index, choice
        cdef Box* box = &self.other
        with nogil:
            for index in range(ranges.shape[0]):
                if self.bound_root(ranges[index], box, &bounds[index]):
                    for choice in range(self.system.choices):
                        ranges[index, LOW, choice] = box.low[choice]
                        ranges[index, HIGH, choice] = box.high[choice]

    def run(self):
        """Take the most promising box, and follow one half of it down until that is settled."""
        with nogil:
            while self.queue.count:
                self.queue.pop(&self.box)
                while self.explore(&self.box) and self.split(&self.box):
                    pass
                self.box.bound[0] = INFINITY

    cdef void open(self, const int32_t[:, ::1] ranges, Box* box) noexcept nogil:
        """Fill a box from its ranges, with first guesses for its point, shares and price.

        The point is a quarter of the way up each range, and the price is the cost there.
        """
        cdef Py_ssize_t choice, k
        cdef double cost = 0
        cdef double* point
        for k in range(self.table.resources):
            box.shares[k] = 1.0 / self.table.resources
        for choice in range(self.system.choices):
            box.low[choice], box.high[choice] = ranges[LOW, choice], ranges[HIGH, choice]
            point = box.point + choice * self.table.width
            for k in range(self.table.width):
                point[k] = self.table.options[(3 * box.low[choice] + box.high[choice]) // 4, k]
            cost += cost_of(self.table, point, box.shares)
        box.bound[0], box.price[0] = -INFINITY, cost if cost > 0 else 1

    cdef int bound_root(
        self, const int32_t[:, ::1] ranges, Box* box, double* bound
    ) except -1 nogil:
        """Bound a new box, and say if anything in it is wanted. If not, its bound is infinite."""
        self.open(ranges, &self.whole)
        self.queue.copy(&self.whole, box)
        if not (
            self.relaxation.narrow(box)
            and self.relaxation.relax(box, FIRST_ROUNDS, FIRST_LEAST_GAIN)
        ):
            bound[0] = INFINITY
            return False
        bound[0] = box.bound[0] if self.knapsack.for_target else exp(box.bound[0])
        return True

    cdef int explore(self, Box* box) except -1 nogil:
        """Bound a box and look in it for a better design. Return whether it may still hold one."""
        cdef double most = (
            self.knapsack.max_cost if self.knapsack.for_target else self.knapsack.max_log_h
        )
        if box.bound[0] > most:
            return False
        self.visited += 1
        if not (self.relaxation.narrow(box) and self.relaxation.relax(box, ROUNDS, LEAST_GAIN)):
            return False
        self.local_search.round_off(box)
        cdef bint is_due = self.visited < EARLY_BOXES or self.visited % SEARCH_EVERY == 0
        if is_due and self.local_search.improve(box):
            self.local_search.descend(box, LONG_REACH)
            self.local_search.shake(&self.whole if self.roots == 1 else box)
        return True

    cdef int split(self, Box* box) except -1 nogil:
        """Queue one half of a box, and keep the half that is nearer to its point.

        It returns False if the box is too small to split.
        """
        cdef Py_ssize_t choice = self.branching_choice(box)
        if choice < 0:
            self.settle(box)
            return False
        cdef int32_t low = box.low[choice], high = box.high[choice], margin
        cdef double log_failed = box.point[choice * self.table.width + LOG_FAILED]
        cdef int32_t upper = self.table.reaching(low, high, log_failed), lower
        # The halves of a curve share an option, so that no line between two options is lost.
        if self.is_joined(box, choice):
            margin = max(1, (high - low) // SPLIT_MARGIN)
            lower = upper = max(low + margin, min(upper, high - margin))
        else:
            upper = max(upper, low + 1)
            lower = upper - 1
        self.queue.copy(box, &self.other)
        cdef bint upward = (
            2 * log_failed
            <= self.table.options[lower, LOG_FAILED] + self.table.options[upper, LOG_FAILED]
        )
        self.restrict(&self.other if upward else box, choice, low, lower)
        self.restrict(box if upward else &self.other, choice, upper, high)
        self.queue.push(&self.other)
        return True

    cdef bint is_joined(self, Box* box, Py_ssize_t choice) noexcept nogil:
        """Return whether there are designs between the choice's options, as on a curve.

        There are none between a reliability of 1 and the float just below it.
        """
        return self.table.is_curve[choice] and not (
            box.high[choice] - box.low[choice] == 1 and self.table.failed[box.high[choice]] == 0
            and self.table.failed[box.low[choice]] < LAST_Q
        )

    cdef void restrict(self, Box* box, Py_ssize_t choice, int32_t low, int32_t high) noexcept nogil:
        cdef double* point = box.point + choice * self.table.width
        box.low[choice], box.high[choice] = low, high
        self.table.interpolate(low, high, point[LOG_FAILED], point)

    cdef int settle(self, Box* box) except -1 nogil:
        """Finish with a box that cannot be split.

        A single design is just tried. A sliver of curves still holds many designs, so if it cannot
        be ruled out, its bound limits that of the whole search.
        """
        cdef Py_ssize_t choice
        cdef double* point
        cdef bint single = True
        for choice in range(self.system.choices):
            single &= box.low[choice] == box.high[choice]
        self.local_search.round_off(box)
        self.local_search.improve(box)
        if single:
            return 0
        # In so small a box, the knapsack's answer is the best place for a plane.
        for _ in range(SLIVER_ROUNDS):
            for choice in range(self.system.choices):
                point = box.point + choice * self.table.width
                self.table.mix(
                    box.low[choice], box.high[choice], self.knapsack.solution[choice], point
                )
            if not self.relaxation.relax(box, 1, 0):
                return 0
        self.unsettled = min(self.unsettled, box.bound[0])
        return 0

    cdef Py_ssize_t branching_choice(self, Box* box) noexcept nogil:
        """Return the choice with the greatest score, or -1 if no range can be split."""
        cdef Py_ssize_t choice, chosen = -1
        cdef double score, greatest = -1
        for choice in range(self.system.choices):
            if box.high[choice] - box.low[choice] > self.is_joined(box, choice):
                score = self.branching_score(box, choice)
                if score > greatest or chosen < 0:
                    chosen, greatest = choice, score
        return chosen

    cdef double branching_score(self, Box* box, Py_ssize_t choice) noexcept nogil:
        """Estimate how much the bound would rise if this choice's blend had to be real."""
        cdef int32_t upper, low = box.low[choice], high = box.high[choice]
        cdef const double* point = box.point + choice * self.table.width
        cdef double* real = &self.blend[0]
        cdef double up, down, step, price = box.price[0]
        self.table.interpolate(low, high, point[LOG_FAILED], real)
        cdef double effect = max(
            cost_of(self.table, real, box.shares) - cost_of(self.table, point, box.shares)
            + price * self.system.by_log_r[choice] * (real[LOG_WORKING] - point[LOG_WORKING]),
            0.0,
        )
        cdef double spread = abs(self.table.costs[high] - self.table.costs[low])
        if self.table.is_curve[choice]:
            return effect + CURVE_SPREAD_WEIGHT * spread
        # Between a catalogue's options, rounding costs something either way.
        upper = max(self.table.reaching(low, high, point[LOG_FAILED]), low + 1)
        up = point[LOG_FAILED] - self.table.options[upper, LOG_FAILED]
        down = self.table.options[upper - 1, LOG_FAILED] - point[LOG_FAILED]
        step = abs(self.table.costs[upper] - self.table.costs[upper - 1])
        return effect + CATALOGUE_SPREAD_WEIGHT * spread + STEP_WEIGHT * step + up * down * (
            step / ((up + down) * (up + down) + TINY) + price * self.system.by_log_q[choice]
        )
