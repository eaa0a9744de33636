# Reads a double as its 64 bits, and back.
#
# From +0 to infinity, doubles are in the same order as their bits. So adding 1 to the bits gives
# the next double, and a bisection on the bits ends within 64 steps. The copy is how C allows such a
# reading; the compiler reduces it to one move.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline uint64_t to_bits(double value) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &value, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    cdef double value = 0
    memcpy(&value, &bits, 8)
    return value
