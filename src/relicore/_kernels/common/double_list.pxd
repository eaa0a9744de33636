# A list of doubles that grows without the GIL. Its owner frees `data`.

from relicore._kernels.common.memory cimport resized

cdef struct Doubles:
    double* data
    Py_ssize_t size, room


cdef inline int resize(Doubles* values, Py_ssize_t size) except -1 nogil:
    if size > values.room:
        values.data = <double*>resized(values.data, 2 * size + 64, sizeof(double))
        values.room = 2 * size + 64
    values.size = size
    return 0


cdef inline int push(Doubles* values, double value) except -1 nogil:
    resize(values, values.size + 1)
    values.data[values.size - 1] = value
    return 0


cdef inline double last(const Doubles* values) noexcept nogil:
    return values.data[values.size - 1]
