"""Builds the table of one lifetime.

Panels are split until the density is a polynomial on each and holds the probability that the law
says it should, which finds a spike between the nodes. Neither tail may change too much within a
panel, so both keep their relative accuracy. The panels thus also show how fine the law's features
are, which the policies use to size their steps.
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

cdef double TOLERANCE = 1e-11   # on the last term of the density; F and R are 100 times better
cdef double NOISY = 1e-9        # allowed instead, once halving a panel has stopped helping
cdef double NEGLIGIBLE = 1e-22  # a probability
cdef double LATEST = 1e300

cdef double[NODES] FRACTIONS = [(1 - cos(M_PI * (i + 0.5) / NODES)) / 2 for i in range(NODES)]


class Unsolved(ArithmeticError):
    """One problem is too hard. The message says why, and the rest of its batch goes on."""


cdef int give_up(const char* reason) except -1 nogil:
    with gil:
        raise Unsolved(reason.decode())


@cython.final
cdef class SurvivalTable:
    def __init__(self, Laws laws, const double[:, ::1] corners, checkpoint):
        """`corners` has a rising row for each member. A table serves one thread."""
        self.laws, self.corners, self.checkpoint, self.member = laws, corners, checkpoint, -1
        self.pacer = Pacer(<PyObject*>checkpoint, 0)

    def __dealloc__(self):
        free(self.panels)
        free(self.edges.data)

    cdef int load(self, Py_ssize_t member, double horizon) except -1 nogil:
        """Tabulate a member, at least as far as the horizon. Returns whether anything changed."""
        if member == self.member and horizon == self.horizon:
            return False
        self.member, self.horizon, self.law = -1, horizon, self.laws.member(member)
        self.build(member)
        self.member = member
        return True

    cdef double uptime(self, double t) noexcept nogil:
        cdef const Panel* panel = &self.panels[locate(self, t)]
        return panel.uptime + (t - panel.low) * (panel.survival - _mean_mass(panel, t))

    cdef double downtime(self, double t) noexcept nogil:
        cdef const Panel* panel = &self.panels[locate(self, t)]
        return panel.downtime + (t - panel.low) * (panel.failed + _mean_mass(panel, t))

    cdef int build(self, Py_ssize_t member) except -1 nogil:
        cdef Py_ssize_t corner = 0, corners = self.corners.shape[1]
        cdef double low = 0, high, at_zero = self.cumulative(0)
        cdef bint is_corner
        self.count, self.origin, self.reached = 0, 0, 0
        self.has_atoms = self.has_density = False
        self.scale = self.law.family.inverse(&self.law, at_zero + 0.7)
        if at_zero < INFINITY and not self.scale > 1e-290:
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
        if beyond.survival * low > 1e-14 * beyond.uptime:
            self.mean = INFINITY
        beyond.failed, beyond.survival = 1, 0
        self.has_atoms |= beyond.atom > 0
        return 0

    cdef bint is_complete(self, double t) noexcept nogil:
        if self.count == 0:
            return False
        cdef double uptime = self.panels[self.count - 1].uptime
        return t > self.horizon or t >= LATEST or exp(-self.reached) * t < NEGLIGIBLE * uptime

    cdef double cumulative(self, double t) except? -1 nogil:
        cdef double value = self.law.family.cumulative_hazard(&self.law, t)
        if isnan(value):
            give_up("the life could not be evaluated")
        return value

    cdef int cover(self, double low, double high, double end, double doubt) except -1 nogil:
        """`end` is H just before `high`, and `doubt` the relative error of the parent panel."""
        cdef Panel* panel = self.begin(low, high - low)
        cdef double start = self.cumulative(low) if panel.corner else self.reached
        cdef double gain = end - start if end > start else 0
        cdef double mass = panel.survival * -expm1(-gain), error = 0
        cdef double floor = NEGLIGIBLE * min(1.0, self.scale / high)
        pace(&self.pacer, 4 * self.laws.cost)
        if (
            self.law.family.kind == DISCRETE or mass <= floor and panel.failed + mass < 2 * floor
            or panel.survival <= floor or high - low < 2e-13 * high or high < 1e-100 * self.scale
        ):
            panel.mass[1], panel.density[0] = mass, mass / panel.width
            self.keep(panel, end)
            return 0
        if gain <= 4 and mass <= 1000 * panel.failed + floor:
            error = self.fit(panel, end, mass)
            if (
                error <= TOLERANCE * mass + floor
                or 0.25 * doubt * mass <= error <= NOISY * mass and doubt > 0
            ):
                panel.error = error / 50
                self.keep(panel, end)
                return 0
        cdef double middle = _middle(low - self.origin, high - self.origin, mass) + self.origin
        doubt = error / mass if mass > 0 else 0
        self.cover(low, middle, self.cumulative(middle), doubt)
        return self.cover(middle, high, end, doubt)

    cdef double fit(self, Panel* panel, double end, double mass) noexcept nogil:
        """Fills the panel's polynomials, and returns their error as a probability."""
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
        # Some laws take one tail from the other, so a probability of 1e-15 proves nothing.
        missed -= 1e-15 + 1e-13 * panel.survival * end + jitter * mass / panel.width
        if isnan(rough + missed):
            return INFINITY
        return max(rough - jitter * change, 10 * missed, 1e-3 * rough)

    cdef Panel* begin(self, double low, double width) except NULL nogil:
        """The next panel, flat so far. It counts only once it is kept."""
        if self.count == self.room:
            self.panels = <Panel*>resized(self.panels, 2 * self.room + 128, sizeof(Panel))
            self.room = 2 * self.room + 128
        if self.count > min(<Py_ssize_t>MAX_PANELS, MAX_SPLITS + 100 * self.corners.shape[1]):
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
            if not panel.atom > 1e-14 * exp(-self.reached) or self.count and (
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
    """Where to split, as a distance from the last corner, at which a law is often singular."""
    if near == 0:
        return far / (2 if mass > 1e-12 else 8)
    return sqrt(near) * sqrt(far) if far > 3 * near else (near + far) / 2


cdef inline double _mean_mass(const Panel* panel, double t) noexcept nogil:
    """The average of the panel's mass polynomial, from its low end to t."""
    cdef double[TERMS] averaged
    cdef int j
    for j in range(TERMS):
        averaged[j] = panel.mass[j] / (j + 1)
    return polynomial(averaged, place(panel, t))
