"""Bounds a box, and rules out options on the way.

Each round takes the tangent plane at the box's point and picks the best options at the present
price, which gives a bound. The point then moves toward them, and the price toward the one at which
the constraint holds, as in the method of multipliers. Every round's bound is valid, so nothing
rests on convergence, and the constants here affect only speed.
"""

cimport cython
from libc.math cimport exp, expm1, log

import numpy as np

from relicore._kernels.allocation.option_table cimport (
    LOG_FAILED, LOG_WORKING, USES, Weights, cost_of, worth
)


@cython.final
cdef class Relaxation:
    def __init__(self, Knapsack knapsack, twins):
        self.knapsack, self.menu, self.risk = knapsack, knapsack.menu, knapsack.risk
        self.twins = twins
        self.failed, self.working = np.zeros((2, self.risk.choices))
        self.only = np.zeros(self.menu.resources)

    cdef int narrow(self, Box* box) except -1 nogil:
        """By the tests that need no tangent."""
        return self.order_twins(box) and self.afford(box) and self.reach_target(box)

    cdef bint order_twins(self, Box* box) noexcept nogil:
        """Of designs that differ by a swap, keeps the one whose first twin is the more reliable."""
        cdef Py_ssize_t pair, count = self.twins.shape[0]
        cdef const int32_t* twin
        for pair in range(count):
            twin = &self.twins[pair, 0]
            box.high[twin[1]] = min(box.high[twin[1]], box.high[twin[0]] + twin[2])
            twin = &self.twins[count - 1 - pair, 0]
            box.low[twin[0]] = max(box.low[twin[0]], box.low[twin[1]] - twin[2])
        for pair in range(self.risk.choices):
            if box.low[pair] > box.high[pair]:
                return False
        return True

    cdef bint afford(self, Box* box) noexcept nogil:
        cdef Py_ssize_t resource
        for resource in range(self.menu.resources):
            self.only[resource] = 1
            self.weigh(box, &self.only[0])
            self.only[resource] = 0
            self.knapsack.pick(box, 0, False)
            if self.knapsack.room() < 0:
                return False
            self.knapsack.trim(box)
        return True

    cdef int reach_target(self, Box* box) except -1 nogil:
        """R is linear in each part, so one gradient at the best corner tests every option."""
        cdef Py_ssize_t choice
        cdef int32_t low, high
        cdef double spare, most
        for choice in range(self.risk.choices):
            self.failed[choice] = self.menu.failed[box.high[choice]]
            self.working[choice] = self.menu.working[box.high[choice]]
        self.risk.evaluate(&self.failed[0], &self.working[0])
        if self.knapsack.most_level > 600:  # no design is known yet, so any would do
            return True
        if not log(self.risk.hazard() + 1e-300) <= self.knapsack.most_level:
            return False
        spare = -expm1(self.risk.hazard() - exp(self.knapsack.most_level))
        self.risk.tangent()
        for choice in range(self.risk.choices):
            low, high = box.low[choice], box.high[choice]
            if low < high and self.risk.steepest[choice] > 0 and not self.risk.clipped:
                most = (self.failed[choice] + spare / self.risk.steepest[choice]) * (1 + 1e-9)
                if most < self.menu.failed[low]:
                    box.low[choice] = max(
                        low,
                        self.menu.reaching(low, high, log(most + 2e-300))
                        - self.menu.is_curve[choice],
                    )
        return True

    cdef int relax(self, Box* box, Py_ssize_t rounds, double haste) except -1 nogil:
        """Stops once the bound seems unable to rise by `haste` times the room that is left."""
        cdef Py_ssize_t round
        cdef double to_gain, miss, price = box.price[0]
        self.confine(box)
        for round in range(rounds):
            self.weigh(box, box.shares)
            self.evaluate(box.point)
            self.risk.tangent()
            self.knapsack.take_plane(box)
            miss = max(-1.0, min(self.miss(box, price), 1.0))
            box.price[0] = price * exp(1.3 * miss)
            price = max(1e-250, min(price * exp(0.4 * miss), 1e250))
            self.knapsack.pick(box, box.price[0], False)
            if not self.cut(box):
                return False
            to_gain = self.advance(box) + 0.5 * box.price[0] * abs(miss)
            if to_gain + self.reweigh(box, 4.0 / (2 + round)) < haste * self.knapsack.room():
                break
        self.weigh(box, box.shares)
        self.knapsack.solve(box, 0.01)
        box.price[0] = max(box.price[0] / 4, min(price, 4 * box.price[0]))
        return self.cut(box)

    cdef void confine(self, Box* box) noexcept nogil:
        cdef Py_ssize_t choice
        cdef double* point
        for choice in range(self.risk.choices):
            point = box.point + choice * self.menu.width
            if point[LOG_FAILED] > self.menu.options[box.low[choice], LOG_FAILED]:
                self.menu.mix(box.low[choice], box.low[choice], 0, point)
            elif point[LOG_FAILED] < self.menu.options[box.high[choice], LOG_FAILED]:
                self.menu.mix(box.high[choice], box.high[choice], 0, point)

    cdef bint cut(self, Box* box) noexcept nogil:
        box.bound[0] = max(box.bound[0], self.knapsack.bound())
        if self.knapsack.room() < 0:
            return False
        self.knapsack.trim(box)
        return True

    cdef double miss(self, Box* box, double price) noexcept nogil:
        """How much more risk the point has than the constraint calls for, in ln H."""
        cdef Py_ssize_t choice
        cdef double spare = self.knapsack.most_cost
        if self.knapsack.for_target:
            return self.risk.level - self.knapsack.most_level
        for choice in range(self.risk.choices):
            spare -= cost_of(self.menu, box.point + choice * self.menu.width, box.shares)
        return spare / price

    cdef void weigh(self, Box* box, const double* shares) noexcept nogil:
        cdef Py_ssize_t choice
        for choice in range(self.risk.choices if self.menu.resources > 1 else 0):
            self.menu.weigh(box.low[choice], box.high[choice], shares)

    cdef int evaluate(self, const double* point) except -1 nogil:
        cdef Py_ssize_t choice
        for choice in range(self.risk.choices):
            self.failed[choice] = exp(point[choice * self.menu.width + LOG_FAILED])
            self.working[choice] = exp(point[choice * self.menu.width + LOG_WORKING])
        return self.risk.evaluate(&self.failed[0], &self.working[0])

    cdef double advance(self, Box* box) noexcept nogil:
        """Moves the point toward the latest pick. Returns how much better that seemed."""
        cdef Py_ssize_t choice
        cdef int32_t best
        cdef double* point
        cdef Weights w
        cdef double stiffness, gap = 0, order = 0  # the mean number of parts in a failure
        for choice in range(self.risk.choices):
            order += self.risk.by_failed[choice]
        for choice in range(self.risk.choices):
            point, w = box.point + choice * self.menu.width, self.knapsack.weights(choice)
            best = self.knapsack.last.options[choice]
            gap += max(
                cost_of(self.menu, point, box.shares) + w.log_failed * point[LOG_FAILED]
                + w.log_working * point[LOG_WORKING] - worth(self.menu, best, w),
                0.0,
            )
            # The parts of a cut set all move at once, so each must allow for the others.
            stiffness = (0.6 + 0.3 * order) * w.log_failed + 1e-300
            self.menu.approach(choice, box.low[choice], box.high[choice], best, w, stiffness, point)
        return gap

    cdef double reweigh(self, Box* box, double rate) noexcept nogil:
        """Shifts weight to the resources that the point overuses. Returns a guess of the gain."""
        cdef Py_ssize_t choice, k
        cdef double used, worst = 0, total = 0
        if self.menu.resources == 1:
            return 0
        for k in range(self.menu.resources):
            used = 0
            for choice in range(self.risk.choices):
                used += box.point[choice * self.menu.width + USES + k]
            used = used / self.knapsack.most_cost - 1
            worst = max(worst, used)
            box.shares[k] = max(box.shares[k] * exp(max(min(8 * rate * used, 1.0), -1.0)), 1e-3)
            total += box.shares[k]
        for k in range(self.menu.resources):
            box.shares[k] /= total
        return self.knapsack.per_cost * self.knapsack.most_cost * worst
