# Formulas for a Weibull life with no threshold, or an exponential one. Most sweeps are over these,
# and their formulas cost far less than a survival table. A policy asks `is_plain_weibull`, and
# falls back on the table if the answer is no.

from libc.math cimport exp

from relicore._kernels.lifetimes.law cimport EXPONENTIAL, WEIBULL, Law, exponential_rate, weibull_of

cdef struct PlainWeibull:
    double scale, shape


cdef inline bint is_plain_weibull(const Law* law, PlainWeibull* life) noexcept nogil:
    """Say whether the formulas serve this law, and if so fill in `life`.

    Outside the ranges below, their powers could overflow or their sums need too many terms.
    """
    if law.family.kind == EXPONENTIAL:
        life[0] = PlainWeibull(1 / exponential_rate(law), 1)
    elif law.family.kind == WEIBULL and weibull_of(law).threshold == 0:
        life[0] = PlainWeibull(weibull_of(law).scale, weibull_of(law).shape)
    else:
        return False
    return 0.2 <= life.shape <= 50 and 1e-250 < life.scale < 1e250


cdef inline double mean_survival(const PlainWeibull* life, double level) noexcept nogil:
    """Return the average of R up to the time at which H reaches this level, at most 100.

    That is an incomplete gamma function. Its series has only positive terms, and is summed until
    they are below the rounding of the total.
    """
    cdef double term = 1, total = 1, index = 1 / life.shape
    while term > 1e-17 * total:
        index += 1
        term *= level / index
        total += term
    return total * exp(-level)
