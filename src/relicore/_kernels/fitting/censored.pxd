# The likelihood of censored and truncated lives. A family supplies three functions of x, the
# logarithm of a time over a reference time, and this does the rest. Every time here is such an x.

from relicore._kernels.fitting.newton cimport Derivatives, Likelihood, Pair


cdef class CensoredLikelihood(Likelihood):
    cdef Py_ssize_t rows
    cdef double* lower   # each unit failed after this
    cdef double* upper   # and by this, which is equal for a known time and infinite for a survivor
    cdef double* span    # upper - lower, with its digits kept; set only where both are finite
    cdef double* entry   # it was first seen working at this; NULL if all were new
    cdef const double[::1] counts  # the units in each row
    cdef bint counted    # false if each row is one unit
    cdef double origin   # the logarithm of the reference time
    cdef double failures, exact, units  # the units that failed, did so at a known time, and in all
    cdef double width    # a distance in x over which the density changes little

    # What a family supplies. `prepare` sets its parameters, and the next three give the logarithms
    # of f, R and F. `guess` fills in each of a and b that is NaN, from the centre and spread of x.
    cdef void prepare(self, Pair at) noexcept nogil
    cdef Derivatives density(self, double x) noexcept nogil
    cdef Derivatives survival(self, double x) noexcept nogil
    cdef Derivatives failure(self, double x) noexcept nogil
    cdef Pair guess(self, double centre, double spread, Pair given) noexcept nogil

    cdef Derivatives between(self, double lower, double upper, double span) noexcept nogil
    cdef double typical(self, Py_ssize_t row) noexcept nogil
    cdef double log_exposure(self, double power) noexcept nogil


cdef class LocationScale(CensoredLikelihood):
    cdef double sign       # 1 if b is the logarithm of the scale of x, and -1 if it is minus that
    cdef double location   # of x
    cdef double sharpness  # 1 over the scale of x, which is the shape of a Weibull law
    cdef double log_sharpness


cdef inline Derivatives from_standard(
    double z, double value, double first, double second
) noexcept nogil:
    """Turn derivatives by the standardised log-time z into derivatives by a step.

    A step (a, b) takes z to (1 + b)*z - a. That is linear, so the chain rule has no further terms.
    """
    return Derivatives(value, -first, first * z, second, -second * z, second * z * z)


cdef inline Derivatives as_density(LocationScale family, double x, Derivatives term) noexcept nogil:
    """Turn the log-density of z into that of the time, by adding log(sharpness/time)."""
    term.value += family.log_sharpness - x
    term.b += 1
    term.bb -= 1
    return term
