# The state of a `BddBuilder`, and the two steps of if-then-else that its subclass shares.
#
# `bdd.pyx` explains the method. A *function* is a Boolean function of the variables, given as the
# index of its root node.

from libc.stdint cimport int32_t

from relicore._kernels.structures.diagram cimport DOWN, UP, Node
from relicore._kernels.structures.node_store cimport UNKNOWN, NodeStore

# These stand in place of the number of inputs that a gate needs, as in `structures/_gates.py`.
cdef enum:
    NOT = -1
    NETWORK = -2

cdef struct Ite:  # the function "if f then g else h"
    int32_t f, g, h

cdef struct Frame:  # an ite that has been split on a variable, and is waiting for its two halves
    Ite ite
    Ite working        # the half in which the variable works
    int32_t level      # of the variable
    int32_t if_failed  # the result of the other half, or UNKNOWN

cdef struct Operand:  # an input of the gate that is being built
    int32_t level     # of its function's root, by which the operands are sorted
    int32_t function  # valid only until the next collection
    int32_t node      # its number in the circuit


cdef class BddBuilder(NodeStore):
    cdef const int32_t[::1] needed, offsets, inputs  # the circuit, as `__init__` describes it
    cdef dict networks        # the rows of each network's own diagram, by gate
    cdef Py_ssize_t variables
    cdef Py_ssize_t crowded   # the size at which unwanted nodes are next dropped
    cdef int32_t* functions   # of each variable and gate that is still to be read
    cdef int32_t* counts      # see `at_least`; these follow the functions in one block
    cdef Py_ssize_t held      # the length of that block, which has all the roots of a collection
    cdef int32_t* unread      # for each variable and gate, the gates that have yet to read it
    cdef Operand* operands
    cdef Frame* stack         # a frame for each level
    cdef readonly Py_ssize_t steps  # the splits so far, which measure the work done
    cdef Py_ssize_t last_step       # the step after which to pause

    # Where it has got to: the gate, its operands taken, the count in hand, and the open frames.
    cdef Py_ssize_t gate, taken, j, depth

    cdef int count_step(self) except -1 nogil
    cdef int collect_if_crowded(self) except -1 nogil
    cdef int32_t apply(self, Ite ite) except -1 nogil
    cdef int32_t build_gate(self) except -1 nogil
    cdef int32_t at_least(self, Py_ssize_t needed, Py_ssize_t count) except -1 nogil
    cdef int32_t compose(self, const int32_t[:, ::1] network) except -1
    cdef int release_inputs(self) except -1 nogil


cdef inline int32_t simplify(Ite* ite) noexcept nogil:
    """Return the result of an ite if it is obvious, or else UNKNOWN.

    It also puts the operands of "f or h" and "f and g" in order, so that equal ites share a memo.
    """
    cdef int32_t f = ite.f, g = UP if ite.g == f else ite.g
    cdef int32_t h = DOWN if ite.h == f else ite.h
    if f == UP or g == h:
        return g
    if f == DOWN:
        return h
    if g == UP:
        ite[0] = Ite(max(f, h), UP, min(f, h))
        return f if h == DOWN else UNKNOWN
    ite[0] = Ite(max(f, g), min(f, g), DOWN) if h == DOWN else Ite(f, g, h)
    return UNKNOWN


cdef inline Ite split(BddBuilder builder, Ite ite, Frame* frame) noexcept nogil:
    """Split an ite on its topmost variable. Fill the frame, and return the failed half."""
    cdef Node f = builder.nodes[ite.f], g = builder.nodes[ite.g], h = builder.nodes[ite.h]
    cdef int32_t level = min(f.variable, g.variable, h.variable)
    cdef Ite failed = ite, working = ite
    if f.variable == level:
        failed.f, working.f = f.if_failed, f.if_working
    if g.variable == level:
        failed.g, working.g = g.if_failed, g.if_working
    if h.variable == level:
        failed.h, working.h = h.if_failed, h.if_working
    frame[0] = Frame(ite, working, level, UNKNOWN)
    return failed
