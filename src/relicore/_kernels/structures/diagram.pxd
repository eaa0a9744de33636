# The binary decision diagram (BDD) of a structure, after Bryant (1986).
#
# Each node tests one variable, and leads to one child if that has failed and to another if it
# works. Every path ends at an outcome, DOWN or UP. The variables are tested in one order on all
# paths, and a variable's place in that order, from the root down, is its *level*. A finished
# diagram is read-only, so any number of threads may evaluate it.
#
# A *module* is a part of the structure that shares no component with the rest. It has a diagram of
# its own, and is one variable in that of its parent. The variables are the n components, and then n
# + m for module m. A module comes before its parent, and the last one is the system.

from libc.stdint cimport int32_t

# The first two nodes are the outcomes.
cdef enum:
    DOWN = 0
    UP = 1

cdef enum:
    LANES = 16  # the points in one pass, unless there is just one

cdef struct Node:
    int32_t variable   # the one that it tests
    int32_t if_failed  # its two children, each as the index of an earlier node
    int32_t if_working

# A node as it is evaluated. A slot is a place for a value, which several nodes use in turn.
cdef struct Step:
    int32_t variable
    int32_t if_failed, if_working  # the slots that hold its children's values
    int32_t slot                   # the slot for its own

cdef struct Graph:
    Node* nodes      # module by module, and in each from the last level to the root
    Step* steps      # one for each node
    int32_t* ends    # module m has the nodes from ends[m] to its root, which is ends[m + 1] - 1
    Py_ssize_t size  # the number of nodes, with the two outcomes
    Py_ssize_t slots, components, modules, variables  # the number of each

# One thread's memory for evaluating a diagram at `width` points.
cdef struct Pass:
    Py_ssize_t width  # LANES or 1
    double* working   # `width` probabilities for each variable; the caller sets the components'
    double* failed    # likewise
    double* slots     # `width` values for each slot
    void* block       # the allocation that holds all three, which the caller frees


cdef class Diagram:
    cdef Graph graph
    cdef readonly tuple orders  # for each module, its variables from the root down

    cdef int add_module(self, const int32_t[:, ::1] rows, const int32_t[::1] order) except -1


# Allocates a pass that suits this many points. Its `block` is NULL if there is no memory.
cdef Pass new_pass(const Graph* graph, Py_ssize_t points) noexcept nogil

# Returns P(up) from the components' `working` alone, or else P(down) from their `failed` alone.
cdef const double* from_stated(const Graph* graph, Pass* room, bint up) noexcept nogil

# Sets both probabilities of every module but the last, from both of every component.
cdef void evaluate_modules(const Graph* graph, Pass* room) noexcept nogil

# Returns the system's probability of one outcome. `evaluate_modules` must come first.
cdef const double* evaluate_system(const Graph* graph, Pass* room, int outcome) noexcept nogil
