# The infinite sums of periodic inspection, over the times origin + k*period for k = 0, 1, ...

from relicore._kernels.lifetimes.survival_table cimport SurvivalTable
from relicore._kernels.lifetimes.weibull_formulas cimport PlainWeibull

cdef enum:
    MAX_POWERS = 512  # the most terms that a Weibull sum takes one by one

cdef struct Sums:
    double later        # the sum of R for k >= 1
    double delay        # period*(the whole sum) less the integral of R from the origin on
    double later_slope  # the derivatives of those by the period
    double delay_slope
    double error        # of the delay
    double terms        # how many were evaluated, as a measure of the work

cdef struct WeibullTerms:  # what the sums of one Weibull life share, whatever the period
    PlainWeibull life
    double mean
    double end  # the time after which terms are dropped
    Py_ssize_t known
    double powers[MAX_POWERS]  # k**shape, for k below `known`

cdef int table_sums(SurvivalTable table, double origin, double period, Sums* sums) except -1 nogil
cdef void prepare_weibull(WeibullTerms* weibull, PlainWeibull life) noexcept nogil
cdef void weibull_sums(WeibullTerms* weibull, double period, Sums* sums) noexcept nogil
