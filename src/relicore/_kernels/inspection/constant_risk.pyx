"""Inspection at equal steps of cumulative hazard H (Munford and Shahani 1972).

Inspection k is at the time t_k where H reaches k steps. With detection probability w, the chance
that a cycle outlasts it is S_k = (1 - w)*S_(k-1) + w*R(t_k). N is the sum of S_k, and D the sum of
S_k times the next gap, less the mean life. The terms fall geometrically, so the sums run until they
are negligible, and the mean is taken only as far as they ran. The best step comes from the global
search of `policy.pyx`, with H as its clock.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p, sqrt

from relicore._kernels.common.double_list cimport last, push
from relicore._kernels.common.polynomials cimport polynomial
from relicore._kernels.inspection.policy cimport GlobalSearch, InspectionSolver, Outcome
from relicore._kernels.lifetimes.law cimport EXPONENTIAL, WEIBULL, continuous_hazard
from relicore._kernels.lifetimes.roots cimport Point
from relicore._kernels.lifetimes.survival_table cimport Panel, give_up

cdef enum:
    PIECES = 4  # of a panel, between marks

cdef double LARGEST_STEP = 45  # after which nothing is left for a second inspection
cdef double LEAST_STEP = 1e-6  # which takes 30 million terms
cdef double LEAST_LISTED = 1e-13  # the chance of reaching an inspection, for it to be listed
cdef double WIDEST_STEP = 0.85    # as a ratio of settings, where no feature asks for a shorter one
cdef double LAST_FEATURE = 24     # the H past which too few units survive for a feature to matter
cdef double LAST_TERM = 1e-14     # the share of the cost at which the sums stop
cdef double TABLE_ERROR = 1e-13   # the relative error of the table's times and integrals
cdef double FAINT = 1e-18         # a survival that the table does not resolve, so the law is asked
cdef double LAST_CHANGE = 1e-8    # in Newton's method, whose next error is about its square

# A mark is kept only if it is past the last by more than these, the first being relative. The
# search could not step between two closer ones.
cdef double MARK_SHARE = 1e-11, MARK_GAP = 1e-9

# Half the distance by which the search steps below a corner, so that its two trials straddle it.
cdef double CORNER_SHIFT = 5e-13

# Smaller steps are of no interest once their inspections alone cost within this share of the bound,
# or within the rounding of the mean.
cdef double BOUND_SLACK = 1e-10, MEAN_ROUNDING = 1e-14

cdef struct Inspection:
    double time, survival
    double slope  # the derivative of the time by the cumulative hazard; 0 at an atom


cdef class ConstantRisk(GlobalSearch):
    cdef Py_ssize_t panel  # where the last inspection fell, and how far into it
    cdef double place
    cdef bint listing  # the times are wanted, which they are not during the search

    cdef int prepare(self, Py_ssize_t member) except -1 nogil:
        cdef const Panel* panel
        cdef Py_ssize_t p, piece
        cdef double level
        if not InspectionSolver.prepare(self, member):
            return 0
        self.marks.size, self.corners.size, self.widest_step = 0, 0, WIDEST_STEP
        push(&self.marks, 0)
        for p in range(self.table.count + 1):
            panel = &self.table.panels[p]
            if panel.corner:
                self.add_corner(_level(panel, -panel.atom))
                self.add_corner(_level(panel, 0))
            for piece in range(1, PIECES + 1):
                level = _level(panel, polynomial(panel.mass, <double>piece / PIECES))
                if last(&self.marks) * (1 + MARK_SHARE) + MARK_GAP < level < LAST_FEATURE:
                    push(&self.marks, level)
        return 0

    cdef int add_corner(self, double level) except -1 nogil:
        """Note a corner, by its H."""
        level *= 1 + CORNER_SHIFT
        if 0 < level < LAST_FEATURE and not (self.corners.size and last(&self.corners) == level):
            push(&self.corners, level)
        return 0

    cdef int optimise(self) except -1 nogil:
        cdef Point guess
        self.best = self.cheapest = Point(0, INFINITY, 0)
        self.bound, self.listing = INFINITY, False
        self.visit(min(sqrt(self.ratio / self.mean / (1 / self.detection - 0.5)), 1.0), &guess)
        # The first inspection cannot come later than the mean life plus the whole cost.
        cdef double latest = 1.001 * (self.mean + self.bound)
        cdef double top = self.table.law.family.cumulative_hazard(&self.table.law, latest)
        self.descend(min(top, LARGEST_STEP))
        cdef bint only_at_end = self.winner() == LARGEST_STEP and self.table.bounded
        return self.assess(INFINITY if only_at_end else self.winner())

    cdef double next_candidate(self, const Point* point) noexcept nogil:
        """End the search once inspections alone pass the bound, as a smaller step makes more."""
        cdef double later = self.outcome.inspections - 1 / self.detection
        cdef double limit = self.bound * (1 - BOUND_SLACK) - MEAN_ROUNDING * self.mean
        return point.x if self.ratio * later < limit else 0

    cdef int assess(self, double step) except -1 nogil:
        cdef Point point
        self.listing = True
        self.evaluate(min(step, 1e300), &point)
        self.outcome.setting = step
        if not self.outcome.delay < INFINITY:
            give_up("the gaps grow so fast that the expected delay is infinite")
        return 0

    cdef int evaluate(self, double step, Point* point) except -1 nogil:
        """Find the cost and its slope by the step, and set the outcome.

        The value leaves out the 1/w inspections that every step has. `going` is S_k, `later` the
        sum of R(t_k), and `elapsed` the expected length of the cycle so far.
        """
        cdef double w = self.detection, k = 0, going = 1, going_slope = 0, gap = 0, time_slope = 0
        cdef double later = 0, later_slope = 0, elapsed = 0, elapsed_slope = 0, lost = 0, term
        cdef Inspection due = Inspection(0, 1, 0)
        if step < LEAST_STEP and not self.table.bounded:
            give_up("the hazard step is below 1e-6")
        self.times.size, self.panel, self.place = 0, 0, 0
        while going > LEAST_LISTED or going * (gap + self.ratio) > LAST_TERM * w * self.mean * step:
            k += 1
            gap = due.time
            self.find_inspection(k * step, &due)
            gap = due.time - gap
            if not gap < INFINITY:
                point[0], self.outcome = Point(step, INFINITY, 1), Outcome(step, 0, INFINITY, 0)
                return 0
            if self.listing and going > LEAST_LISTED and self.times.size < self.listed:
                push(&self.times, due.time)
            term = going * gap - lost  # Kahan's sum, since the mean will cancel most of it
            lost, elapsed = ((elapsed + term) - elapsed) - term, elapsed + term
            elapsed_slope += going_slope * gap + going * (k * due.slope - time_slope)
            time_slope = k * due.slope
            term = k * due.survival if due.slope else 0
            going = (1 - w) * going + w * due.survival
            going_slope = (1 - w) * going_slope - w * term
            later += due.survival
            later_slope -= term
            self.spend(6)
        # The rest of that sum is geometric.
        later += due.survival / expm1(step)
        cdef double delay = max(elapsed - self.table.uptime(due.time), 0.0)
        elapsed_slope -= due.survival * time_slope
        point[0] = Point(step, self.ratio * later + delay, self.ratio * later_slope + elapsed_slope)
        cdef double cost = point.value + self.ratio / w
        cdef double error = (TABLE_ERROR + 8 * DBL_EPSILON) * self.mean / cost
        self.outcome = Outcome(step, later + 1 / w, delay, error + TABLE_ERROR)
        return 0

    cdef int find_inspection(self, double level, Inspection* due) except -1 nogil:
        """Find the first time at which H reaches this level, which is above the last one asked for.

        The table is read onward from the last inspection. The law's own inverse is used instead
        where it has a formula, and in the far tail.
        """
        cdef const Panel* panels = self.table.panels
        cdef double survival = exp(-level), failed = -expm1(-level) if level < 1 else 1, hazard
        if self.table.law.family.kind == WEIBULL or self.table.law.family.kind == EXPONENTIAL:
            self.panel = self.table.count
        while (
            self.panel < self.table.count
            and _mass_to(&panels[self.panel + 1], failed, survival) >= 0
        ):
            self.panel, self.place = self.panel + 1, 0
        cdef const Panel* panel = &panels[self.panel]
        cdef bint too_faint = survival * max(panel.low / self.table.scale, 1.0) < FAINT
        if too_faint or self.panel == self.table.count and not self.table.bounded:
            due.time = self.table.law.family.inverse(&self.table.law, level)
            hazard = continuous_hazard(&self.table.law, due.time)
            due.survival, due.slope = survival, 1 / hazard if hazard > 0 else 0
            return self.spend(0 if self.table.laws.cost < 10 else self.table.laws.cost)
        cdef double mass = _mass_to(panel, failed, survival)
        if self.panel == self.table.count or mass <= 0 and panel.atom:
            due[0] = Inspection(panel.low, panel.survival, 0)
        elif panel[1].atom and mass >= polynomial(panel.mass, 1):
            due[0] = Inspection(panel[1].low, panel[1].survival, 0)
        else:
            self.place = _place_of_mass(panel, mass, self.place)
            due[0] = Inspection(
                panel.low + panel.width * self.place, survival,
                survival / max(polynomial(panel.density, self.place), 1e-300),
            )
        return 0


cdef inline double _mass_to(const Panel* panel, double failed, double survival) noexcept nogil:
    """Return the probability from a panel's start to a quantile, by the smaller tail."""
    return failed - panel.failed if survival > 0.5 else panel.survival - survival


cdef inline double _level(const Panel* panel, double mass) noexcept nogil:
    """Return H at the place where this much probability has passed since the panel's start."""
    if panel.failed + mass < 0.5:
        return -log1p(-panel.failed - mass)
    return -log(max(panel.survival - mass, 0.0))


cdef double _place_of_mass(const Panel* panel, double mass, double u) noexcept nogil:
    """Solve for the u at which a panel holds this mass, starting from the last place.

    The method is Newton's, with a bisection whenever it would leave its bracket.
    """
    cdef double low = u, high = 1, miss, change
    for _ in range(100):
        miss = polynomial(panel.mass, u) - mass
        if miss > 0:
            high = u
        else:
            low = u
        change = -miss / (panel.width * polynomial(panel.density, u))
        if fabs(change) < LAST_CHANGE:
            return min(max(u + change, 0.0), 1.0)
        u = u + change if low < u + change < high else (low + high) / 2
    return u
