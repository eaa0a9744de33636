# The simulator orders events by *instants*: a time's bits, with one more bit below them. The bits
# of a double that is not negative rise with its value, so instants compare as integers.
#
# An outage holds from its start up to, but not including, its end. So at equal instants ends come
# before starts. The extra bit marks the end of a repair that took no time, which has to follow
# its own failure, and every other failure at that time.

from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits

ctypedef uint64_t Instant

cdef struct Outage:
    Instant start, end
    Py_ssize_t cause  # the component whose failure began it


cdef inline Instant instant_at(double time) noexcept nogil:
    """Return the instant at which events that are due at this time happen."""
    return to_bits(time) << 1


cdef inline Instant instant_after(double time) noexcept nogil:
    """Return the instant by which everything due at this time has happened."""
    return instant_at(time) | 1


cdef inline Instant end_of_repair(double start, double end) noexcept nogil:
    """Return the instant at `end`, or the one after it if the repair took no time."""
    # The top bit of the difference is set just when start < end. Older vector units can subtract
    # 64-bit integers but not compare them.
    return instant_after(end) - ((to_bits(start) - to_bits(end)) >> 63)


cdef inline double time_of(Instant instant) noexcept nogil:
    return from_bits(instant >> 1)
