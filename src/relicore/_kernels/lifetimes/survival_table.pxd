# One lifetime as polynomials on panels, with its integrals. The policies read any law through it.
#
# F is the distribution function, R = 1 - F the reliability and H = -log(R). An *atom* is a single
# age with a probability of its own, and a *corner* is an age at which the law may jump or bend.
# Within a panel, u runs from 0 to 1.

from libc.float cimport DBL_EPSILON

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.common.double_list cimport Doubles
from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.common.polynomials cimport TERMS, polynomial
from relicore._kernels.lifetimes.law cimport Law, Laws

cdef struct Panel:
    double low, width        # its start and its length, in time
    double failed, survival  # F and R at `low`, after any atom there
    double atom              # the probability of failing exactly at `low`
    double uptime, downtime  # the integrals of R and of F from 0 to `low`
    double error             # of F and R within the panel
    bint corner              # the law may not be smooth across `low`
    double mass[TERMS]       # the probability of failing after `low` and by u, as a polynomial in u
    double density[TERMS]    # the density in time, as a polynomial in u


cdef class SurvivalTable:
    cdef Laws laws
    cdef const double[:, ::1] corners  # a rising row for each member
    cdef object checkpoint
    cdef Pacer pacer

    cdef Law law            # the member that is tabulated
    cdef Py_ssize_t member  # its index, or -1 if there is none
    cdef double horizon     # the time to which it was asked for
    cdef Panel* panels      # `count` of them, and one more that is flat and endless
    cdef Doubles edges      # the low end of each of those
    cdef Py_ssize_t count, room
    cdef double end, mean   # the mean is infinite if the table does not hold all of it
    cdef bint bounded       # nothing outlasts `end`; otherwise too little does to matter
    cdef bint has_atoms, has_density

    cdef double scale    # about the median of the lives that are above 0
    cdef double origin   # while it is built: the last corner
    cdef double reached  # while it is built: H at the end of the last panel

    cdef int load(self, Py_ssize_t member, double horizon) except -1 nogil
    cdef double uptime(self, double t) noexcept nogil
    cdef double downtime(self, double t) noexcept nogil

    cdef int build(self, Py_ssize_t member) except -1 nogil
    cdef bint is_complete(self, double t) noexcept nogil
    cdef double cumulative(self, double t) except? -1 nogil
    cdef int cover(self, double low, double high, double end, double doubt) except -1 nogil
    cdef double fit(self, Panel* panel, double end, double mass) noexcept nogil
    cdef Panel* begin(self, double low, double width) except NULL nogil
    cdef void keep(self, Panel* panel, double end) noexcept nogil


cdef int give_up(const char* reason) except -1 nogil  # raises Unsolved


cdef inline Py_ssize_t locate(SurvivalTable table, double t) noexcept nogil:
    """Return the panel of a time from 0 up. One within rounding of an edge is past that edge."""
    cdef Py_ssize_t p = count_below(table.edges.data + 1, table.count, t)
    return advance(table, p, t)


cdef inline Py_ssize_t advance(SurvivalTable table, Py_ssize_t p, double t) noexcept nogil:
    """Return the panel of a time that is known to be in panel p or a little later."""
    while p < table.count and table.edges.data[p + 1] <= t * (1 + 4 * DBL_EPSILON):
        p += 1
    return p


cdef inline double place(const Panel* panel, double t) noexcept nogil:
    """Return the u of a time within its panel."""
    return (t - panel.low) / panel.width if t > panel.low else 0


cdef inline double survival_in(const Panel* panel, double t) noexcept nogil:
    return max(panel.survival - polynomial(panel.mass, place(panel, t)), 0.0)


cdef inline double failed_in(const Panel* panel, double t) noexcept nogil:
    return panel.failed + max(polynomial(panel.mass, place(panel, t)), 0.0)


cdef inline double density_in(const Panel* panel, double t) noexcept nogil:
    return max(polynomial(panel.density, place(panel, t)), 0.0)
