# The renewal function M of a life.

from relicore._kernels.maintenance.piecewise_solver cimport Marcher


cdef class Renewal(Marcher):
    cdef Py_ssize_t member
    cdef double horizon, start

    cdef int solve_to(self, Py_ssize_t member, double horizon) except -1 nogil
    cdef double shortfall(self, double t) noexcept nogil
