"""The probability of either outcome of a decision diagram.

Each node is a sum of non-negative terms, so both outcomes keep their relative accuracy however
small they are.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from relicore._kernels.memory cimport resized


@cython.final
cdef class Diagram:
    """Made by `bdd.compile_gates`."""

    def __dealloc__(self):
        free(self.graph.nodes)

    @property
    def size(self):
        return self.graph.size

    def probability_at(self, bint up, list given):
        """P(up) from the components' reliabilities, or P(down) from their unreliabilities."""
        cdef Py_ssize_t i, n = self.graph.components
        cdef double* scratch = <double*>resized(NULL, 2 * n + self.graph.size, sizeof(double))
        cdef double probability
        try:
            for i in range(n):
                scratch[i] = given[i]
            if self.graph.size < 1000:  # quicker than handing over the GIL
                return _from_given(&self.graph, up, scratch, 1)[0]
            with nogil:
                probability = _from_given(&self.graph, up, scratch, 1)[0]
            return probability
        finally:
            free(scratch)

    def probability(
        self, bint up, const double[::1] constants, const Py_ssize_t[::1] rows,
        const double[:, ::1] varying, Py_ssize_t start, Py_ssize_t stop, double[::1] out,
    ):
        """The same at the points from start to stop.

        Component i has the values varying[rows[i]] or, if rows[i] < 0, always constants[i].
        """
        cdef Py_ssize_t i, j, n = self.graph.components
        cdef Py_ssize_t width = block_width(&self.graph, stop - start)
        cdef const double* result
        cdef double* scratch = <double*>resized(
            NULL, (2 * n + self.graph.size) * width, sizeof(double)
        )
        with nogil:
            while start < stop:
                width = min(width, stop - start)
                for i in range(n):
                    for j in range(width):
                        scratch[i * width + j] = (
                            constants[i] if rows[i] < 0 else varying[rows[i], start + j]
                        )
                result = _from_given(&self.graph, up, scratch, width)
                for j in range(width):
                    out[start + j] = result[j]
                start += width
        free(scratch)

    def gradient(
        self, const double[:, ::1] failed, Py_ssize_t start, Py_ssize_t stop, double[:, ::1] out
    ):
        """From failed[component, point]: P(up), P(down), and each component's Birnbaum importance.

        Those are the rows of `out`. An importance is the derivative of P(down).
        """
        cdef Py_ssize_t i, j, n = self.graph.components, size = self.graph.size
        cdef Py_ssize_t width = block_width(&self.graph, stop - start)
        cdef double* scratch = <double*>resized(NULL, (3 * n + 2 * size) * width, sizeof(double))
        cdef double* values
        cdef double* slopes
        with nogil:
            while start < stop:
                width = min(width, stop - start)
                values, slopes = scratch + 2 * n * width, scratch + (2 * n + 2 * size) * width
                for i in range(n):
                    for j in range(width):
                        scratch[i * width + j] = failed[i, start + j]
                memcpy(&out[1, start], _from_given(&self.graph, False, scratch, width), 8 * width)
                _slopes(&self.graph, scratch, values, width, values + size * width, slopes)
                for i in range(n):
                    memcpy(&out[2 + i, start], slopes + i * width, 8 * width)
                memcpy(
                    &out[0, start],
                    block_probability(&self.graph, UP, scratch + n * width, scratch, width, values),
                    8 * width,
                )
                start += width
        free(scratch)


cdef void _slopes(
    const Graph* graph, const double* failed, const double* down, Py_ssize_t width,
    double* reached, double* slopes,
) noexcept nogil:
    """One pass from the root, carrying the probability that each node is reached."""
    cdef Py_ssize_t index, j, own, low, high
    cdef double here
    memset(reached, 0, graph.size * width * sizeof(double))
    memset(slopes, 0, graph.components * width * sizeof(double))
    for j in range(width):
        reached[(graph.size - 1) * width + j] = 1
    for index in range(graph.size - 1, 1, -1):
        own = graph.nodes[index].component * width
        low, high = graph.nodes[index].if_failed * width, graph.nodes[index].if_working * width
        for j in range(width):
            here = reached[index * width + j]
            slopes[own + j] += here * (down[low + j] - down[high + j])
            reached[low + j] += here * failed[own + j]
            reached[high + j] += here * (1 - failed[own + j])


cdef const double* _from_given(
    const Graph* graph, bint up, double* given, Py_ssize_t width
) noexcept nogil:
    """`given` is followed by room for its complements and for a value at each node."""
    cdef Py_ssize_t i, count = graph.components * width
    cdef double* complements = given + count
    for i in range(count):
        complements[i] = 1 - given[i]
    if up:
        return block_probability(graph, UP, given, complements, width, complements + count)
    return block_probability(graph, DOWN, complements, given, width, complements + count)


cdef Py_ssize_t block_width(const Graph* graph, Py_ssize_t points) noexcept nogil:
    """How many points to take in one pass: enough for vector code, within 32 MB of scratch."""
    cdef Py_ssize_t affordable = (1 << 22) // (graph.size + 2 * graph.components)
    return max(1, min(points, 32, affordable))


cdef const double* block_probability(
    const Graph* graph, int outcome, const double* working, const double* failed,
    Py_ssize_t width, double* scratch,
) noexcept nogil:
    """The outcome's probability at `width` points; the result lies inside `scratch`.

    `working` and `failed` hold `width` values for each component, `scratch` for each node.
    """
    cdef Py_ssize_t index, j
    cdef Node node
    cdef double* value = scratch
    for j in range(width):
        scratch[DOWN * width + j] = outcome == DOWN
        scratch[UP * width + j] = outcome == UP
    for index in range(2, graph.size):
        node = graph.nodes[index]
        value = scratch + index * width
        for j in range(width):
            value[j] = (
                working[node.component * width + j] * scratch[node.if_working * width + j]
                + failed[node.component * width + j] * scratch[node.if_failed * width + j]
            )
    for j in range(width):
        value[j] = 1 if value[j] > 1 else value[j]  # by rounding
    return value
