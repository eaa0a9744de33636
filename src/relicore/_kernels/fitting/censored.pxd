# The likelihood of censored and truncated lives. A family supplies three functions of x, the
# logarithm of a time over a reference time, and this does the rest.

from relicore._kernels.fitting.newton cimport Jet, Likelihood, Pair


cdef class Censored(Likelihood):
    cdef Py_ssize_t rows
    cdef double* lower   # each unit failed after this
    cdef double* upper   # and by this, which is equal for a known time and infinite for a survivor
    cdef double* span    # upper - lower, with its digits kept; set only where both are finite
    cdef double* entry   # it was first seen working at this; NULL if all were new
    cdef const double[::1] counts
    cdef bint counted
    cdef double origin   # the logarithm of the reference time
    cdef double failures, exact, units
    cdef double width    # of x, over which the density changes little

    cdef void prepare(self, Pair at) noexcept nogil
    cdef Jet density(self, double x) noexcept nogil  # these three give logarithms
    cdef Jet survival(self, double x) noexcept nogil
    cdef Jet failure(self, double x) noexcept nogil
    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil

    cdef Jet between(self, double lower, double upper, double span) noexcept nogil
    cdef double typical(self, Py_ssize_t row) noexcept nogil
    cdef double log_exposure(self, double power) noexcept nogil


cdef class LocationScale(Censored):
    cdef double sign  # of the logarithm of sigma in b
    cdef double location, sharpness, log_sharpness


cdef inline Jet along(double z, double value, double first, double second) noexcept nogil:
    """From the derivatives by z, where a step takes z to (1 + b)*z - a."""
    return Jet(value, -first, first * z, second, -second * z, second * z * z)


cdef inline Jet as_density(LocationScale family, double x, Jet jet) noexcept nogil:
    """From the density of z to that of the time."""
    jet.value += family.log_sharpness - x
    jet.b += 1
    jet.bb -= 1
    return jet
