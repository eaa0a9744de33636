# A system's cumulative hazard H = -ln R, and planes that lie below ln H for every design.
#
# The system is a series of independent *factors*, so H is the sum of -ln(1 - Q) over them, where Q
# is a factor's chance of failure. Each Q is a sum, over the paths of a decision diagram, of
# products of the parts' chances of failing, q, and of working, r. If ln q and ln r are taken as
# separate variables, ln Q is the logarithm of a sum of exponentials. So it is convex, and so is
# ln H. The tangent plane of ln H at any point is therefore a lower bound for every design.
#
# A *choice* is one decision, which sets the reliability of one or more components.

from libc.stdint cimport int32_t

from relicore._kernels.common.interrupts cimport Pacer


cdef class SystemHazard:
    cdef readonly Py_ssize_t choices
    cdef Py_ssize_t components, modules
    cdef const int32_t[:, ::1] nodes  # as in a Diagram, but no module is the system
    cdef const int32_t[::1] ends      # where each module's nodes start, and where the last stop
    cdef const int32_t[::1] factors   # the modules that are in series
    cdef const int32_t[::1] owners    # each component's choice
    cdef double[:, ::1] chances       # for each variable, by outcome
    cdef double[:, ::1] adjoints      # the derivatives of H by those
    cdef double[:, ::1] values        # for each node, the chance of each outcome
    cdef double[:, ::1] weights       # the derivatives of H by those
    cdef object checkpoint
    cdef Pacer pacer

    # `tangent` sets these. The arrays are by choice.
    cdef double log_h          # ln H
    cdef bint clipped          # a factor is all but sure to fail, so the slopes are too low
    cdef double[::1] by_log_q  # the derivative of ln H by ln q
    cdef double[::1] by_log_r  # and by ln r
    cdef double[::1] slopes    # of H by q, where r = 1 - q
    cdef double[::1] steepest  # the greatest part of that from one component

    cdef int evaluate(self, const double* failed, const double* working) except -1 nogil
    cdef double hazard(self) noexcept nogil
    cdef void tangent(self) noexcept nogil
    cdef void propagate(self, Py_ssize_t module) noexcept nogil
