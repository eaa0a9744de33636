"""The knapsack relaxation, by a search for the price of risk. Any price gives a valid bound."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, worth
from relicore._kernels.common.interrupts cimport pace


@cython.final
cdef class Knapsack:
    def __init__(self, Menu menu, Risk risk, bint for_target):
        self.menu, self.risk, self.for_target = menu, risk, for_target
        self.memory = np.zeros((3, risk.choices), dtype=np.int32)
        self.cheap.options = &self.memory[0, 0]
        self.safe.options = &self.memory[1, 0]
        self.last.options = &self.memory[2, 0]
        self.solution = np.zeros(risk.choices)

    cdef int take_plane(self, Box* box) except -1 nogil:
        """The risk's latest tangent, which is at the box's point."""
        cdef Py_ssize_t choice, visits = self.menu.visits
        cdef const double* point
        self.offset, self.menu.visits = self.risk.level, 0
        for choice in range(self.risk.choices):
            point = box.point + choice * self.menu.width
            self.offset -= self.risk.by_failed[choice] * point[LOG_FAILED]
            self.offset -= self.risk.by_working[choice] * point[LOG_WORKING]
        return pace(&self.risk.pacer, visits + 14 * self.risk.choices)

    cdef void solve(self, Box* box, double accuracy) noexcept nogil:
        """Finds the best price, starting from the box's. `accuracy` is a share of the room."""
        cdef double price, extra, gain, chord, share = 0
        if self.bracket(box):
            for _ in range(1000):
                # The price at which the two sides are as good as each other (Kelley 1960).
                extra, gain = self.safe.cost - self.cheap.cost, self.cheap.level - self.safe.level
                if not (extra > 0 and gain > 0):
                    break
                price = max(min(extra / gain, self.safe.price), self.cheap.price)
                if 0 < self.cheap.price < price / 100:  # a curve can be too steep for that rule
                    self.pick(box, 50 * self.cheap.price, True)
                    continue
                chord = self.cheap.cost + price * self.cheap.level
                self.pick(box, price, True)
                box.price[0] = price
                if chord - self.floor <= 1e-12 * (self.last.cost + price) + (
                    accuracy * abs(self.room()) if abs(self.room()) < INFINITY else 0
                ):
                    break
            if self.for_target:
                share = (self.cheap.level - self.most_level) / (self.cheap.level - self.safe.level)
            else:
                share = (self.most_cost - self.cheap.cost) / (self.safe.cost - self.cheap.cost)
            self.blend(&self.cheap, &self.safe, share)
        else:
            self.blend(&self.last, &self.last, 0)

    cdef bint bracket(self, Box* box) noexcept nogil:
        """Finds a pick on each side of the constraint, unless it is slack or cannot be met."""
        cdef double factor = 1.1, price = box.price[0]
        cdef bint too_cheap = self.pick(box, price, False)
        for _ in range(4):
            price = price * factor if too_cheap else price / factor
            if self.pick(box, price, False) != too_cheap:
                return True
            factor *= factor * factor
        return self.pick(box, INFINITY if too_cheap else 0, False) != too_cheap

    cdef bint pick(self, Box* box, double price, bint between) noexcept nogil:
        """The best options at a price, kept as the cheap side or the safe. Says if it is cheap."""
        cdef Py_ssize_t choice
        cdef int32_t option, low, high
        cdef double cost = 0, level = self.offset
        self.per_cost, self.per_level = (1.0, price) if price < INFINITY else (0.0, 1.0)
        for choice in range(self.risk.choices):
            low, high = box.low[choice], box.high[choice]
            if between:  # what is best at both ends is best throughout, and a curve only rises
                if self.cheap.options[choice] == self.safe.options[choice]:
                    low = high = self.cheap.options[choice]
                elif self.menu.is_curve[choice]:
                    low = min(self.cheap.options[choice], self.safe.options[choice])
                    high = max(self.cheap.options[choice], self.safe.options[choice])
            option = low if low == high else self.menu.best(choice, low, high, self.weights(choice))
            self.last.options[choice] = option
            cost += self.menu.costs[option]
            level += self.risk.by_failed[choice] * self.menu.options[option, LOG_FAILED]
            level += self.risk.by_working[choice] * self.menu.options[option, LOG_WORKING]
        self.menu.visits += 2 * self.risk.choices
        self.last.cost, self.last.level, self.last.price = cost, level, price
        self.floor = self.per_cost * cost + self.per_level * level
        cdef bint too_cheap = level > self.most_level if self.for_target else cost <= self.most_cost
        cdef Pick* side = &self.cheap if too_cheap else &self.safe
        memcpy(side.options, self.last.options, self.risk.choices * sizeof(int32_t))
        side.cost, side.level, side.price = cost, level, price
        return too_cheap

    cdef void blend(self, Pick* cheap, Pick* safe, double share) noexcept nogil:
        cdef Py_ssize_t choice
        cdef double first
        for choice in range(self.risk.choices):
            first = self.menu.options[cheap.options[choice], LOG_FAILED]
            self.solution[choice] = first + share * (
                self.menu.options[safe.options[choice], LOG_FAILED] - first
            )

    cdef inline Weights weights(self, Py_ssize_t choice) noexcept nogil:
        return Weights(
            self.per_cost, self.per_level * self.risk.by_failed[choice],
            self.per_level * self.risk.by_working[choice],
        )

    cdef double room(self) noexcept nogil:
        """By how much a design can pass the floor and still be wanted."""
        return (
            (self.per_cost * self.most_cost if self.per_cost else 0)
            + (self.per_level * self.most_level if self.per_level else 0) - self.floor
        )

    cdef double bound(self) noexcept nogil:
        if self.for_target and self.per_cost:
            return self.floor - self.per_level * self.most_level
        if not self.for_target and self.per_level:
            return (self.floor - self.per_cost * self.most_cost) / self.per_level
        return -INFINITY

    cdef void trim(self, Box* box) noexcept nogil:
        """Drops from the ends of each range the options that would take more than the room."""
        cdef Py_ssize_t choice
        cdef int32_t best
        cdef Weights w
        cdef double most, room = self.room() + 1e-14 * abs(self.floor)
        for choice in range(self.risk.choices):
            if box.low[choice] < box.high[choice]:
                best, w = self.last.options[choice], self.weights(choice)
                most = worth(self.menu, best, w) + room
                box.low[choice] = self.menu.outermost(choice, box.low[choice], best, w, most)
                box.high[choice] = self.menu.outermost(choice, box.high[choice], best, w, most)
