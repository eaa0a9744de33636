# Laws made of other laws, which are called their parts.
#
# Each part is itself a batch. A member's row of parameters starts with one offset for each part,
# which leads from that part's first row to the row that this member uses. The family's own
# parameters follow. So no part is copied, however the batches broadcast.

from relicore._kernels.lifetimes.law cimport Law, Laws

cdef struct Parts:
    Py_ssize_t count
    Law* lives               # the first law of each part's batch
    const void* arrangement  # whatever else the family needs


cdef class ComposedLaws(Laws):
    cdef Parts parts
    cdef tuple owners  # keeps the parts' memory alive


cdef inline Py_ssize_t count_parts(const Law* law) noexcept nogil:
    return (<const Parts*>law.context).count


cdef inline Law part(const Law* law, Py_ssize_t index) noexcept nogil:
    """Return the law that this member has as its part of that index."""
    cdef Law life = (<const Parts*>law.context).lives[index]
    life.parameters += <Py_ssize_t>law.parameters[index]
    return life
