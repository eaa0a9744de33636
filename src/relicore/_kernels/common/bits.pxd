# A double as its 64 bits. From +0 to infinity, doubles are ordered as their bits are.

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
