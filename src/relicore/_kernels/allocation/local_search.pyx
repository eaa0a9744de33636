"""Local searches for good designs. They prove nothing, but each one found prunes the search."""

cimport cython
from libc.math cimport INFINITY, exp, expm1, log
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.allocation.box_queue cimport Boxes
from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, USES

cdef double MARGIN = 1e-11  # of ln H, more than the rounding of a tangent plane
cdef double INSIDE = 1e-10  # how far within the constraint a curve aims, as a share of it
cdef double NO_HAZARD = 1e-280


@cython.final
cdef class Designs:
    def __init__(
        self, Knapsack knapsack, Boxes boxes, double limit, double tolerance, double grain
    ):
        cdef Py_ssize_t choices = knapsack.risk.choices
        self.knapsack, self.menu, self.risk = knapsack, knapsack.menu, knapsack.risk
        self.for_target, self.has_curves = knapsack.for_target, np.any(self.menu.is_curve)
        self.limit, self.tolerance, self.grain = limit, tolerance, grain
        self.options = np.zeros(choices, dtype=np.int32)
        self.kept_options = self.best_options = np.full(choices, -1, dtype=np.int32)
        self.rows = np.zeros((choices, self.menu.width))
        self.kept_rows = self.best_rows = np.zeros((choices, self.menu.width))
        self.failed, self.working, self.reach, self.heading = np.zeros((4, choices))
        self.used = np.zeros(self.menu.resources)
        self.region = boxes.scratch()
        knapsack.most_cost = limit
        knapsack.most_level = log(max(limit, NO_HAZARD)) + MARGIN
        self.beat(INFINITY)

    cdef void beat(self, double objective) noexcept nogil:
        """From now on only what is better than this is wanted."""
        self.best = objective
        if self.for_target:
            self.knapsack.most_cost = min(
                objective * (1 - self.tolerance), objective - 0.999 * self.grain
            ) if objective > 0 else -1
        elif objective > NO_HAZARD:
            self.knapsack.most_level = log(objective) - self.tolerance
        else:
            self.knapsack.most_level = -1e300

    cdef void take(self, Py_ssize_t choice, int32_t option) noexcept nogil:
        self.options[choice] = option
        self.failed[choice] = self.menu.failed[option]
        self.working[choice] = self.menu.working[option]
        memcpy(
            &self.rows[choice, 0], &self.menu.options[option, 0], self.menu.width * sizeof(double)
        )

    cdef void place(self, Box* box, Py_ssize_t choice, double log_failed) noexcept nogil:
        """As near to this reliability as the box allows."""
        cdef int32_t low = box.low[choice], high = box.high[choice]
        cdef int32_t option = self.menu.reaching(low, high, log_failed)
        cdef double beyond = log_failed - self.menu.options[option, LOG_FAILED]
        self.take(choice, option)
        if option == low or beyond <= 0:
            return
        if self.menu.is_curve[choice]:
            self.menu.interpolate(option - 1, option, log_failed, &self.rows[choice, 0])
            self.failed[choice], self.working[choice] = exp(log_failed), -expm1(log_failed)
            self.rows[choice, LOG_FAILED] = log_failed
        elif self.menu.options[option - 1, LOG_FAILED] - log_failed < beyond:
            self.take(choice, option - 1)

    cdef void round_off(self, Box* box) noexcept nogil:
        cdef Py_ssize_t choice
        for choice in range(self.risk.choices):
            self.place(box, choice, box.point[choice * self.menu.width + LOG_FAILED])

    cdef int assess(self) except -1 nogil:
        """Works out the design in hand, keeps it if it is the best so far, and says if it was."""
        cdef Py_ssize_t choice, k
        self.risk.evaluate(&self.failed[0], &self.working[0])
        self.hazard = self.risk.hazard()
        for k in range(self.menu.resources):
            self.used[k] = 0
            for choice in range(self.risk.choices):
                self.used[k] += self.rows[choice, USES + k]
        if self.for_target:
            self.excess = -expm1(self.limit - self.hazard)
        else:
            self.excess = 0
            for k in range(self.menu.resources):
                self.excess += max(self.used[k] - self.limit, 0.0)
        cdef double objective = self.used[0] if self.for_target else min(self.hazard, 1e300)
        if self.excess > 0 or objective >= self.best:
            return False
        self.kept_options[:] = self.options
        self.kept_rows[:, :] = self.rows
        self.beat(objective)
        return True

    cdef int mend(self, Box* box, Py_ssize_t moves=0) except -1 nogil:
        """Changes one choice at a time: to meet the constraint, then to use up what is spare."""
        cdef Py_ssize_t choice
        cdef Move move
        cdef bint improved = self.assess()
        for _ in range(moves or 8 + self.risk.choices):
            self.risk.tangent()
            move = Move(-1, 0, 0, INFINITY)
            for choice in range(self.risk.choices):
                self.best_move(box, choice, &move)
            self.risk.pacer.effort += self.menu.visits // 2
            self.menu.visits = 0
            if move.choice < 0:
                break
            self.make(box, &move)
            improved |= self.assess()
        return improved

    cdef void best_move(self, Box* box, Py_ssize_t choice, Move* move) noexcept nogil:
        """Replaces the move if this choice has a better one."""
        cdef int32_t option, low = box.low[choice], high = box.high[choice]
        cdef double score
        cdef double[USES + 1] row
        if low < high and self.menu.is_curve[choice]:
            self.menu.interpolate(low, high, self.landing(box, choice), row)
            score = self.score(choice, exp(row[LOG_FAILED]), row)
            if score < move.score:
                move[0] = Move(choice, -1, row[LOG_FAILED], score)
            self.menu.visits += 20
        elif low < high:
            for option in range(low, high + 1):
                score = self.score(choice, self.menu.failed[option], &self.menu.options[option, 0])
                if score < move.score:
                    move[0] = Move(choice, option, 0, score)
            self.menu.visits += 3 * (high - low + 1)

    cdef double landing(self, Box* box, Py_ssize_t choice) noexcept nogil:
        """The ln q at which this curve alone would just meet the constraint."""
        cdef double failed, cost, share
        cdef int32_t middle, low = box.low[choice], high = box.high[choice]
        if self.for_target:
            if self.risk.slopes[choice] <= 0:
                return 0
            failed = -expm1(self.hazard - self.limit * (1 - INSIDE)) / self.risk.slopes[choice]
            return log(max(self.failed[choice] + failed, 1e-305))
        cost = self.rows[choice, USES] + self.limit * (1 - INSIDE) - self.used[0]
        if cost >= self.menu.costs[high] or cost < self.menu.costs[low]:
            return 0 if cost < self.menu.costs[low] else -INFINITY
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.menu.costs[middle] <= cost else (low, middle)
        share = (cost - self.menu.costs[low]) / (self.menu.costs[high] - self.menu.costs[low])
        return (
            (1 - share) * self.menu.options[low, LOG_FAILED]
            + share * self.menu.options[high, LOG_FAILED]
        )

    cdef double score(self, Py_ssize_t choice, double failed, const double* row) noexcept nogil:
        """What a change costs for each unit of excess that it removes; or, with none, just that."""
        cdef Py_ssize_t k
        cdef double loss = self.risk.slopes[choice] * (failed - self.failed[choice])  # of R
        cdef double change = loss, excess = 0, least = 1e-9 * self.hazard
        if self.for_target:
            change, least = row[USES] - self.rows[choice, USES], 1e-9 * self.used[0]
            excess = self.excess + (1 - self.excess) * loss
        else:
            for k in range(self.menu.resources):
                excess += max(
                    self.used[k] + row[USES + k] - self.rows[choice, USES + k] - self.limit, 0.0
                )
        if self.excess <= 0:
            return change if excess <= 0 and change < -least else INFINITY
        if excess >= self.excess * (1 - 1e-9):
            return INFINITY
        return change / (self.excess - max(excess, 0.0))

    cdef void make(self, Box* box, Move* move) noexcept nogil:
        if move.option < 0:
            self.place(box, move.choice, move.log_failed)
        else:
            self.take(move.choice, move.option)

    cdef int shake(self, Box* box) except -1 nogil:
        """Forces one choice at a time away from the best design, while that leads to a better."""
        cdef Py_ssize_t choice = 0, in_vain = 0
        cdef int32_t now, far, low, high
        while in_vain < self.risk.choices and self.kept_options[0] >= 0:
            now, low, high = self.kept_options[choice], box.low[choice], box.high[choice]
            far = high - low if self.menu.is_curve[choice] else 1
            in_vain += 1
            if (now > low and self.kick(box, choice, max(low, now - far))) or (
                now < high and self.kick(box, choice, min(high, now + far))
            ):
                in_vain = 0
            choice = (choice + 1) % self.risk.choices
        return 0

    cdef int kick(self, Box* box, Py_ssize_t choice, int32_t option) except -1 nogil:
        cdef Py_ssize_t other
        for other in range(self.risk.choices):
            self.region.low[other], self.region.high[other] = box.low[other], box.high[other]
            if self.menu.is_curve[other]:
                self.place(box, other, self.kept_rows[other, LOG_FAILED])
            else:
                self.take(other, self.kept_options[other])
        self.region.low[choice] = self.region.high[choice] = option
        self.take(choice, option)
        cdef double before = self.best
        self.mend(&self.region, 6)
        return self.best < before * (1 - 1e-5)

    cdef int economise(self, Box* box, const int32_t* order) except -1 nogil:
        """From the best of everything, gives up what it can of each choice in turn.

        That ends at a corner with about one path good and the rest cheap, as concave costs favour.
        """
        cdef Py_ssize_t choice, turn
        cdef Move move
        for choice in range(self.risk.choices):
            self.take(choice, box.high[choice] if self.for_target else box.low[choice])
        for turn in range(self.risk.choices):
            self.assess()
            self.risk.tangent()
            move = Move(-1, 0, 0, INFINITY)
            self.best_move(box, order[turn], &move)
            if move.choice >= 0:
                self.make(box, &move)
        return 0

    cdef int descend(self, Box* box, double share) except -1 nogil:
        """Moves along the curves to a local optimum, by a knapsack within a region of trust.

        A choice's reach starts at a share of its range, and shrinks each time that it turns back.
        """
        cdef Py_ssize_t choice, width = self.menu.width
        cdef Box* region = &self.region
        cdef int32_t option, reach
        cdef double step
        cdef bint moving = self.has_curves
        region.price[0] = box.price[0]
        for choice in range(self.risk.choices):
            self.reach[choice] = share * (box.high[choice] - box.low[choice])
            self.heading[choice] = 0
        for _ in range(200):
            if not moving:
                break
            for choice in range(self.risk.choices):
                option, reach = self.options[choice], <int32_t>self.reach[choice] + 1
                region.low[choice] = region.high[choice] = option
                if self.menu.is_curve[choice]:
                    region.low[choice] = max(box.low[choice], option - reach - 1)
                    region.high[choice] = min(box.high[choice], option + reach)
                region.point[choice * width + LOG_FAILED] = self.rows[choice, LOG_FAILED]
                region.point[choice * width + LOG_WORKING] = self.rows[choice, LOG_WORKING]
            self.risk.evaluate(&self.failed[0], &self.working[0])
            self.risk.tangent()
            self.knapsack.take_plane(region)
            self.knapsack.solve(region, 0)
            moving = False
            for choice in range(self.risk.choices):
                if region.low[choice] < region.high[choice]:
                    option = self.options[choice]
                    self.place(region, choice, self.knapsack.solution[choice])
                    step = self.options[choice] - option
                    moving |= abs(step) > 3 or (
                        step * self.heading[choice] >= 0 and abs(step) > 1
                    )
                    if step * self.heading[choice] < 0:
                        self.reach[choice] = 0.5 * min(self.reach[choice], abs(step))
                    elif abs(step) >= self.reach[choice]:
                        self.reach[choice] *= 1.3
                    self.heading[choice] = step
        return self.mend(box)
