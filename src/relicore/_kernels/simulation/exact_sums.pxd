# Exact sums over histories of a whole number and of its square, for a mean and a variance.
#
# Sums of floats would depend on the order of their terms, and so on the number of threads. Here
# every term is an integer of 64 bits, and each sum has 128. A duration or a cost is first rounded
# to a whole number of small units, called ticks. Its square would not fit in 64 bits, so the amount
# is split into two halves, and the three products of those are summed apart. Python's integers put
# them together at the end.

from libc.stdint cimport uint64_t

cdef struct Wide:  # 128 bits
    uint64_t low, high

cdef struct Moments:  # of counts below 2**32
    Wide total, squares

cdef struct TickMoments:  # of amounts in ticks, below 2**62, as 2**31*upper + lower
    Wide total, upper_squares, products, lower_squares


cdef inline void add_term(Wide* total, uint64_t term) noexcept nogil:
    total.low += term
    total.high += total.low < term  # The low word has wrapped round just if it is below the term.


cdef inline void add_count(Moments* moments, uint64_t count) noexcept nogil:
    add_term(&moments.total, count)
    add_term(&moments.squares, count * count)


cdef inline void add_ticks(TickMoments* moments, uint64_t ticks) noexcept nogil:
    cdef uint64_t upper = ticks >> 31, lower = ticks & 0x7FFFFFFF
    add_term(&moments.total, ticks)
    add_term(&moments.upper_squares, upper * upper)
    add_term(&moments.products, upper * lower)
    add_term(&moments.lower_squares, lower * lower)


cdef inline object integer(Wide wide):
    """Return the value as a Python integer."""
    return (<object>wide.high << 64) + wide.low


cdef inline tuple count_sums(Moments moments):
    """Return the sum of the counts and the sum of their squares."""
    return integer(moments.total), integer(moments.squares)


cdef inline tuple tick_sums(TickMoments moments):
    """Return the sum of the amounts and the sum of their squares.

    The square of 2**31*upper + lower is 2**62*upper**2 + 2**32*upper*lower + lower**2.
    """
    return integer(moments.total), (
        (integer(moments.upper_squares) << 62)
        + (integer(moments.products) << 32)
        + integer(moments.lower_squares)
    )
