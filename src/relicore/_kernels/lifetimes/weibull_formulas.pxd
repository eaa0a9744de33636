# A Weibull life with no threshold, or an exponential one. Most sweeps are over these, and their
# formulas cost far less than a table.

from libc.math cimport exp

from relicore._kernels.lifetimes.law cimport EXPONENTIAL, WEIBULL, Law

cdef struct PlainWeibull:
    double scale, shape


cdef inline bint is_plain_weibull(const Law* law, PlainWeibull* life) noexcept nogil:
    if law.family.kind == EXPONENTIAL:
        life[0] = PlainWeibull(1 / law.parameters[0], 1)
    elif law.family.kind == WEIBULL and law.parameters[2] == 0:
        life[0] = PlainWeibull(law.parameters[0], law.parameters[1])
    else:
        return False
    return 0.2 <= life.shape <= 50 and 1e-250 < life.scale < 1e250


cdef inline double mean_survival(const PlainWeibull* life, double level) noexcept nogil:
    """The average of R up to the time at which H reaches this level, which is at most 100.

    It is the series for the incomplete gamma function whose terms are all positive.
    """
    cdef double term = 1, total = 1, index = 1 / life.shape
    while term > 1e-17 * total:
        index += 1
        term *= level / index
        total += term
    return total * exp(-level)
