# The outages of a gate, from those of its inputs. Every list of outages is in order of time and
# free of overlaps, though one outage may start at the instant when the last one ends.

from relicore._kernels.simulation.instants cimport Outage
from relicore._kernels.simulation.lanes cimport LANES

cdef struct Span:  # a list of outages
    const Outage* first
    const Outage* stop  # just past the last

cdef struct Slot:  # the outages of one node in every lane, one lane after another
    Outage* outages
    Py_ssize_t room               # how many outages the memory can hold
    Py_ssize_t starts[LANES + 1]  # where each lane's begin, and then where the last one's end


cdef class Combiner:
    cdef double horizon
    cdef Outage* scratch      # three parts, each of `room` outages
    cdef Py_ssize_t* buckets  # the offsets of the sort
    cdef Py_ssize_t room

    cdef int reserve(self, Py_ssize_t outages) except -1 nogil
    cdef Outage* combine(
        self, const Span* inputs, Py_ssize_t count, Py_ssize_t fatal, Outage* out
    ) noexcept nogil
    # Two redundant pairs, one after the other in `inputs` and in `out`. Each step of a merge waits
    # for the last, so two merges side by side take little longer than one.
    cdef void overlap_twice(self, const Span* inputs, Outage* out, Outage** ends) noexcept nogil
    cdef Span sort(self, Outage* unsorted, Py_ssize_t total, Outage* out) noexcept nogil


cdef inline Span lane_span(const Slot* slot, Py_ssize_t lane) noexcept nogil:
    """Return one lane's list of outages."""
    return Span(slot.outages + slot.starts[lane], slot.outages + slot.starts[lane + 1])
