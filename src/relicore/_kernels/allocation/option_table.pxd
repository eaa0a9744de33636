# The options of every choice, in one table. Those of a choice are together, least reliable first.
#
# A catalogue offers just its options. A curve also offers the straight lines between them, against
# ln q, and its costs never fall. A search looks at a range of options, from `low` to `high`.

from libc.stdint cimport int32_t

cdef enum:  # the columns of an option, or of a blend of options
    LOG_FAILED = 0
    LOG_WORKING = 1
    USES = 2  # and one more for each further resource

cdef struct Weights:  # of a linear function of an option
    double cost, log_failed, log_working


cdef class Menu:
    cdef Py_ssize_t resources, width
    cdef const double[:, ::1] options
    cdef const double[::1] failed
    cdef const double[::1] working
    cdef const unsigned char[::1] is_curve  # by choice
    cdef double[::1] costs        # with several resources, a weighted sum that `weigh` sets
    cdef const double[::1] bends  # a heap: the greatest second derivative of cost in each block
    cdef Py_ssize_t visits        # a count of work, which the caller collects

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


cdef inline double worth(Menu menu, int32_t option, Weights w) noexcept nogil:
    cdef const double* row = &menu.options[option, 0]
    return (
        w.cost * menu.costs[option] + w.log_failed * row[LOG_FAILED]
        + w.log_working * row[LOG_WORKING]
    )


cdef inline double cost_of(Menu menu, const double* blend, const double* shares) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(menu.resources):
        total += shares[k] * blend[USES + k]
    return total
