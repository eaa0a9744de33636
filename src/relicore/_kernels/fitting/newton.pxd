# A log-likelihood in up to two parameters, a and b, which Newton's method can maximise.

from relicore._kernels.common.interrupts cimport Pacer

cdef struct Derivatives:  # of a log-likelihood, or of one of its terms
    double value
    double a, b        # the gradient
    double aa, ab, bb  # the Hessian

cdef struct Pair:  # a point or a step
    double a, b


cdef class Likelihood:
    cdef object checkpoint  # keeps alive the function that the pacer borrows
    cdef Pacer pacer
    cdef Pair longest       # the most that one step may move each coordinate

    # A family may take its derivatives in local coordinates, centred on the present point, in
    # which it is nearer to a parabola. `moved` applies a step in those coordinates to a point, and
    # `per_step` is its derivative at a step of 0.
    cdef int evaluate(self, Pair at, Derivatives* found) except -1 nogil
    cdef Pair moved(self, Pair at, Pair step) noexcept nogil
    cdef Pair per_step(self, Pair at) noexcept nogil

    cdef int climb(self, Pair* at, bint free_a, bint free_b, Derivatives* found) except -1 nogil
    cdef int line_search(
        self, Pair* at, Pair step, double promise, Derivatives* found
    ) except -1 nogil
