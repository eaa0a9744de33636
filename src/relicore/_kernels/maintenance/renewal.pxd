# The renewal function M of a life.

from relicore._kernels.maintenance.piecewise_solver cimport PiecewiseSolver


cdef class Renewal(PiecewiseSolver):
    cdef Py_ssize_t member  # of the life whose curve is held, or -1
    cdef double horizon     # how far that curve was asked for
    cdef double start       # before this a second failure is negligible, so M is F

    cdef int solve_to(self, Py_ssize_t member, double horizon) except -1 nogil
    cdef double shortfall(self, double t) noexcept nogil
