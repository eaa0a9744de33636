"""The best sequence of inspections (Barlow, Hunter and Proschan 1963), with missed failures.

The classical recursion from the first time is unstable. Here the planner's sequence is refined
by Newton's method on all the times together. In the planner's notation the best times satisfy
S - R(t) = f(t)*G, where G is the cost that is added if an inspection at t does not end the cycle.
A backward sweep carries the slope and the curvature of the cost to go, and gives each time its
step and its response to a change in S. A forward sweep takes the steps.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy

from relicore._kernels.common.double_list cimport Doubles, last, push, resize
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.polynomials cimport derivative
from relicore._kernels.inspection.policy cimport Inspection, Outcome
from relicore._kernels.inspection.sequential_grid cimport Planner
from relicore._kernels.lifetimes.law cimport UNIFORM
from relicore._kernels.lifetimes.survival_table cimport (
    Panel, density_in, give_up, locate, place, survival_in
)

cdef enum:
    MAX_SWEEPS = 200
    MAX_TRIALS = 60

cdef double LEAST_LISTED = 1e-13  # the chance of reaching an inspection, for it to be listed
cdef double MOST_UNSETTLED = 1e-9

cdef struct Stop:  # one inspection
    Py_ssize_t panel
    double going, survival  # S just before it, and R
    double step, response   # its change is step + response*(the change in S)


@cython.final
cdef class Sequential(Inspection):
    cdef Planner planner
    cdef Doubles kept
    cdef Stop* stops
    cdef Py_ssize_t room
    cdef double unsettled  # S at the first time that is still moving

    def __init__(self, table, per_time, listed):
        super().__init__(table, per_time, listed)
        self.planner = Planner(table)

    def __dealloc__(self):
        free(self.kept.data)
        free(self.stops)

    cdef int optimise(self) except -1 nogil:
        cdef double left_out = 0
        if self.table.law.family.kind == UNIFORM and self.detection == 1:
            self.lay_uniform(self.table.law.parameters[0], self.table.law.parameters[1])
            self.unsettled = 0
        else:
            self.planner.plan(self, self.ratio, self.detection, &self.times)
            left_out = self.planner.left_out
            if not self.refine():
                give_up("Newton's method did not settle on the best sequence")
            if self.table.has_density:
                self.try_other_counts()
        self.follow()
        self.outcome.error = 1e-13 * (1 + self.mean / self.cost()) + 10 * left_out + self.unsettled
        return self.list_times(max(LEAST_LISTED, 1e5 * left_out, self.unsettled))

    cdef int lay_uniform(self, double low, double high) except -1 nogil:
        """Each gap is shorter than the one before by the cost ratio."""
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
        """Sets each stop's place and chances, and the outcome."""
        cdef Py_ssize_t k, count = self.times.size
        cdef double w = self.detection, going = 1, before = 0, inspections = 0, elapsed = 0
        cdef double lost = 0, term, t
        cdef Stop* stop
        self.spend(15 * count)
        if count > self.room:
            self.stops = <Stop*>resized(self.stops, 2 * count, sizeof(Stop))
            self.room = 2 * count
        for k in range(count):
            stop, t = &self.stops[k], self.times.data[k]
            stop.panel, stop.going = locate(self.table, t), going
            stop.survival = survival_in(&self.table.panels[stop.panel], t)
            if t == last(&self.times):
                stop.survival = 0
            inspections += going
            term = going * (t - before) - lost  # Kahan's sum, since the mean will cancel most of it
            lost, elapsed = ((elapsed + term) - elapsed) - term, elapsed + term
            going, before = (1 - w) * going + w * stop.survival, t
        self.outcome = Outcome(
            self.times.data[0], inspections + going / w,
            max(elapsed - self.table.uptime(before), 0.0), 0,
        )
        return 0

    cdef int refine(self) except -1 nogil:
        """Returns whether the times that matter have settled."""
        cdef bint sharp_end = self.table.panels[locate(self.table, last(&self.times))].corner
        cdef int sweep
        for sweep in range(MAX_SWEEPS):
            if sharp_end:  # a second inspection there, which may move forward
                push(&self.times, last(&self.times))
            self.follow()
            self.sweep_back()
            self.sweep_forward()
            if self.unsettled < LEAST_LISTED or sweep > 30 and self.unsettled < MOST_UNSETTLED:
                return True
        return False

    cdef void sweep_back(self) noexcept nogil:
        cdef double w = self.detection, miss = 1 - w, t, added, gradient, stiffness, coupling
        cdef double slope = last(&self.times) + self.ratio * miss / w, curvature = 0
        cdef double density = 0, tilt = 0, reach = 0
        cdef Py_ssize_t k, final = self.times.size - 1
        cdef Stop* stop
        for k in range(final, -1, -1):
            stop, t = &self.stops[k], self.times.data[k]
            added, gradient = self.ratio + slope - t, stop.going - stop.survival
            slope = w * t + miss * (self.ratio + slope)
            stop.step = stop.response = 0
            if k == final or not self.is_free(stop, t, added, &density, &tilt, &reach):
                curvature *= miss * miss
                continue
            # The derivatives of the cost by t, by t twice, and by t and S, each divided by w.
            # The second takes G from the equation itself, which is far more stable in a long tail.
            stiffness = 2 * density + w * density * density * curvature
            if density > 0:
                stiffness -= tilt * min(gradient / density, INFINITY if tilt < 0 else added)
            gradient -= density * added
            coupling = 1 - miss * density * curvature
            if not stiffness > 0.01 * density:
                stiffness = density + fabs(stiffness)
            stiffness = max(stiffness, fabs(gradient) / reach, 1e-300)
            stop.step, stop.response = -gradient / stiffness, -coupling / stiffness
            slope += w * coupling * stop.step
            curvature = miss * miss * curvature + w * coupling * stop.response

    cdef bint is_free(
        self, Stop* stop, double t, double added, double* density, double* tilt, double* reach
    ) noexcept nogil:
        """Whether a time may move, which at a corner depends on the density to either side.

        If so it gives the density, its derivative, and the distance over which these hold.
        """
        cdef const Panel* panel = &self.table.panels[stop.panel]
        cdef double pull = stop.going - stop.survival
        if panel.corner and t <= panel.low and not pull < density_in(panel, t) * added:
            if panel.atom or stop.panel == 0 or not pull > density_in(panel - 1, t) * added:
                return False
            panel -= 1
            stop.panel -= 1
        density[0] = density_in(panel, t)
        tilt[0] = derivative(panel.density, place(panel, t)) / panel.width
        reach[0] = panel.width
        if fabs(tilt[0]) * panel.width < density[0]:
            reach[0] = max(panel.width, min(added, density[0] / fabs(tilt[0])))
        return True

    cdef void sweep_forward(self) noexcept nogil:
        """No gap may change by too large a factor, and no time may pass a corner, in one sweep."""
        cdef double w = self.detection, end = last(&self.times), change = 0, old = 0, new = 0
        cdef double t, gap, wanted
        cdef Py_ssize_t k
        cdef const Stop* stop
        cdef const Panel* panel
        self.unsettled = 0
        for k in range(self.times.size):
            stop, t = &self.stops[k], self.times.data[k]
            panel, gap, old = &self.table.panels[stop.panel], t - old, t
            wanted = t + stop.step + stop.response * change
            if stop.response:
                if not fabs(wanted - t) <= 1e-9 * min(t, 100 * panel.width) + 2e-13 * t:
                    self.unsettled = max(self.unsettled, stop.going)
                wanted = max(min(wanted, new + 2 * gap + self.ratio), new + 0.3 * gap)
                wanted = min(self.before_corner(stop.panel, wanted), end)
            new = self.times.data[k] = max(wanted, new)
            change = (1 - w) * change - w * density_in(panel, t) * (new - t)
            if new == end:
                self.times.size = k + 1
                return

    cdef double before_corner(self, Py_ssize_t p, double t) noexcept nogil:
        """The time, or the first corner on the way to it from panel p."""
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
        """A grid cannot tell apart two sequences that differ by one inspection in a long cluster.

        So each cluster, up to a corner or a widest gap, tries one more and one fewer.
        """
        cdef Py_ssize_t first = 0, final = 0, change, trials = 0
        self.follow()
        while final < self.times.size and self.stops[first].going > 1e-8 and trials < MAX_TRIALS:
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
        cdef const Panel* panel = &self.table.panels[self.stops[k].panel]
        if self.stops[k].going < 1e-12:
            return False
        if panel.corner and t[k] <= panel.low:
            return True
        if k + 2 >= self.times.size:
            return False
        cdef double gap = (t[k + 1] - t[k]) * (1 - 1e-7)
        return gap > t[k + 2] - t[k + 1] and (k == 0 or gap > t[k] - t[k - 1])

    cdef int try_count(self, Py_ssize_t first, Py_ssize_t final, int change) except -1 nogil:
        """Keeps the changed sequence, and says so, if it is cheaper."""
        cdef double cost = self.cost(), unsettled = self.unsettled
        if final + change < first and final == self.times.size - 1:
            return False
        _copy(&self.times, &self.kept)
        _respace(&self.kept, first, final, change, &self.times)
        cdef bint settled = self.refine()
        self.follow()
        if settled and self.cost() < cost - 1e-14 * (cost + self.mean):
            return True
        _copy(&self.kept, &self.times)
        self.unsettled = unsettled
        self.follow()
        return False

    cdef int list_times(self, double least) except -1 nogil:
        """Those that a cycle has some chance of reaching, with the repeats at the end."""
        cdef Py_ssize_t k = 0
        while k + 1 < self.times.size and self.stops[k + 1].going > least:
            k += 1
        cdef double going = (1 - self.detection) * self.stops[k].going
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
    """The times with a different number from `first` to `final`, spread as the old ones were."""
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
