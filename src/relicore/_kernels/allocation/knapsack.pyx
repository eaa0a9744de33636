"""Solves the linear relaxation of the knapsack by a search for its Lagrange multiplier.

The multiplier is a *price* on ln H. At a given price the choices are independent: each takes the
option that makes cost + price * ln H least. That total is a *floor* which no design can go below,
so any price gives a valid bound. The best price is the one at which the picked design changes from
a cheap one, on one side of the constraint, to a safe one on the other. It is bracketed and then
found by cutting planes, and the relaxation's answer is the blend of those two designs.

The *slack* is how far above the floor a design can be and still be wanted. If it is negative, the
box holds nothing of use. Otherwise any option that would alone use up more is ruled out, which is
known as reduced-cost fixing.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, lagrangian
from relicore._kernels.common.interrupts cimport pace

cdef enum:
    MAX_CUTS = 1000    # a safeguard, since the bound is valid wherever the search stops
    BRACKET_STEPS = 4  # ever larger changes of the price, before 0 or infinity is tried

# The first of those changes is small, since a box inherits a good price from its parent.
cdef double FIRST_FACTOR = 1.1
# On a steep curve, a cut can overshoot by far. One that would multiply the cheap side's price by
# more than this multiplies it by half of this instead.
cdef double MAX_PRICE_RISE = 100
# The search ends once a cut could gain no more than this share, which is rounding error.
cdef double CUT_ROUNDING = 1e-12
# This share of the floor is added to the slack, so that rounding rules out no option.
cdef double FLOOR_ROUNDING = 1e-14


@cython.final
cdef class Knapsack:
    def __init__(self, OptionTable table, SystemHazard system, bint for_target):
        self.table, self.system, self.for_target = table, system, for_target
        self.memory = np.zeros((3, system.choices), dtype=np.int32)
        self.cheap.options = &self.memory[0, 0]
        self.safe.options = &self.memory[1, 0]
        self.last.options = &self.memory[2, 0]
        self.solution = np.zeros(system.choices)

    cdef int take_plane(self, Box* box) except -1 nogil:
        """Adopt the system's latest tangent plane, which must be at the box's point."""
        cdef Py_ssize_t choice, visits = self.table.visits
        cdef const double* point
        self.offset, self.table.visits = self.system.log_h, 0
        for choice in range(self.system.choices):
            point = box.point + choice * self.table.width
            self.offset -= self.system.by_log_q[choice] * point[LOG_FAILED]
            self.offset -= self.system.by_log_r[choice] * point[LOG_WORKING]
        return pace(&self.system.pacer, visits + 14 * self.system.choices)

    cdef void solve(self, Box* box, double accuracy) noexcept nogil:
        """Find the best price, starting from the box's, and set `solution`.

        It may stop once the floor is within `accuracy`, as a share of the slack, of its best.
        """
        cdef double price, extra, gain, chord, share = 0
        if self.bracket(box):
            for _ in range(MAX_CUTS):
                # The price at which the two sides are as good as each other (Kelley 1960).
                extra, gain = self.safe.cost - self.cheap.cost, self.cheap.log_h - self.safe.log_h
                if not (extra > 0 and gain > 0):
                    break
                price = max(min(extra / gain, self.safe.price), self.cheap.price)
                if 0 < self.cheap.price < price / MAX_PRICE_RISE:
                    self.pick(box, MAX_PRICE_RISE / 2 * self.cheap.price, True)
                    continue
                chord = self.cheap.cost + price * self.cheap.log_h
                self.pick(box, price, True)
                box.price[0] = price
                if chord - self.floor <= CUT_ROUNDING * (self.last.cost + price) + (
                    accuracy * abs(self.slack()) if abs(self.slack()) < INFINITY else 0
                ):
                    break
            if self.for_target:
                share = (self.cheap.log_h - self.max_log_h) / (self.cheap.log_h - self.safe.log_h)
            else:
                share = (self.max_cost - self.cheap.cost) / (self.safe.cost - self.cheap.cost)
            self.blend(&self.cheap, &self.safe, share)
        else:
            self.blend(&self.last, &self.last, 0)

    cdef bint bracket(self, Box* box) noexcept nogil:
        """Find a pick on each side of the constraint. Return False if all lie on one side."""
        cdef double factor = FIRST_FACTOR, price = box.price[0]
        cdef bint too_cheap = self.pick(box, price, False)
        for _ in range(BRACKET_STEPS):
            price = price * factor if too_cheap else price / factor
            if self.pick(box, price, False) != too_cheap:
                return True
            factor *= factor * factor
        return self.pick(box, INFINITY if too_cheap else 0, False) != too_cheap

    cdef bint pick(self, Box* box, double price, bint between) noexcept nogil:
        """Take the best options at a price, and return whether they are on the cheap side.

        The pick replaces `cheap` or `safe`. `between` promises that the price lies between theirs.
        """
        cdef Py_ssize_t choice
        cdef int32_t option, low, high
        cdef double cost = 0, log_h = self.offset
        self.per_cost, self.per_log_h = (1.0, price) if price < INFINITY else (0.0, 1.0)
        for choice in range(self.system.choices):
            low, high = box.low[choice], box.high[choice]
            # An option that is best at both ends is best throughout. On a curve, the best option
            # only rises with the price.
            if between:
                if self.cheap.options[choice] == self.safe.options[choice]:
                    low = high = self.cheap.options[choice]
                elif self.table.is_curve[choice]:
                    low = min(self.cheap.options[choice], self.safe.options[choice])
                    high = max(self.cheap.options[choice], self.safe.options[choice])
            option = low
            if low != high:
                option = self.table.best(choice, low, high, self.weights(choice))
            self.last.options[choice] = option
            cost += self.table.costs[option]
            log_h += self.system.by_log_q[choice] * self.table.options[option, LOG_FAILED]
            log_h += self.system.by_log_r[choice] * self.table.options[option, LOG_WORKING]
        self.table.visits += 2 * self.system.choices
        self.last.cost, self.last.log_h, self.last.price = cost, log_h, price
        self.floor = self.per_cost * cost + self.per_log_h * log_h
        cdef bint too_cheap = log_h > self.max_log_h if self.for_target else cost <= self.max_cost
        cdef Pick* side = &self.cheap if too_cheap else &self.safe
        memcpy(side.options, self.last.options, self.system.choices * sizeof(int32_t))
        side.cost, side.log_h, side.price = cost, log_h, price
        return too_cheap

    cdef void blend(self, Pick* cheap, Pick* safe, double share) noexcept nogil:
        """Set `solution` to this share of the way from one pick to the other."""
        cdef Py_ssize_t choice
        cdef double first
        for choice in range(self.system.choices):
            first = self.table.options[cheap.options[choice], LOG_FAILED]
            self.solution[choice] = first + share * (
                self.table.options[safe.options[choice], LOG_FAILED] - first
            )

    cdef inline Weights weights(self, Py_ssize_t choice) noexcept nogil:
        return Weights(
            self.per_cost, self.per_log_h * self.system.by_log_q[choice],
            self.per_log_h * self.system.by_log_r[choice],
        )

    cdef double slack(self) noexcept nogil:
        """Return by how much a design can be above the floor and still be wanted."""
        return (
            (self.per_cost * self.max_cost if self.per_cost else 0)
            + (self.per_log_h * self.max_log_h if self.per_log_h else 0) - self.floor
        )

    cdef double bound(self) noexcept nogil:
        """Return the latest pick's lower bound on the objective, which is cost or ln H."""
        if self.for_target and self.per_cost:
            return self.floor - self.per_log_h * self.max_log_h
        if not self.for_target and self.per_log_h:
            return (self.floor - self.per_cost * self.max_cost) / self.per_log_h
        return -INFINITY

    cdef void trim(self, Box* box) noexcept nogil:
        """Drop, from both ends of each range, the options that would use up more than the slack."""
        cdef Py_ssize_t choice
        cdef int32_t best
        cdef Weights w
        cdef double most, slack = self.slack() + FLOOR_ROUNDING * abs(self.floor)
        for choice in range(self.system.choices):
            if box.low[choice] < box.high[choice]:
                best, w = self.last.options[choice], self.weights(choice)
                most = lagrangian(self.table, best, w) + slack
                box.low[choice] = self.table.outermost(choice, box.low[choice], best, w, most)
                box.high[choice] = self.table.outermost(choice, box.high[choice], best, w, most)
