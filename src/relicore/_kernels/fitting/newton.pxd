# Maximises a log-likelihood in up to two parameters, a and b.

from relicore._kernels.common.interrupts cimport Pacer

cdef struct Jet:  # a value, with its first and second derivatives
    double value, a, b, aa, ab, bb

cdef struct Pair:
    double a, b


cdef class Likelihood:
    cdef object checkpoint
    cdef Pacer pacer
    cdef Pair longest  # of a step

    # A family may take its derivatives in coordinates of its own, centred on the present point.
    cdef int evaluate(self, Pair at, Jet* jet) except -1 nogil
    cdef Pair moved(self, Pair at, Pair step) noexcept nogil
    cdef Pair per_step(self, Pair at) noexcept nogil  # the derivatives of `moved`

    cdef int climb(self, Pair* at, bint free_a, bint free_b, Jet* jet) except -1 nogil
    cdef int search(self, Pair* at, Pair step, double promise, Jet* jet) except -1 nogil
