# Laws made of other laws. A member's first parameters say which member of each part it has.

from relicore._kernels.lifetimes.law cimport Law, Laws

cdef struct Parts:
    Py_ssize_t count
    Law* lives               # the first law of each part's batch
    const void* arrangement  # whatever else the family needs


cdef class ComposedLaws(Laws):
    cdef Parts parts
    cdef tuple owners


cdef inline Py_ssize_t count_parts(const Law* law) noexcept nogil:
    return (<const Parts*>law.context).count


cdef inline Law part(const Law* law, Py_ssize_t index) noexcept nogil:
    cdef Law life = (<const Parts*>law.context).lives[index]
    life.parameters += <Py_ssize_t>law.parameters[index]
    return life
