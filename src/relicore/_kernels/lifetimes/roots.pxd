# Root finders that keep a bracket: one for any function, and one that inverts a cumulative hazard.

from relicore._kernels.lifetimes.law cimport Law

cdef struct Point:  # a function at one place
    double x
    double value
    double slope  # the derivative, or anything with the same sign and the same roots

# Fills in the point at x. `owner` is whatever the caller of the root finder passed to it.
ctypedef int (*Evaluator)(void* owner, double x, Point* point) except -1 nogil

cdef int narrow_bracket(
    Evaluator evaluate, void* owner, Point* low, Point* high, double level
) except -1 nogil

cdef double first_reaching(const Law* law, double level, double low, double high) noexcept nogil
