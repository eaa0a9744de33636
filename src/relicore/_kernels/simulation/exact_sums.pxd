# Exact sums over histories of a whole number and of its square.

from libc.stdint cimport uint64_t

cdef struct Wide:  # 128 bits
    uint64_t low, high

cdef struct Moments:  # of counts below 2**32
    Wide total, squares

cdef struct TickMoments:  # of amounts in ticks, below 2**62, as 2**31*upper + lower
    Wide total, upper_squares, products, lower_squares


cdef inline void add_term(Wide* total, uint64_t term) noexcept nogil:
    total.low += term
    total.high += total.low < term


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
    return (<object>wide.high << 64) + wide.low


cdef inline tuple count_sums(Moments moments):
    return integer(moments.total), integer(moments.squares)


cdef inline tuple tick_sums(TickMoments moments):
    return integer(moments.total), (
        (integer(moments.upper_squares) << 62)
        + (integer(moments.products) << 32)
        + integer(moments.lower_squares)
    )
