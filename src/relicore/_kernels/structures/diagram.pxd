# The decision diagram of a structure: reduced, ordered binary decision diagrams (Bryant 1986),
# finished and read-only, so that any number of threads may evaluate it.
#
# A module is a part of the structure that shares no component with the rest. It has a diagram of
# its own, and is one variable in that of its parent. The variables are the n components, and then
# n + m for module m. A module comes before its parent, and the last one is the system.

from libc.stdint cimport int32_t

# The first two nodes are the outcomes.
cdef enum:
    DOWN = 0
    UP = 1

cdef enum:
    LANES = 16  # the points in one pass, unless there is just one

cdef struct Node:
    int32_t variable
    int32_t if_failed   # the index of an earlier node
    int32_t if_working

cdef struct Step:  # a node, with the slots that hold its children's values and its own
    int32_t variable, if_failed, if_working, slot

cdef struct Graph:
    Node* nodes      # module by module, and in each from the last level to the root
    Step* steps      # one for each node
    int32_t* ends    # module m has the nodes from ends[m] to its root, which is ends[m + 1] - 1
    Py_ssize_t size, slots, components, modules, variables

cdef struct Pass:  # room to evaluate `width` points
    Py_ssize_t width
    double* working  # `width` values for each variable; the caller sets those of the components
    double* failed
    double* slots
    void* block      # which the caller frees


cdef class Diagram:
    cdef Graph graph
    cdef readonly tuple orders  # for each module, its variables from the root down

    cdef int add_module(self, const int32_t[:, ::1] rows, const int32_t[::1] order) except -1


cdef Pass new_pass(const Graph* graph, Py_ssize_t points) noexcept nogil  # no block if no memory
# From the components' chances of one outcome alone: P(up) from `working`, or P(down) from `failed`.
cdef const double* from_stated(const Graph* graph, Pass* room, bint up) noexcept nogil
cdef void evaluate_modules(const Graph* graph, Pass* room) noexcept nogil
cdef const double* evaluate_system(const Graph* graph, Pass* room, int outcome) noexcept nogil
