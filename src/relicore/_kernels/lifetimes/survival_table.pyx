"""Builds the table of one lifetime: its density as a polynomial on each of a row of panels.

A policy evaluates R, f and their integrals thousands of times, and the law itself may be slow, as a
system's is. The table makes each of those a short polynomial, whatever the law.

The time axis is cut at the law's corners, and into spans that double in length, until what is left
of the tail is negligible. Each span is then split until the density, interpolated at Chebyshev
nodes, is a polynomial on each panel and holds the probability that the law says it should, which
finds a spike between the nodes. Neither tail may change too much within a panel, so both keep their
relative accuracy. The panels thus also show how fine the law's features are, which the policies use
to size their steps.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, M_PI, cos, exp, expm1, fabs, isnan, nextafter, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from relicore._kernels.common.double_list cimport resize
from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.polynomials cimport interpolate, roughness
from relicore._kernels.lifetimes.law cimport DISCRETE, densities

cdef enum:
    NODES = TERMS - 1
    MAX_PANELS = 500_000
    MAX_SPLITS = 5_000  # the panels that a law may need, apart from those for its corners
    SPLITS_PER_CORNER = 100  # more panels allowed for each, since the law may be singular there

cdef double TOLERANCE = 1e-11   # on the last term of the density; F and R are 100 times better
cdef double NOISY = 1e-9        # allowed instead, once halving a panel has stopped helping
cdef double NEGLIGIBLE = 1e-22  # a probability
cdef double LATEST = 1e300      # a time that can still be doubled without overflow
cdef double LEAST_MEDIAN = 1e-290  # leaves some room for panels below it, before underflow

# The most that H may gain within a panel, and the greatest factor by which F may grow there. Past
# these, a polynomial's absolute error would swamp the smaller end of that tail.
cdef double MAX_GAIN = 4, MAX_GROWTH = 1000

# A panel is not split if it is this narrow beside its time, since its nodes would run together; or
# if it is this early beside the median, since a singularity at 0 never becomes a polynomial.
cdef double NARROWEST = 2e-13, EARLIEST = 1e-100

cdef double TAIL_OF_MEAN = 1e-14  # if the tail past the table adds a larger share, it is infinite
cdef double LEAST_ATOM = 1e-14    # as a share of R; a smaller jump is the rounding of H
cdef double FAINT = 1e-12         # a probability so small that its panel is split nearer its corner

# The error of a law's own probabilities. The first is absolute, since some laws take one tail from
# the other. The second is the relative error of H.
cdef double LAW_ROUNDING = 1e-15, HAZARD_ROUNDING = 1e-13

cdef double[NODES] FRACTIONS = [(1 - cos(M_PI * (i + 0.5) / NODES)) / 2 for i in range(NODES)]


class Unsolved(ArithmeticError):
    """One problem is too hard. The message says why, and the rest of its batch goes on."""


cdef int give_up(const char* reason) except -1 nogil:
    """Abandon the problem in hand, by raising `Unsolved`."""
    with gil:
        raise Unsolved(reason.decode())


@cython.final
cdef class SurvivalTable:
    def __init__(self, Laws laws, const double[:, ::1] corners, checkpoint):
        """Make an empty table for any member of these laws. A table serves one thread."""
        self.laws, self.corners, self.checkpoint, self.member = laws, corners, checkpoint, -1
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def __dealloc__(self):
        free(self.panels)
        free(self.edges.data)

    cdef int load(self, Py_ssize_t member, double horizon) except -1 nogil:
        """Tabulate a member, at least as far as the horizon. Return whether anything changed."""
        if member == self.member and horizon == self.horizon:
            return False
        self.member, self.horizon, self.law = -1, horizon, self.laws.member(member)
        self.build(member)
        self.member = member
        return True

    cdef double uptime(self, double t) noexcept nogil:
        """Return the integral of R from 0 to t."""
        cdef const Panel* panel = &self.panels[locate(self, t)]
        return panel.uptime + (t - panel.low) * (panel.survival - _mean_mass(panel, t))

    cdef double downtime(self, double t) noexcept nogil:
        """Return the integral of F from 0 to t."""
        cdef const Panel* panel = &self.panels[locate(self, t)]
        return panel.downtime + (t - panel.low) * (panel.failed + _mean_mass(panel, t))

    cdef int build(self, Py_ssize_t member) except -1 nogil:
        """Cover one span after another. Each ends at twice its start, or at a corner near that."""
        cdef Py_ssize_t corner = 0, corners = self.corners.shape[1]
        cdef double low = 0, high, at_zero = self.cumulative(0)
        cdef bint is_corner
        self.count, self.origin, self.reached = 0, 0, 0
        self.has_atoms = self.has_density = False
        # H has grown by log(2), or about 0.7, at the median.
        self.scale = self.law.family.inverse(&self.law, at_zero + 0.7)
        if at_zero < INFINITY and not self.scale > LEAST_MEDIAN:
            give_up("the life's median is too close to 0, or could not be found")
        while self.cumulative(low) < INFINITY and not self.is_complete(low):
            while corner < corners and self.corners[member, corner] <= low:
                corner += 1
            high = min(max(2 * low, self.scale), LATEST)
            is_corner = corner < corners and self.corners[member, corner] <= 1.5 * high
            if is_corner:
                high = self.corners[member, corner]
            self.cover(low, high, self.cumulative(nextafter(high, 0) if is_corner else high), 0)
            low = high
            if is_corner:
                self.origin = high
        cdef Panel* beyond = self.begin(low, INFINITY)
        self.bounded = beyond.survival == 0 and beyond.corner
        self.end, self.mean = low, beyond.uptime
        if beyond.survival * low > TAIL_OF_MEAN * beyond.uptime:
            self.mean = INFINITY
        beyond.failed, beyond.survival = 1, 0
        self.has_atoms |= beyond.atom > 0
        return 0

    cdef bint is_complete(self, double t) noexcept nogil:
        """Say whether the table may end at t: past the horizon, or with no tail left to count."""
        if self.count == 0:
            return False
        cdef double uptime = self.panels[self.count - 1].uptime
        return t > self.horizon or t >= LATEST or exp(-self.reached) * t < NEGLIGIBLE * uptime

    cdef double cumulative(self, double t) except? -1 nogil:
        cdef double value = self.law.family.cumulative_hazard(&self.law, t)
        if isnan(value):
            give_up("the life could not be evaluated")
        return value

    cdef int cover(self, double low, double high, double end, double parent_error) except -1 nogil:
        """Add one panel from `low` to `high` if it fits, and otherwise cover each half.

        `end` is H just before `high`, and `parent_error` the relative error of the panel that was
        split to make this one.
        """
        cdef Panel* panel = self.begin(low, high - low)
        cdef double start = self.cumulative(low) if panel.corner else self.reached
        cdef double gain = end - start if end > start else 0
        cdef double mass = panel.survival * -expm1(-gain), error = 0
        # A late probability adds more to the mean, so it must be smaller to be negligible.
        cdef double floor = NEGLIGIBLE * min(1.0, self.scale / high)
        pace(&self.pacer, 4 * self.laws.cost)
        if (
            self.law.family.kind == DISCRETE or mass <= floor and panel.failed + mass < 2 * floor
            or panel.survival <= floor or high - low < NARROWEST * high
            or high < EARLIEST * self.scale
        ):
            # There is nothing here that a polynomial could resolve, so the mass is spread evenly.
            panel.mass[1], panel.density[0] = mass, mass / panel.width
            self.keep(panel, end)
            return 0
        if gain <= MAX_GAIN and mass <= MAX_GROWTH * panel.failed + floor:
            error = self.fit(panel, end, mass)
            # An error that halving has cut by less than a factor of 4 is the law's own noise.
            if (
                error <= TOLERANCE * mass + floor
                or parent_error > 0 and 0.25 * parent_error * mass <= error <= NOISY * mass
            ):
                panel.error = error / 50  # integrating the density smooths most of its error away
                self.keep(panel, end)
                return 0
        cdef double middle = _middle(low - self.origin, high - self.origin, mass) + self.origin
        parent_error = error / mass if mass > 0 else 0
        self.cover(low, middle, self.cumulative(middle), parent_error)
        return self.cover(middle, high, end, parent_error)

    cdef double fit(self, Panel* panel, double end, double mass) noexcept nogil:
        """Fill in the panel's polynomials, and return their error as a probability."""
        cdef double[NODES] times, places
        cdef int i
        for i in range(NODES):
            times[i] = panel.low + panel.width * FRACTIONS[i]
            places[i] = (times[i] - panel.low) / panel.width  # where rounding has put the node
        densities(&self.law, times, panel.density, NODES)
        # A law that adds an age or takes off a threshold rounds the time again.
        cdef double jitter = 8 * DBL_EPSILON * (panel.low + panel.width)
        cdef double change = fabs(panel.density[NODES - 1] - panel.density[0])
        interpolate(places, panel.density, NODES)
        for i in range(NODES):
            panel.mass[i + 1] = panel.width * panel.density[i] / (i + 1)
        cdef double rough = panel.width * roughness(panel.density, NODES - 1)
        cdef double missed = fabs(polynomial(panel.mass, 1) - mass)
        missed -= (
            LAW_ROUNDING + HAZARD_ROUNDING * panel.survival * end + jitter * mass / panel.width
        )
        if isnan(rough + missed):
            return INFINITY
        # Missing probability counts tenfold, as it points to a spike. Jitter excuses roughness, but
        # never all of it.
        return max(rough - jitter * change, 10 * missed, 1e-3 * rough)

    cdef Panel* begin(self, double low, double width) except NULL nogil:
        """Start the next panel, flat so far, with its atom and integrals. It counts once kept."""
        if self.count == self.room:
            self.panels = <Panel*>resized(self.panels, 2 * self.room + 128, sizeof(Panel))
            self.room = 2 * self.room + 128
        cdef Py_ssize_t allowed = MAX_SPLITS + SPLITS_PER_CORNER * self.corners.shape[1]
        if self.count > min(<Py_ssize_t>MAX_PANELS, allowed):
            give_up("the life is too irregular, or its functions too noisy, to tabulate")
        resize(&self.edges, self.count + 1)
        self.edges.data[self.count] = low
        cdef Panel* panel = &self.panels[self.count]
        cdef const Panel* before = panel - 1
        cdef double start = self.reached, lost
        memset(panel, 0, sizeof(Panel))
        panel.low, panel.width, panel.corner = low, width, low == self.origin
        if panel.corner:
            start = self.cumulative(low)
            panel.atom = exp(-self.reached) * -expm1(self.reached - start)
            if not panel.atom > LEAST_ATOM * exp(-self.reached) or self.count and (
                panel.atom <= 8 * DBL_EPSILON * low * polynomial(before.density, 1)
            ):
                panel.atom = 0  # no more than a continuous law loses in the last digit of the time
        panel.failed, panel.survival = -expm1(-start), exp(-start)
        if self.count:
            lost = _mean_mass(before, before.low + before.width)
            panel.uptime = before.uptime + before.width * (before.survival - lost)
            panel.downtime = before.downtime + before.width * (before.failed + lost)
        return panel

    cdef void keep(self, Panel* panel, double end) noexcept nogil:
        self.has_atoms |= panel.atom > 0
        self.has_density |= panel.mass[1] != 0
        self.reached = end
        self.count += 1


cdef inline double _middle(double near, double far, double mass) noexcept nogil:
    """Return where to split, as a distance from the last corner, where a law is often singular."""
    if near == 0:
        return far / (2 if mass > FAINT else 8)
    return sqrt(near) * sqrt(far) if far > 3 * near else (near + far) / 2


cdef inline double _mean_mass(const Panel* panel, double t) noexcept nogil:
    """Return the average of the panel's mass polynomial, from its low end to t."""
    cdef double[TERMS] averaged
    cdef int j
    for j in range(TERMS):
        averaged[j] = panel.mass[j] / (j + 1)
    return polynomial(averaged, place(panel, t))
