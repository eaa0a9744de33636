# Returns the logarithm of x**shape*exp(-x)/Gamma(shape), accurate for any shape.
cdef double log_gamma_weight(double shape, double x, double log_x) noexcept nogil

# Returns the incomplete gamma ratio P divided by that weight, for x not far above the shape.
cdef double lower_series(double shape, double x) noexcept nogil
