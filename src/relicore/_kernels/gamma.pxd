# The logarithm of x**shape*exp(-x)/Gamma(shape), accurate for any shape.
cdef double log_gamma_weight(double shape, double x, double log_x) noexcept nogil
