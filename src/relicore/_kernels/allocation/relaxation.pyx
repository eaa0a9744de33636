"""Finds a lower bound for a box, and rules out options on the way.

Any tangent plane of ln H, with any price, gives a bound through the knapsack. This looks for the
plane and price that give the best. Each round takes the plane at the box's point and picks the best
options at the present price. The point then moves toward them, and the price toward the one at
which the constraint holds, as in the method of multipliers. Several resources are merged into one
cost, a surrogate constraint, whose shares shift toward the resources that are overused.

Every round's bound is valid, so nothing rests on convergence. Before the rounds, `narrow` applies
three cheaper tests: of symmetry, of cost alone, and of reliability alone.
"""

cimport cython
from libc.math cimport exp, expm1, log

import numpy as np

from relicore._kernels.allocation.option_table cimport (
    LOG_FAILED, LOG_WORKING, USES, Weights, cost_of, lagrangian
)

# A limit on ln H above this, which is near the logarithm of the largest float, limits nothing.
cdef double UNLIMITED_LOG_H = 600
# The q that a choice can be allowed is widened by this share, so that rounding rules out no option.
cdef double Q_ROUNDING = 1e-9
# The price stays between these, so that it can be divided by and multiplied by.
cdef double MIN_PRICE = 1e-250
cdef double MAX_PRICE = 1e250
# This keeps a logarithm or a divisor away from 0. A table has it in place of a q of 0.
cdef double TINY = 1e-300

# The constants below are tuning. They affect how quickly the bound rises, and never its validity.
# For each unit of violation, the logarithm of the price rises by the first for the round's own
# pick, and by the second for good.
cdef double TRIAL_PRICE_GAIN = 1.3
cdef double LASTING_PRICE_GAIN = 0.4
# The price that a box hands on is within this factor of the best for its last plane.
cdef double PRICE_DRIFT = 4
# The last knapsack is solved to this share of the slack.
cdef double KNAPSACK_ACCURACY = 0.01
# The stiffness of a step, per unit of its slope, is the first plus the second for each part that
# a typical failure of the system involves.
cdef double BASE_STIFFNESS = 0.6
cdef double STIFFNESS_PER_PART = 0.3
# The logarithm of a resource's share moves by this times the rate times its overuse. The share
# stays above the least, from which it can still recover.
cdef double SHARE_GAIN = 8
cdef double LEAST_SHARE = 1e-3


