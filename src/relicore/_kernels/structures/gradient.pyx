"""Finds the derivatives of a diagram's probability at many points, for the solvers.

This is reverse-mode differentiation. A forward sweep finds P(down) at every node. A backward sweep
finds the chance of reaching each node from the root. The derivative by a variable's chance of
failure, which is its Birnbaum importance, is the sum over its nodes of that chance times the
difference between the two children.

The difference can cancel, so the error of a derivative is small beside the probability but may not
be small beside the derivative itself. `importance.pyx` is slower, and has no such loss.
"""

from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from relicore._kernels.common.memory cimport resized
from relicore._kernels.structures.diagram cimport DOWN, UP, Diagram, Graph

cdef enum:
    MAX_WIDTH = 32        # points in one sweep, which is enough to fill the vector registers
    MAX_VALUES = 1 << 23  # a large diagram takes fewer points, to keep within 64 MiB

cdef enum:  # the rows of the output
    RELIABILITY = 0
    UNRELIABILITY = 1
    DERIVATIVES = 2  # and one more for each further component

cdef struct Workspace:  # each array has `width` values, one for each point, in every entry
    Py_ssize_t width
    double* working  # by variable, the chance that it works
    double* failed   # by variable, the chance that it has failed
    double* slopes   # by variable, the derivative of the system's P(down) by that chance
    double* down     # by node, P(down)
    double* other    # by node, P(up) in the forward sweep and its weight in the backward one


def gradient(
    Diagram diagram, const double[:, ::1] failed, Py_ssize_t start, Py_ssize_t stop,
    double[:, ::1] out,
):
    """Fill the columns of `out` from start to stop, given failed[component, point].

    The rows of `out` are P(up), P(down), and the derivative of P(down) for each component.
    """
    cdef const Graph* graph = &diagram.graph
    cdef Py_ssize_t i, j, values = 3 * graph.variables + 2 * graph.size, top = graph.variables - 1
    cdef Py_ssize_t width = max(1, min(stop - start, <Py_ssize_t>MAX_WIDTH, MAX_VALUES // values))
    cdef double* block = <double*>resized(NULL, values * width, sizeof(double))
    cdef Py_ssize_t each = graph.variables * width
    cdef Workspace room = Workspace(
        width, block, block + each, block + 2 * each, block + 3 * each,
        block + 3 * each + graph.size * width,
    )
    with nogil:
        while start < stop:
            width = room.width = min(width, stop - start)
            for i in range(graph.components):
                for j in range(width):
                    room.failed[i * width + j] = failed[i, start + j]
                    room.working[i * width + j] = 1 - failed[i, start + j]
            _forward(graph, &room)
            _backward(graph, &room)
            memcpy(&out[RELIABILITY, start], room.working + top * width, width * sizeof(double))
            memcpy(&out[UNRELIABILITY, start], room.failed + top * width, width * sizeof(double))
            for i in range(graph.components):
                memcpy(
                    &out[DERIVATIVES + i, start], room.slopes + i * width, width * sizeof(double)
                )
            start += width
    free(block)


cdef void _forward(const Graph* graph, Workspace* room) noexcept nogil:
    """Find both outcomes' probabilities at every node, and so for every module."""
    cdef Py_ssize_t module, own, width = room.width, j
    for j in range(width):
        room.down[DOWN * width + j] = room.other[UP * width + j] = 1
        room.down[UP * width + j] = room.other[DOWN * width + j] = 0
    for module in range(graph.modules):
        own = (graph.components + module) * width
        _sweep(graph, room, module, room.down, room.failed + own)
        _sweep(graph, room, module, room.other, room.working + own)


cdef void _sweep(
    const Graph* graph, const Workspace* room, Py_ssize_t module, double* values, double* result
) noexcept nogil:
    cdef Py_ssize_t index = 0, j, own, low, high, width = room.width
    for index in range(graph.ends[module], graph.ends[module + 1]):
        own = graph.nodes[index].variable * width
        low, high = graph.nodes[index].if_failed * width, graph.nodes[index].if_working * width
        for j in range(width):
            values[index * width + j] = (
                room.working[own + j] * values[high + j] + room.failed[own + j] * values[low + j]
            )
    for j in range(width):
        result[j] = min(values[index * width + j], 1.0)


cdef void _backward(const Graph* graph, Workspace* room) noexcept nogil:
    """Pass weights from the root down, and add up each variable's derivative.

    A node's weight is the chance of reaching it, times the derivative by its module.
    """
    cdef Py_ssize_t module, index, j, own, low, high, width = room.width
    cdef double* weights = room.other
    cdef double weight
    memset(weights, 0, graph.size * width * sizeof(double))
    memset(room.slopes, 0, graph.variables * width * sizeof(double))
    for j in range(width):
        room.slopes[(graph.variables - 1) * width + j] = 1
    for module in range(graph.modules - 1, -1, -1):
        own, index = (graph.components + module) * width, graph.ends[module + 1] - 1
        memcpy(weights + index * width, room.slopes + own, width * sizeof(double))
        for index in range(graph.ends[module + 1] - 1, graph.ends[module] - 1, -1):
            own = graph.nodes[index].variable * width
            low, high = graph.nodes[index].if_failed * width, graph.nodes[index].if_working * width
            for j in range(width):
                weight = weights[index * width + j]
                room.slopes[own + j] += weight * (room.down[low + j] - room.down[high + j])
                weights[low + j] += weight * room.failed[own + j]
                weights[high + j] += weight * room.working[own + j]
