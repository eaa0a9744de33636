"""Branch and bound over boxes of designs.

The risk's checkpoint may raise at any moment. The best design and the bound stay valid.
"""

cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t

import numpy as np

from relicore._kernels.allocation.box_queue cimport Box, Boxes
from relicore._kernels.allocation.knapsack cimport Knapsack
from relicore._kernels.allocation.local_search cimport Designs
from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, Menu, cost_of
from relicore._kernels.allocation.relaxation cimport Relaxation
from relicore._kernels.allocation.system_hazard cimport Risk

cdef enum:
    FIRST_ROUNDS = 300  # of the relaxation, in a box that has no parent to start from
    ROUNDS = 12


@cython.final
cdef class Search:
    cdef Menu menu
    cdef Risk risk
    cdef Knapsack knapsack
    cdef Relaxation relaxation
    cdef Boxes boxes
    cdef readonly Designs designs
    cdef Box box, other, whole
    cdef double[::1] blend
    cdef double unsettled  # the least bound of the boxes that were too small to split
    cdef readonly Py_ssize_t visited
    cdef Py_ssize_t roots  # the boxes that were added, of which `whole` is the last

    def __init__(
        self, Menu menu, Risk risk, twins, bint for_target, double limit, double tolerance,
        double grain,
    ):
        """The limit is on the hazard for a target, or else on each resource."""
        self.menu, self.risk = menu, risk
        self.knapsack = Knapsack(menu, risk, for_target)
        self.relaxation = Relaxation(self.knapsack, twins)
        self.boxes = Boxes(risk.choices, menu.resources, menu.width)
        self.designs = Designs(self.knapsack, self.boxes, limit, tolerance, grain)
        self.box, self.other = self.boxes.scratch(), self.boxes.scratch()
        self.whole = self.boxes.scratch()
        self.blend = np.zeros(menu.width)
        self.unsettled = self.box.bound[0] = INFINITY

    def beat(self, double objective):
        """Looks only for what is better than this cost, or hazard."""
        self.designs.beat(objective)

    @property
    def bound(self):
        """On the cost or hazard of any design, in the boxes added, that would still be wanted."""
        cdef double least = min(self.unsettled, self.box.bound[0], self.boxes.least_bound())
        return least if self.knapsack.for_target else exp(least)

    def start_at(self, const int32_t[:, ::1] ranges, const double[::1] log_failed, double share):
        """A local search from a design, whose first steps are a share of each range."""
        cdef Py_ssize_t choice
        with nogil:
            self.open(ranges, &self.whole)
            for choice in range(self.risk.choices):
                self.designs.place(&self.whole, choice, log_failed[choice])
            self.designs.assess()
            self.designs.descend(&self.whole, share)

    def start_at_corner(self, const int32_t[:, ::1] ranges, const int32_t[::1] order):
        with nogil:
            self.open(ranges, &self.whole)
            self.designs.economise(&self.whole, &order[0])
            self.designs.descend(&self.whole, 0.05)

    def shake(self, const int32_t[:, ::1] ranges):
        with nogil:
            self.open(ranges, &self.whole)
            self.designs.shake(&self.whole)

    def add(self, const int32_t[:, :, ::1] ranges, double[::1] bounds):
        """Queues each box, of lows and highs, after a local search in it; and gives its bound."""
        cdef Py_ssize_t index
        cdef Box* box = &self.other
        with nogil:
            for index in range(ranges.shape[0]):
                if self.first_look(ranges[index], box, &bounds[index]):
                    self.whole.price[0] = box.price[0]
                    self.designs.round_off(box)
                    self.designs.descend(&self.whole, 0.02)
                    self.boxes.push(box)
                self.roots += 1

    def narrow(self, int32_t[:, :, ::1] ranges, double[::1] bounds):
        """Just narrows each box in place, and gives its bound."""
        cdef Py_ssize_t index, choice
        cdef Box* box = &self.other
        with nogil:
            for index in range(ranges.shape[0]):
                if self.first_look(ranges[index], box, &bounds[index]):
                    for choice in range(self.risk.choices):
                        ranges[index, 0, choice] = box.low[choice]
                        ranges[index, 1, choice] = box.high[choice]

    def run(self):
        """Takes the most promising box, and follows one half of it down until that is settled."""
        with nogil:
            while self.boxes.count:
                self.boxes.pop(&self.box)
                while self.look(&self.box) and self.split(&self.box):
                    pass
                self.box.bound[0] = INFINITY

    cdef void open(self, const int32_t[:, ::1] ranges, Box* box) noexcept nogil:
        cdef Py_ssize_t choice, k
        cdef double cost = 0
        cdef double* point
        for k in range(self.menu.resources):
            box.shares[k] = 1.0 / self.menu.resources
        for choice in range(self.risk.choices):
            box.low[choice], box.high[choice] = ranges[0, choice], ranges[1, choice]
            point = box.point + choice * self.menu.width
            for k in range(self.menu.width):
                point[k] = self.menu.options[(3 * box.low[choice] + box.high[choice]) // 4, k]
            cost += cost_of(self.menu, point, box.shares)
        box.bound[0], box.price[0] = -INFINITY, cost if cost > 0 else 1

    cdef int first_look(
        self, const int32_t[:, ::1] ranges, Box* box, double* bound
    ) except -1 nogil:
        """The bound is infinite if nothing in the box is wanted."""
        self.open(ranges, &self.whole)
        self.boxes.copy(&self.whole, box)
        if not (self.relaxation.narrow(box) and self.relaxation.relax(box, FIRST_ROUNDS, 0.01)):
            bound[0] = INFINITY
            return False
        bound[0] = box.bound[0] if self.knapsack.for_target else exp(box.bound[0])
        return True

    cdef int look(self, Box* box) except -1 nogil:
        """Whether the box may still hold a better design, after trying to find one."""
        cdef double most = (
            self.knapsack.most_cost if self.knapsack.for_target else self.knapsack.most_level
        )
        if box.bound[0] > most:
            return False
        self.visited += 1
        if not (self.relaxation.narrow(box) and self.relaxation.relax(box, ROUNDS, 0.5)):
            return False
        self.designs.round_off(box)
        if (self.visited < 1000 or self.visited % 4 == 0) and self.designs.mend(box):
            self.designs.descend(box, 0.05)
            self.designs.shake(&self.whole if self.roots == 1 else box)
        return True

    cdef int split(self, Box* box) except -1 nogil:
        """Queues one half and keeps the other. False if the box is too small to split."""
        cdef Py_ssize_t choice = self.hardest(box)
        if choice < 0:
            self.settle(box)
            return False
        cdef int32_t low = box.low[choice], high = box.high[choice], margin
        cdef double log_failed = box.point[choice * self.menu.width + LOG_FAILED]
        cdef int32_t upper = self.menu.reaching(low, high, log_failed), lower
        if self.is_joined(box, choice):
            margin = max(1, (high - low) // 5)
            lower = upper = max(low + margin, min(upper, high - margin))
        else:
            upper = max(upper, low + 1)
            lower = upper - 1
        self.boxes.copy(box, &self.other)
        cdef bint upward = (
            2 * log_failed
            <= self.menu.options[lower, LOG_FAILED] + self.menu.options[upper, LOG_FAILED]
        )
        self.restrict(&self.other if upward else box, choice, low, lower)
        self.restrict(box if upward else &self.other, choice, upper, high)
        self.boxes.push(&self.other)
        return True

    cdef bint is_joined(self, Box* box, Py_ssize_t choice) noexcept nogil:
        """Whether there are designs between its options. No float is between 1 and the next."""
        return self.menu.is_curve[choice] and not (
            box.high[choice] - box.low[choice] == 1 and self.menu.failed[box.high[choice]] == 0
            and self.menu.failed[box.low[choice]] < 2e-16
        )

    cdef void restrict(self, Box* box, Py_ssize_t choice, int32_t low, int32_t high) noexcept nogil:
        cdef double* point = box.point + choice * self.menu.width
        box.low[choice], box.high[choice] = low, high
        self.menu.interpolate(low, high, point[LOG_FAILED], point)

    cdef int settle(self, Box* box) except -1 nogil:
        """One design is just tried. A sliver of curves keeps its bound."""
        cdef Py_ssize_t choice
        cdef double* point
        cdef bint single = True
        for choice in range(self.risk.choices):
            single &= box.low[choice] == box.high[choice]
        self.designs.round_off(box)
        self.designs.mend(box)
        if single:
            return 0
        for _ in range(3):  # in so small a box, the knapsack's answer is the best place for a plane
            for choice in range(self.risk.choices):
                point = box.point + choice * self.menu.width
                self.menu.mix(
                    box.low[choice], box.high[choice], self.knapsack.solution[choice], point
                )
            if not self.relaxation.relax(box, 1, 0):
                return 0
        self.unsettled = min(self.unsettled, box.bound[0])
        return 0

    cdef Py_ssize_t hardest(self, Box* box) noexcept nogil:
        """The choice whose blend is furthest from anything real, in its effect on the bound."""
        cdef Py_ssize_t choice, hardest = -1
        cdef double effect, greatest = -1
        for choice in range(self.risk.choices):
            if box.high[choice] - box.low[choice] > self.is_joined(box, choice):
                effect = self.unreality(box, choice)
                if effect > greatest or hardest < 0:
                    hardest, greatest = choice, effect
        return hardest

    cdef double unreality(self, Box* box, Py_ssize_t choice) noexcept nogil:
        cdef int32_t upper, low = box.low[choice], high = box.high[choice]
        cdef const double* point = box.point + choice * self.menu.width
        cdef double* real = &self.blend[0]
        cdef double up, down, step, price = box.price[0]
        self.menu.interpolate(low, high, point[LOG_FAILED], real)
        cdef double effect = max(
            cost_of(self.menu, real, box.shares) - cost_of(self.menu, point, box.shares)
            + price * self.risk.by_working[choice] * (real[LOG_WORKING] - point[LOG_WORKING]),
            0.0,
        )
        cdef double spread = abs(self.menu.costs[high] - self.menu.costs[low])
        if self.menu.is_curve[choice]:
            return effect + 1e-3 * spread
        # Between a catalogue's options, rounding costs something either way.
        upper = max(self.menu.reaching(low, high, point[LOG_FAILED]), low + 1)
        up = point[LOG_FAILED] - self.menu.options[upper, LOG_FAILED]
        down = self.menu.options[upper - 1, LOG_FAILED] - point[LOG_FAILED]
        step = abs(self.menu.costs[upper] - self.menu.costs[upper - 1])
        return effect + 0.01 * spread + 0.1 * step + up * down * (
            step / ((up + down) * (up + down) + 1e-300) + price * self.risk.by_failed[choice]
        )