@cython.final
cdef class Relaxation:
    def __init__(self, Knapsack knapsack, twins):
        self.knapsack, self.table, self.system = knapsack, knapsack.table, knapsack.system
        self.twins = twins
        self.failed, self.working = np.zeros((2, self.system.choices))
        self.only = np.zeros(self.table.resources)

    cdef int narrow(self, Box* box) except -1 nogil:
        """Narrow the box by the tests that need no price."""
        return self.order_twins(box) and self.trim_by_cost(box) and self.trim_by_hazard(box)

    cdef bint order_twins(self, Box* box) noexcept nogil:
        """Of designs that differ by a swap, keep the one whose first twin is the more reliable."""
        cdef Py_ssize_t pair, count = self.twins.shape[0]
        cdef const Twins* twin
        # The pairs form chains. Highs are handed forwards along them, and lows backwards.
        for pair in range(count):
            twin = <const Twins*>&self.twins[pair, 0]
            box.high[twin.second] = min(box.high[twin.second], box.high[twin.first] + twin.offset)
            twin = <const Twins*>&self.twins[count - 1 - pair, 0]
            box.low[twin.first] = max(box.low[twin.first], box.low[twin.second] - twin.offset)
        for pair in range(self.system.choices):
            if box.low[pair] > box.high[pair]:
                return False
        return True

    cdef bint trim_by_cost(self, Box* box) noexcept nogil:
        """Drop the options that pass a limit even when every other choice uses the least."""
        cdef Py_ssize_t resource
        for resource in range(self.table.resources):
            self.only[resource] = 1
            self.weigh(box, &self.only[0])
            self.only[resource] = 0
            self.knapsack.pick(box, 0, False)
            if self.knapsack.slack() < 0:
                return False
            self.knapsack.trim(box)
        return True

    cdef int trim_by_hazard(self, Box* box) except -1 nogil:
        """Drop the options that are too unreliable even when every other choice is at its best.

        R is linear in each component, so one gradient at the best corner tests every option.
        """
        cdef Py_ssize_t choice
        cdef int32_t low, high
        cdef double spare, most
        for choice in range(self.system.choices):
            self.failed[choice] = self.table.failed[box.high[choice]]
            self.working[choice] = self.table.working[box.high[choice]]
        self.system.evaluate(&self.failed[0], &self.working[0])
        if self.knapsack.max_log_h > UNLIMITED_LOG_H:  # no design is known yet, so any would do
            return True
        if not log(self.system.hazard() + TINY) <= self.knapsack.max_log_h:
            return False
        # This is the share of the best corner's reliability that may be given up.
        spare = -expm1(self.system.hazard() - exp(self.knapsack.max_log_h))
        self.system.tangent()
        for choice in range(self.system.choices):
            low, high = box.low[choice], box.high[choice]
            if low < high and self.system.steepest[choice] > 0 and not self.system.clipped:
                most = self.failed[choice] + spare / self.system.steepest[choice]
                most *= 1 + Q_ROUNDING
                if most < self.table.failed[low]:
                    box.low[choice] = max(
                        low,
                        self.table.reaching(low, high, log(most + 2 * TINY))
                        - self.table.is_curve[choice],
                    )
        return True

    cdef int relax(self, Box* box, Py_ssize_t rounds, double least_gain) except -1 nogil:
        """Raise the box's bound for at most so many rounds.

        It stops sooner if the bound seems unable to gain `least_gain` times the slack.
        """
        cdef Py_ssize_t round
        cdef double to_gain, violation, price = box.price[0]
        self.confine(box)
        for round in range(rounds):
            self.weigh(box, box.shares)
            self.evaluate(box.point)
            self.system.tangent()
            self.knapsack.take_plane(box)
            violation = max(-1.0, min(self.violation(box, price), 1.0))
            box.price[0] = price * exp(TRIAL_PRICE_GAIN * violation)
            price = max(MIN_PRICE, min(price * exp(LASTING_PRICE_GAIN * violation), MAX_PRICE))
            self.knapsack.pick(box, box.price[0], False)
            if not self.cut(box):
                return False
            to_gain = self.advance(box) + 0.5 * box.price[0] * abs(violation)
            to_gain += self.reweigh(box, 4.0 / (2 + round))  # the steps shrink as the rounds go on
            if to_gain < least_gain * self.knapsack.slack():
                break
        self.weigh(box, box.shares)
        self.knapsack.solve(box, KNAPSACK_ACCURACY)
        box.price[0] = max(box.price[0] / PRICE_DRIFT, min(price, PRICE_DRIFT * box.price[0]))
        return self.cut(box)

    cdef void confine(self, Box* box) noexcept nogil:
        """Bring the box's point within its ranges, which may have narrowed."""
        cdef Py_ssize_t choice
        cdef double* point
        for choice in range(self.system.choices):
            point = box.point + choice * self.table.width
            if point[LOG_FAILED] > self.table.options[box.low[choice], LOG_FAILED]:
                self.table.mix(box.low[choice], box.low[choice], 0, point)
            elif point[LOG_FAILED] < self.table.options[box.high[choice], LOG_FAILED]:
                self.table.mix(box.high[choice], box.high[choice], 0, point)

    cdef bint cut(self, Box* box) noexcept nogil:
        """Apply the latest pick to the box's bound and ranges. Return False if nothing is left."""
        box.bound[0] = max(box.bound[0], self.knapsack.bound())
        if self.knapsack.slack() < 0:
            return False
        self.knapsack.trim(box)
        return True

    cdef double violation(self, Box* box, double price) noexcept nogil:
        """Return by how much the point's ln H is above what the constraint calls for.

        Within a budget, that is the ln H which the unspent money would buy at this price.
        """
        cdef Py_ssize_t choice
        cdef double spare = self.knapsack.max_cost
        if self.knapsack.for_target:
            return self.system.log_h - self.knapsack.max_log_h
        for choice in range(self.system.choices):
            spare -= cost_of(self.table, box.point + choice * self.table.width, box.shares)
        return spare / price

    cdef void weigh(self, Box* box, const double* shares) noexcept nogil:
        cdef Py_ssize_t choice
        for choice in range(self.system.choices if self.table.resources > 1 else 0):
            self.table.weigh(box.low[choice], box.high[choice], shares)

    cdef int evaluate(self, const double* point) except -1 nogil:
        cdef Py_ssize_t choice
        for choice in range(self.system.choices):
            self.failed[choice] = exp(point[choice * self.table.width + LOG_FAILED])
            self.working[choice] = exp(point[choice * self.table.width + LOG_WORKING])
        return self.system.evaluate(&self.failed[0], &self.working[0])

    cdef double advance(self, Box* box) noexcept nogil:
        """Move the point toward the latest pick, and return the gap in the Lagrangian to it."""
        cdef Py_ssize_t choice
        cdef int32_t best
        cdef double* point
        cdef Weights w
        cdef double stiffness, gap = 0, order = 0  # the mean number of parts in a failure
        for choice in range(self.system.choices):
            order += self.system.by_log_q[choice]
        for choice in range(self.system.choices):
            point, w = box.point + choice * self.table.width, self.knapsack.weights(choice)
            best = self.knapsack.last.options[choice]
            gap += max(
                cost_of(self.table, point, box.shares) + w.log_failed * point[LOG_FAILED]
                + w.log_working * point[LOG_WORKING] - lagrangian(self.table, best, w),
                0.0,
            )
            # The parts of a cut set all move at once, so each must allow for the others.
            stiffness = (BASE_STIFFNESS + STIFFNESS_PER_PART * order) * w.log_failed + TINY
            self.table.approach(
                choice, box.low[choice], box.high[choice], best, w, stiffness, point
            )
        return gap

    cdef double reweigh(self, Box* box, double rate) noexcept nogil:
        """Shift weight to the resources that the point overuses, and return a guess of the gain."""
        cdef Py_ssize_t choice, k
        cdef double used, worst = 0, total = 0
        if self.table.resources == 1:
            return 0
        for k in range(self.table.resources):
            used = 0
            for choice in range(self.system.choices):
                used += box.point[choice * self.table.width + USES + k]
            used = used / self.knapsack.max_cost - 1
            worst = max(worst, used)
            box.shares[k] *= exp(max(min(SHARE_GAIN * rate * used, 1.0), -1.0))
            box.shares[k] = max(box.shares[k], LEAST_SHARE)
            total += box.shares[k]
        for k in range(self.table.resources):
            box.shares[k] /= total
        return self.knapsack.per_cost * self.knapsack.max_cost * worst
