"""The best sequence of inspections (Barlow, Hunter and Proschan 1963), with missed failures.

The classical recursion from the first time is unstable. Here `sequential_grid.pyx` finds the best
sequence on a grid, and Newton's method refines all its times together.

Let w be the detection probability, and S the chance that a cycle is still going just before an
inspection. The best time t for it satisfies S - R(t) = f(t)*G, where G is the cost that is added if
that inspection does not end the cycle. Each time affects the later ones only through S, so Newton's
equations are solved in two sweeps. A backward sweep carries the slope and the curvature of the cost
to go, and gives each time its step and its response to a change in S. A forward sweep takes the
steps.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from relicore._kernels.common.double_list cimport Doubles, last, push, resize
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.polynomials cimport derivative
from relicore._kernels.inspection.policy cimport InspectionSolver, Outcome
from relicore._kernels.inspection.sequential_grid cimport SequenceGrid
from relicore._kernels.lifetimes.law cimport UNIFORM
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, density_in, give_up, locate, place, survival_in
)

cdef enum:
    MAX_SWEEPS = 200
    PATIENCE = 30    # the sweeps after which times in the far tail may be left unsettled
    MAX_TRIALS = 60  # of clusters with one inspection more or fewer

cdef double LEAST_LISTED = 1e-13  # the chance of reaching an inspection, for it to be listed
cdef double MOST_UNSETTLED = 1e-9  # the chance of reaching an inspection that is left unsettled
cdef double TABLE_ERROR = 1e-13    # the relative error of the table's integral of R
cdef double ROUNDING = 1e-14       # the share by which another sequence must be cheaper to be kept

# An inspection is listed only if it is this many times likelier to be reached than the end of the
# grid, since cutting the life short there has moved the last times.
cdef double CLEAR_OF_END = 1e5

# A time has settled if its step is within the first share of the time or of its panel's scale, plus
# the second share of the time, which allows for rounding.
cdef double STEP_TOLERANCE = 1e-9, TIME_ROUNDING = 2e-13

# The least chances of reaching a cluster's start and its end, for its count to affect the cost.
cdef double CLUSTER_START = 1e-8, CLUSTER_END = 1e-12
cdef double EQUAL_GAPS = 1e-7  # a smaller relative difference does not make one gap the widest

cdef struct Inspection:
    Py_ssize_t panel        # of the table, in which its time lies
    double going, survival  # S just before it, and R
    double step, response   # its change is step + response*(the change in S)


@cython.final
cdef class Sequential(InspectionSolver):
    cdef SequenceGrid grid
    cdef Doubles kept  # the best times, while others are tried
    cdef Inspection* sequence  # one for each of the times
    cdef Py_ssize_t room
    cdef double unsettled  # S at the first time that is still moving

    def __init__(self, table, per_time, listed):
        super().__init__(table, per_time, listed)
        self.grid = SequenceGrid(table)

    def __dealloc__(self):
        free(self.kept.data)
        free(self.sequence)

    cdef int optimise(self) except -1 nogil:
        cdef double left_out = 0
        if self.table.law.family.kind == UNIFORM and self.detection == 1:
            self.lay_uniform(self.table.law.parameters[0], self.table.law.parameters[1])
            self.unsettled = 0
        else:
            self.grid.plan(self, self.ratio, self.detection, &self.times)
            left_out = self.grid.left_out
            if not self.refine():
                give_up("Newton's method did not settle on the best sequence")
            if self.table.has_density:
                self.try_other_counts()
        self.follow()
        self.outcome.error = (
            TABLE_ERROR * (1 + self.mean / self.cost()) + 10 * left_out + self.unsettled
        )
        return self.list_times(max(LEAST_LISTED, CLEAR_OF_END * left_out, self.unsettled))

    cdef int lay_uniform(self, double low, double high) except -1 nogil:
        """Use the formula for a uniform life: each gap is shorter than the last by the ratio."""
        cdef double span = high - low, k = 0
        cdef double count = ceil((sqrt(1 + 8 * span / self.ratio) - 1) / 2)
        self.spend(100 * count)
        self.times.size = 0
        while k + 1 < count:
            k += 1
            push(&self.times, low + k * span / count + k * (count - k) * self.ratio / 2)
        return push(&self.times, high)

    cdef inline double cost(self) noexcept nogil:
        return self.ratio * self.outcome.inspections + self.outcome.delay

    cdef int follow(self) except -1 nogil:
        """Go through the times, setting each inspection's panel and chances, and the outcome."""
        cdef Py_ssize_t k, count = self.times.size
        cdef double w = self.detection, going = 1, before = 0, inspections = 0, elapsed = 0
        cdef double lost = 0, term, t
        cdef Inspection* due
        self.spend(15 * count)
        if count > self.room:
            self.sequence = <Inspection*>resized(self.sequence, 2 * count, sizeof(Inspection))
            self.room = 2 * count
        for k in range(count):
            due, t = &self.sequence[k], self.times.data[k]
            due.panel, due.going = locate(self.table, t), going
            due.survival = survival_in(&self.table.panels[due.panel], t)
            if t == last(&self.times):
                due.survival = 0
            inspections += going
            term = going * (t - before) - lost  # Kahan's sum, since the mean will cancel most of it
            lost, elapsed = ((elapsed + term) - elapsed) - term, elapsed + term
            going, before = (1 - w) * going + w * due.survival, t
        self.outcome = Outcome(
            self.times.data[0], inspections + going / w,
            max(elapsed - self.table.uptime(before), 0.0), 0,
        )
        return 0

    cdef int refine(self) except -1 nogil:
        """Run Newton's method, and return whether the times that matter have settled."""
        cdef bint sharp_end = self.table.panels[locate(self.table, last(&self.times))].corner
        cdef int sweep
        for sweep in range(MAX_SWEEPS):
            if sharp_end:  # a second inspection there, which may move forward
                push(&self.times, last(&self.times))
            self.follow()
            self.sweep_back()
            self.sweep_forward()
            if self.unsettled < (MOST_UNSETTLED if sweep > PATIENCE else LEAST_LISTED):
                return True
        return False

    cdef void sweep_back(self) noexcept nogil:
        """Give each inspection its step and its response, from the last to the first.

        `slope` and `curvature` are the derivatives by S of the cost to go, and `added` is G.
        """
        cdef double w = self.detection, miss = 1 - w, t, added, gradient, stiffness, coupling
        cdef double slope = last(&self.times) + self.ratio * miss / w, curvature = 0
        cdef double density = 0, tilt = 0, reach = 0
        cdef Py_ssize_t k, final = self.times.size - 1
        cdef Inspection* due
        for k in range(final, -1, -1):
            due, t = &self.sequence[k], self.times.data[k]
            added, gradient = self.ratio + slope - t, due.going - due.survival
            slope = w * t + miss * (self.ratio + slope)
            due.step = due.response = 0
            if k == final or not self.is_free(due, t, added, &density, &tilt, &reach):
                curvature *= miss * miss
                continue
            # The derivatives of the cost by t, by t twice, and by t and S, each divided by w.
            # The second takes G from the equation itself, which is far more stable in a long tail.
            stiffness = 2 * density + w * density * density * curvature
            if density > 0:
                stiffness -= tilt * min(gradient / density, INFINITY if tilt < 0 else added)
            gradient -= density * added
            coupling = 1 - miss * density * curvature
            # Where the cost is not clearly convex in t, it is made so, and no step may outrun
            # `reach`.
            if not stiffness > 0.01 * density:
                stiffness = density + fabs(stiffness)
            stiffness = max(stiffness, fabs(gradient) / reach, 1e-300)
            due.step, due.response = -gradient / stiffness, -coupling / stiffness
            slope += w * coupling * due.step
            curvature = miss * miss * curvature + w * coupling * due.response

    cdef bint is_free(
        self, Inspection* due, double t, double added, double* density, double* tilt, double* reach
    ) noexcept nogil:
        """Say whether a time may move, which at a corner depends on the density to either side.

        If so, it sets the density, its derivative (`tilt`), and the distance over which these hold.
        """
        cdef const Panel* panel = &self.table.panels[due.panel]
        cdef double pull = due.going - due.survival
        if panel.corner and t <= panel.low and not pull < density_in(panel, t) * added:
            if panel.atom or due.panel == 0 or not pull > density_in(panel - 1, t) * added:
                return False
            panel -= 1
            due.panel -= 1
        density[0] = density_in(panel, t)
        tilt[0] = derivative(panel.density, place(panel, t)) / panel.width
        reach[0] = panel.width
        if fabs(tilt[0]) * panel.width < density[0]:
            reach[0] = max(panel.width, min(added, density[0] / fabs(tilt[0])))
        return True

    cdef void sweep_forward(self) noexcept nogil:
        """Move each time, carrying forward the change in S that the earlier moves have made.

        No gap may change by too large a factor, and no time may pass a corner, in one sweep.
        """
        cdef double w = self.detection, end = last(&self.times), change = 0, old = 0, new = 0
        cdef double t, gap, wanted, allowed
        cdef Py_ssize_t k
        cdef const Inspection* due
        cdef const Panel* panel
        self.unsettled = 0
        for k in range(self.times.size):
            due, t = &self.sequence[k], self.times.data[k]
            panel, gap, old = &self.table.panels[due.panel], t - old, t
            wanted = t + due.step + due.response * change
            if due.response:
                allowed = STEP_TOLERANCE * min(t, 100 * panel.width) + TIME_ROUNDING * t
                if not fabs(wanted - t) <= allowed:
                    self.unsettled = max(self.unsettled, due.going)
                wanted = max(min(wanted, new + 2 * gap + self.ratio), new + 0.3 * gap)
                wanted = min(self.before_corner(due.panel, wanted), end)
            new = self.times.data[k] = max(wanted, new)
            change = (1 - w) * change - w * density_in(panel, t) * (new - t)
            if new == end:
                self.times.size = k + 1
                return

    cdef double before_corner(self, Py_ssize_t p, double t) noexcept nogil:
        """Return the time, or the first corner on the way to it from panel p."""
        cdef const Panel* panels = self.table.panels
        while t < panels[p].low:
            if panels[p].corner:
                return panels[p].low
            p -= 1
        while p < self.table.count and t * (1 + 4 * DBL_EPSILON) >= panels[p + 1].low:
            p += 1
            if panels[p].corner:
                return panels[p].low
        return t

    cdef int try_other_counts(self) except -1 nogil:
        """Try one inspection more and one fewer in each cluster, and keep any gain.

        A grid cannot tell apart two sequences that differ by one inspection in a long cluster. A
        cluster ends at a corner, or at a gap that is wider than those beside it.
        """
        cdef Py_ssize_t first = 0, final = 0, change, trials = 0
        self.follow()
        while (
            final < self.times.size and self.sequence[first].going > CLUSTER_START
            and trials < MAX_TRIALS
        ):
            if not self.ends_cluster(final):
                final += 1
                continue
            trials += 1
            change = self.try_count(first, final, 1) or self.try_count(first, final, -1)
            if not change:
                first = final + 1
            final = first
        return 0

    cdef bint ends_cluster(self, Py_ssize_t k) noexcept nogil:
        cdef const double* t = self.times.data
        cdef const Panel* panel = &self.table.panels[self.sequence[k].panel]
        if self.sequence[k].going < CLUSTER_END:
            return False
        if panel.corner and t[k] <= panel.low:
            return True
        if k + 2 >= self.times.size:
            return False
        cdef double gap = (t[k + 1] - t[k]) * (1 - EQUAL_GAPS)
        return gap > t[k + 2] - t[k + 1] and (k == 0 or gap > t[k] - t[k - 1])

    cdef int try_count(self, Py_ssize_t first, Py_ssize_t final, int change) except -1 nogil:
        """Change the number of times in a cluster. Keep that, and say so, if it is cheaper."""
        cdef double cost = self.cost(), unsettled = self.unsettled
        if final + change < first and final == self.times.size - 1:
            return False
        _copy(&self.times, &self.kept)
        _respace(&self.kept, first, final, change, &self.times)
        cdef bint settled = self.refine()
        self.follow()
        if settled and self.cost() < cost - ROUNDING * (cost + self.mean):
            return True
        _copy(&self.kept, &self.times)
        self.unsettled = unsettled
        self.follow()
        return False

    cdef int list_times(self, double least) except -1 nogil:
        """Keep the times that a cycle reaches with a chance above `least`.

        If that takes in the last time, its repeats after a miss are listed too.
        """
        cdef Py_ssize_t k = 0
        while k + 1 < self.times.size and self.sequence[k + 1].going > least:
            k += 1
        cdef double going = (1 - self.detection) * self.sequence[k].going
        cdef bint repeats = k + 1 == self.times.size
        self.times.size = k + 1
        while repeats and going > least and self.times.size < self.listed:
            push(&self.times, last(&self.times))
            going *= 1 - self.detection
        return 0


cdef int _copy(const Doubles* source, Doubles* target) except -1 nogil:
    resize(target, source.size)
    memcpy(target.data, source.data, source.size * sizeof(double))
    return 0


cdef int _respace(
    const Doubles* times, Py_ssize_t first, Py_ssize_t final, int change, Doubles* out
) except -1 nogil:
    """Change how many times lie from `first` to `final`, spreading them as the old ones were.

    `out` must already hold the times before `first`.
    """
    cdef const double* t = times.data
    cdef Py_ssize_t k, below, gaps = final - first + change
    cdef double along
    out.size = first
    if first == final and change > 0:
        push(out, t[first] - 0.1 * (t[first] - (t[first - 1] if first else 0)))
    else:
        for k in range(gaps):
            along = first + <double>k * (final - first) / gaps
            below = <Py_ssize_t>along
            push(out, t[below] + (along - below) * (t[below + 1] - t[below]))
    for k in range(final if gaps >= 0 else final + 1, times.size):
        push(out, t[k])
    return 0
