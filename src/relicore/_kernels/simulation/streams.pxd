# Random streams: xoshiro256+ (Blackman and Vigna 2021), one for each component and history.
#
# A component has a key of four words. Word j of a history's first state is the output at that
# history's position in the SplitMix64 sequence (Steele et al. 2014) that starts from key[j]. So a
# stream is found without running any other, and two histories never start in the same state.
#
# The words of a state lie `stride` apart, which lets a block of streams advance as vectors.

from libc.math cimport log
from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits


cdef inline void seed_stream(
    uint64_t* state, Py_ssize_t stride, const uint64_t* key, uint64_t history
) noexcept nogil:
    """Set a stream to the first state of this history."""
    cdef uint64_t z
    cdef int word
    for word in range(4):
        z = key[word] + history * 0x9E3779B97F4A7C15ULL
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
        state[word * stride] = z ^ (z >> 31)


cdef inline double next_uniform(uint64_t* state, Py_ssize_t stride) noexcept nogil:
    """Draw the middle of one of 2**52 equal parts of (0, 1), which is never 0 or 1."""
    cdef uint64_t a = state[0], b = state[stride], c = state[2 * stride], d = state[3 * stride]
    cdef uint64_t output = a + d  # its lowest bits are weak, and are not used
    c ^= a
    d ^= b
    state[0] = a ^ d
    state[stride] = b ^ c
    state[2 * stride] = c ^ (b << 17)
    state[3 * stride] = (d << 45) | (d >> 19)
    # The top 52 bits make a number from 1 to 2, and the constant is 1 less half of its last place.
    return from_bits((output >> 12) | 0x3FF0000000000000ULL) - 0.9999999999999999


cdef inline double next_exposure(uint64_t* state) noexcept nogil:
    """Draw a unit exponential variable, from a stream that stands alone.

    That is a life's *exposure*: the cumulative hazard that it will last.
    """
    return -log(next_uniform(state, 1))
