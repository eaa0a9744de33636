# Bisection in a sorted array.

cdef inline Py_ssize_t count_below(const double* rising, Py_ssize_t count, double x) noexcept nogil:
    cdef Py_ssize_t low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < x:
            low = middle + 1
        else:
            high = middle
    return low
