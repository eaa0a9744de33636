# A list of doubles that can grow without the GIL.
#
# A zeroed struct is an empty list. When it runs out of room it takes twice what it needs, so
# appending takes constant time on average. Growth may move `data`, which its owner must free.

from relicore._kernels.common.memory cimport resized

cdef struct Doubles:
    double* data
    Py_ssize_t size  # the values in use
    Py_ssize_t room  # the values that `data` can hold


cdef inline int resize(Doubles* values, Py_ssize_t size) except -1 nogil:
    """Set the length of the list. Any values that this adds are not initialised."""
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
