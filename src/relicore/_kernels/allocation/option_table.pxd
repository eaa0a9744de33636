# The options of every choice, in one table.
#
# A *choice* is one decision: the reliability of a part, or of a group of equal parts. An *option*
# is a row of the table, with ln q, ln r and the use of each resource, where q is the chance of
# failure and r = 1 - q. The options of a choice are together, the least reliable first. A *blend*
# is a weighted mean of such rows.
#
# A catalogue offers just its options. A curve also offers the straight lines between neighbouring
# options, against ln q, and its costs never fall. Most methods look at a range of options, from
# `low` to `high` inclusive.

from libc.stdint cimport int32_t

cdef enum:  # the columns of an option, or of a blend of options
    LOG_FAILED = 0
    LOG_WORKING = 1
    USES = 2  # and one more for each further resource

cdef struct Weights:  # of an option's term in the Lagrangian, which is linear in these columns
    double cost, log_failed, log_working


cdef class OptionTable:
    cdef Py_ssize_t resources
    cdef Py_ssize_t width                   # the columns of an option
    cdef const double[:, ::1] options
    cdef const double[::1] failed           # by option, q itself
    cdef const double[::1] working          # and r
    cdef const unsigned char[::1] is_curve  # by choice
    cdef double[::1] costs  # by option; with several resources, a weighted sum that `weigh` sets
    # A binary tree over the options, with the greatest second derivative of cost under each entry.
    cdef const double[::1] curvatures
    cdef Py_ssize_t visits  # a count of work, which the caller collects

    cdef void weigh(self, int32_t low, int32_t high, const double* shares) noexcept nogil
    cdef int32_t best(self, Py_ssize_t choice, int32_t low, int32_t high, Weights w) noexcept nogil
    cdef void approach(
        self, Py_ssize_t choice, int32_t low, int32_t high, int32_t best, Weights w,
        double stiffness, double* blend,
    ) noexcept nogil
    cdef int32_t outermost(
        self, Py_ssize_t choice, int32_t end, int32_t inner, Weights w, double most
    ) noexcept nogil
    cdef int32_t reaching(self, int32_t low, int32_t high, double log_failed) noexcept nogil
    cdef void mix(
        self, int32_t first, int32_t second, double log_failed, double* out
    ) noexcept nogil
    cdef void interpolate(
        self, int32_t low, int32_t high, double log_failed, double* out
    ) noexcept nogil


cdef inline double lagrangian(OptionTable table, int32_t option, Weights w) noexcept nogil:
    """Return an option's term in the Lagrangian: its cost, plus its priced effect on ln H."""
    cdef const double* row = &table.options[option, 0]
    return (
        w.cost * table.costs[option] + w.log_failed * row[LOG_FAILED]
        + w.log_working * row[LOG_WORKING]
    )


cdef inline double cost_of(
    OptionTable table, const double* blend, const double* shares
) noexcept nogil:
    """Return a blend's use of the resources, weighted by their shares."""
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(table.resources):
        total += shares[k] * blend[USES + k]
    return total
