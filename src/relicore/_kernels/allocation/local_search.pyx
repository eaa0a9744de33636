"""Finds good designs by local search. That proves nothing, but each one found prunes the boxes.

- `improve` is greedy. It changes one choice at a time, judging every change from one gradient,
  first to meet the constraint and then to use up what is spare.
- `descend` moves all the curves at once, by sequential linear programming in a trust region.
- `shake` escapes from a local optimum, by forcing one choice away and repairing the rest.
- `economise` makes a starting design at a corner of the box.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, log
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.allocation.box_queue cimport BoxQueue
from relicore._kernels.allocation.option_table cimport LOG_FAILED, LOG_WORKING, USES

# The limit on ln H is eased by this, which is more than the rounding of a tangent plane.
cdef double MARGIN = 1e-11
# A curve aims this share inside the constraint, so that rounding does not put it outside.
cdef double INSIDE = 1e-10
# A hazard below this counts as none, and so cannot be beaten.
cdef double NO_HAZARD = 1e-280
# This stands for an infinite hazard, so that any design is better than none.
cdef double HUGE = 1e300
# This stands for a q of 0 or less. It is below every q in a table, and has a logarithm.
cdef double BELOW_ANY_Q = 1e-305
# A move must gain this share, or rounding errors could be taken for progress.
cdef double LEAST_GAIN = 1e-9
# A kick must gain this share to start another round of kicks.
cdef double LEAST_KICK_GAIN = 1e-5
# A better design saves a whole step of cost. Only this share is demanded, to allow for rounding.
cdef double NEARLY_A_STEP = 0.999
# A trust region shrinks by the first when a choice turns back, and grows by the second when it
# reaches the edge.
cdef double SHRINK = 0.5
cdef double GROW = 1.3

# These limit the effort of a search. Stopping early can only leave a poorer design.
cdef enum:
    SPARE_MOVES = 8  # in `improve`, beyond one for each choice
    MOVES_AFTER_KICK = 6
    MAX_DESCENT_STEPS = 200
    SMALL_STEP = 3   # options; turning back by no more than this counts as having settled


@cython.final
cdef class LocalSearch:
    def __init__(
        self, Knapsack knapsack, BoxQueue queue, double limit, double tolerance, double cost_step
    ):
        cdef Py_ssize_t choices = knapsack.system.choices
        self.knapsack, self.table, self.system = knapsack, knapsack.table, knapsack.system
        self.for_target, self.has_curves = knapsack.for_target, np.any(self.table.is_curve)
        self.limit, self.tolerance, self.cost_step = limit, tolerance, cost_step
        self.options = np.zeros(choices, dtype=np.int32)
        self.kept_options = self.best_options = np.full(choices, -1, dtype=np.int32)
        self.rows = np.zeros((choices, self.table.width))
        self.kept_rows = self.best_rows = np.zeros((choices, self.table.width))
        self.failed, self.working, self.reach, self.heading = np.zeros((4, choices))
        self.used = np.zeros(self.table.resources)
        self.region = queue.scratch()
        knapsack.max_cost = limit
        knapsack.max_log_h = log(max(limit, NO_HAZARD)) + MARGIN
        self.beat(INFINITY)

    cdef void beat(self, double objective) noexcept nogil:
        """Record a new best objective, so that only designs that beat it are wanted."""
        self.best = objective
        if self.for_target:
            self.knapsack.max_cost = min(
                objective * (1 - self.tolerance), objective - NEARLY_A_STEP * self.cost_step
            ) if objective > 0 else -1
        elif objective > NO_HAZARD:
            self.knapsack.max_log_h = log(objective) - self.tolerance
        else:
            self.knapsack.max_log_h = -HUGE

    cdef void take(self, Py_ssize_t choice, int32_t option) noexcept nogil:
        """Give one choice of the design in hand this option."""
        self.options[choice] = option
        self.failed[choice] = self.table.failed[option]
        self.working[choice] = self.table.working[option]
        memcpy(
            &self.rows[choice, 0], &self.table.options[option, 0], self.table.width * sizeof(double)
        )

    cdef void place(self, Box* box, Py_ssize_t choice, double log_failed) noexcept nogil:
        """Give one choice this ln q, or the nearest that the box and its catalogue allow."""
        cdef int32_t low = box.low[choice], high = box.high[choice]
        cdef int32_t option = self.table.reaching(low, high, log_failed)
        cdef double beyond = log_failed - self.table.options[option, LOG_FAILED]
        self.take(choice, option)
        if option == low or beyond <= 0:
            return
        if self.table.is_curve[choice]:
            self.table.interpolate(option - 1, option, log_failed, &self.rows[choice, 0])
            self.failed[choice], self.working[choice] = exp(log_failed), -expm1(log_failed)
            self.rows[choice, LOG_FAILED] = log_failed
        elif self.table.options[option - 1, LOG_FAILED] - log_failed < beyond:
            self.take(choice, option - 1)

    cdef void round_off(self, Box* box) noexcept nogil:
        """Make the design in hand the nearest real one to the box's point."""
        cdef Py_ssize_t choice
        for choice in range(self.system.choices):
            self.place(box, choice, box.point[choice * self.table.width + LOG_FAILED])

    cdef int assess(self) except -1 nogil:
        """Evaluate the design in hand, keep it if it is the best so far, and say if it was."""
        cdef Py_ssize_t choice, k
        self.system.evaluate(&self.failed[0], &self.working[0])
        self.hazard = self.system.hazard()
        for k in range(self.table.resources):
            self.used[k] = 0
            for choice in range(self.system.choices):
                self.used[k] += self.rows[choice, USES + k]
        if self.for_target:
            self.excess = -expm1(self.limit - self.hazard)
        else:
            self.excess = 0
            for k in range(self.table.resources):
                self.excess += max(self.used[k] - self.limit, 0.0)
        cdef double objective = self.used[0] if self.for_target else min(self.hazard, HUGE)
        if self.excess > 0 or objective >= self.best:
            return False
        self.kept_options[:] = self.options
        self.kept_rows[:, :] = self.rows
        self.beat(objective)
        return True

    cdef int improve(self, Box* box, Py_ssize_t moves=0) except -1 nogil:
        """Make the best single move again and again, and return whether the best design changed."""
        cdef Py_ssize_t choice
        cdef Move move
        cdef bint improved = self.assess()
        for _ in range(moves or SPARE_MOVES + self.system.choices):
            self.system.tangent()
            move = Move(-1, 0, 0, INFINITY)
            for choice in range(self.system.choices):
                self.best_move(box, choice, &move)
            self.system.pacer.effort += self.table.visits // 2
            self.table.visits = 0
            if move.choice < 0:
                break
            self.make(box, &move)
            improved |= self.assess()
        return improved

    cdef void best_move(self, Box* box, Py_ssize_t choice, Move* move) noexcept nogil:
        """Replace the move if this choice has a better one."""
        cdef int32_t option, low = box.low[choice], high = box.high[choice]
        cdef double score
        cdef double[USES + 1] row
        if low < high and self.table.is_curve[choice]:
            self.table.interpolate(low, high, self.tight_point(box, choice), row)
            score = self.score(choice, exp(row[LOG_FAILED]), row)
            if score < move.score:
                move[0] = Move(choice, -1, row[LOG_FAILED], score)
            self.table.visits += 20
        elif low < high:
            for option in range(low, high + 1):
                score = self.score(
                    choice, self.table.failed[option], &self.table.options[option, 0]
                )
                if score < move.score:
                    move[0] = Move(choice, option, 0, score)
            self.table.visits += 3 * (high - low + 1)

    cdef double tight_point(self, Box* box, Py_ssize_t choice) noexcept nogil:
        """Return the ln q at which this curve alone would just meet the constraint."""
        cdef double failed, cost, share
        cdef int32_t middle, low = box.low[choice], high = box.high[choice]
        if self.for_target:
            if self.system.slopes[choice] <= 0:
                return 0
            failed = -expm1(self.hazard - self.limit * (1 - INSIDE)) / self.system.slopes[choice]
            return log(max(self.failed[choice] + failed, BELOW_ANY_Q))
        cost = self.rows[choice, USES] + self.limit * (1 - INSIDE) - self.used[0]
        if cost >= self.table.costs[high] or cost < self.table.costs[low]:
            return 0 if cost < self.table.costs[low] else -INFINITY
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.table.costs[middle] <= cost else (low, middle)
        share = (cost - self.table.costs[low]) / (self.table.costs[high] - self.table.costs[low])
        return (
            (1 - share) * self.table.options[low, LOG_FAILED]
            + share * self.table.options[high, LOG_FAILED]
        )

    cdef double score(self, Py_ssize_t choice, double failed, const double* row) noexcept nogil:
        """Rate a change to one choice. Lower is better, and infinity means that it is of no use.

        Outside the constraint, the score is the rise in the objective for each unit of excess that
        is removed. Inside it, the score is the change in the objective.
        """
        cdef Py_ssize_t k
        # This is the share of the system's reliability that the change would lose.
        cdef double loss = self.system.slopes[choice] * (failed - self.failed[choice])
        cdef double change = loss, excess = 0, least = LEAST_GAIN * self.hazard
        if self.for_target:
            change, least = row[USES] - self.rows[choice, USES], LEAST_GAIN * self.used[0]
            excess = self.excess + (1 - self.excess) * loss
        else:
            for k in range(self.table.resources):
                excess += max(
                    self.used[k] + row[USES + k] - self.rows[choice, USES + k] - self.limit, 0.0
                )
        if self.excess <= 0:
            return change if excess <= 0 and change < -least else INFINITY
        if excess >= self.excess * (1 - LEAST_GAIN):
            return INFINITY
        return change / (self.excess - max(excess, 0.0))

    cdef void make(self, Box* box, Move* move) noexcept nogil:
        if move.option < 0:
            self.place(box, move.choice, move.log_failed)
        else:
            self.take(move.choice, move.option)

    cdef int shake(self, Box* box) except -1 nogil:
        """Force one choice at a time away from the best design, while that leads to a better."""
        cdef Py_ssize_t choice = 0, in_vain = 0
        cdef int32_t now, far, low, high
        while in_vain < self.system.choices and self.kept_options[0] >= 0:
            now, low, high = self.kept_options[choice], box.low[choice], box.high[choice]
            far = high - low if self.table.is_curve[choice] else 1
            in_vain += 1
            if (now > low and self.kick(box, choice, max(low, now - far))) or (
                now < high and self.kick(box, choice, min(high, now + far))
            ):
                in_vain = 0
            choice = (choice + 1) % self.system.choices
        return 0

    cdef int kick(self, Box* box, Py_ssize_t choice, int32_t option) except -1 nogil:
        """Hold one choice of the best design at an option, repair the rest, and say if it paid."""
        cdef Py_ssize_t other
        for other in range(self.system.choices):
            self.region.low[other], self.region.high[other] = box.low[other], box.high[other]
            if self.table.is_curve[other]:
                self.place(box, other, self.kept_rows[other, LOG_FAILED])
            else:
                self.take(other, self.kept_options[other])
        self.region.low[choice] = self.region.high[choice] = option
        self.take(choice, option)
        cdef double before = self.best
        self.improve(&self.region, MOVES_AFTER_KICK)
        return self.best < before * (1 - LEAST_KICK_GAIN)

    cdef int economise(self, Box* box, const int32_t* order) except -1 nogil:
        """Make a design at a corner of the box, by moving each choice as far as it can in turn.

        For a target it starts from the most reliable design, and for a budget from the cheapest.
        That ends with about one path good and the rest cheap, which is what concave costs favour.
        """
        cdef Py_ssize_t choice, turn
        cdef Move move
        for choice in range(self.system.choices):
            self.take(choice, box.high[choice] if self.for_target else box.low[choice])
        for turn in range(self.system.choices):
            self.assess()
            self.system.tangent()
            move = Move(-1, 0, 0, INFINITY)
            self.best_move(box, order[turn], &move)
            if move.choice >= 0:
                self.make(box, &move)
        return 0

    cdef int descend(self, Box* box, double share) except -1 nogil:
        """Move along the curves to a local optimum, by solving knapsacks in a trust region.

        A choice's reach starts at a share of its range, and shrinks each time that it turns back.
        """
        cdef Py_ssize_t choice, width = self.table.width
        cdef Box* region = &self.region
        cdef int32_t option, reach
        cdef double step
        cdef bint moving = self.has_curves
        region.price[0] = box.price[0]
        for choice in range(self.system.choices):
            self.reach[choice] = share * (box.high[choice] - box.low[choice])
            self.heading[choice] = 0
        for _ in range(MAX_DESCENT_STEPS):
            if not moving:
                break
            for choice in range(self.system.choices):
                option, reach = self.options[choice], <int32_t>self.reach[choice] + 1
                region.low[choice] = region.high[choice] = option
                if self.table.is_curve[choice]:
                    region.low[choice] = max(box.low[choice], option - reach - 1)
                    region.high[choice] = min(box.high[choice], option + reach)
                region.point[choice * width + LOG_FAILED] = self.rows[choice, LOG_FAILED]
                region.point[choice * width + LOG_WORKING] = self.rows[choice, LOG_WORKING]
            self.system.evaluate(&self.failed[0], &self.working[0])
            self.system.tangent()
            self.knapsack.take_plane(region)
            self.knapsack.solve(region, 0)
            moving = False
            for choice in range(self.system.choices):
                if region.low[choice] < region.high[choice]:
                    option = self.options[choice]
                    self.place(region, choice, self.knapsack.solution[choice])
                    step = self.options[choice] - option
                    moving |= abs(step) > SMALL_STEP or (
                        step * self.heading[choice] >= 0 and abs(step) > 1
                    )
                    if step * self.heading[choice] < 0:
                        self.reach[choice] = SHRINK * min(self.reach[choice], abs(step))
                    elif abs(step) >= self.reach[choice]:
                        self.reach[choice] *= GROW
                    self.heading[choice] = step
        return self.improve(box)
