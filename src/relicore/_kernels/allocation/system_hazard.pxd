# A system's hazard H = -ln R, for a search over designs, and planes that lie below ln H everywhere.
#
# The system is a series of independent factors, so H is the sum of -ln(1 - Q) over them. Each Q is
# a sum over the paths of a diagram of products of q's and r's. If ln q and ln r are taken as
# separate variables, ln Q is therefore convex, and so is ln H: its tangent plane at any point is a
# lower bound for every design. A *choice* is one decision, which sets one or more components.

from libc.stdint cimport int32_t

from relicore._kernels.common.interrupts cimport Pacer


cdef class Risk:
    cdef readonly Py_ssize_t choices
    cdef Py_ssize_t components, modules
    cdef const int32_t[:, ::1] nodes  # as in a Diagram, but no module is the system
    cdef const int32_t[::1] ends
    cdef const int32_t[::1] factors   # the modules that are in series
    cdef const int32_t[::1] owners    # each component's choice
    cdef double[:, ::1] chances       # for each variable, by outcome
    cdef double[:, ::1] pulls         # the derivatives of H by those
    cdef double[:, ::1] values        # for each node, by outcome
    cdef double[:, ::1] weights
    cdef object checkpoint
    cdef Pacer pacer

    # `tangent` sets these. The arrays are by choice.
    cdef double level             # ln H
    cdef bint clipped             # a factor is all but sure to fail, so the slopes are too low
    cdef double[::1] by_failed    # the derivative of ln H by ln q
    cdef double[::1] by_working   # and by ln r
    cdef double[::1] slopes       # of H by q, where r = 1 - q
    cdef double[::1] steepest     # the greatest part of that from one component

    cdef int evaluate(self, const double* failed, const double* working) except -1 nogil
    cdef double hazard(self) noexcept nogil
    cdef void tangent(self) noexcept nogil
    cdef void propagate(self, Py_ssize_t module) noexcept nogil
