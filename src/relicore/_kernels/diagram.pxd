# The decision diagram of a structure: a reduced, ordered binary decision diagram (Bryant 1986),
# finished and read-only, so that any number of threads may evaluate it.

from libc.stdint cimport int32_t

# The first two nodes are the outcomes.
cdef enum:
    DOWN = 0
    UP = 1

cdef struct Node:
    int32_t component
    int32_t if_failed   # the index of an earlier node
    int32_t if_working

cdef struct Graph:
    Node* nodes             # children before parents; the last node is the root
    Py_ssize_t size
    Py_ssize_t components


cdef class Diagram:
    cdef Graph graph


cdef Py_ssize_t block_width(const Graph* graph, Py_ssize_t points) noexcept nogil
cdef const double* block_probability(
    const Graph* graph, int outcome, const double* working, const double* failed,
    Py_ssize_t width, double* scratch,
) noexcept nogil
