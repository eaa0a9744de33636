# Binary search in a sorted array, which halves the range at each step.

cdef inline Py_ssize_t count_below(const double* rising, Py_ssize_t count, double x) noexcept nogil:
    """Return how many of the sorted values are less than x."""
    cdef Py_ssize_t low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < x:
            low = middle + 1
        else:
            high = middle
    return low
