# Builds the decision diagram of a circuit of gates.

from libc.stdint cimport int32_t

from relicore._kernels.structures.diagram cimport DOWN, UP, Node
from relicore._kernels.structures.node_store cimport UNKNOWN, Store

# A gate that needs one of these is not a threshold gate.
cdef enum:
    NOT = -1
    NETWORK = -2

cdef struct Choice:  # "if f then g else h"
    int32_t f, g, h

cdef struct Frame:  # a choice that has been split on a level, and is waiting for its halves
    Choice choice, working
    int32_t level, if_failed

cdef struct Operand:
    int32_t level, function, node


cdef class Builder(Store):
    cdef const int32_t[::1] needed, offsets, inputs
    cdef dict networks
    cdef Py_ssize_t variables, held
    cdef Py_ssize_t crowded  # the size at which unwanted nodes are next dropped
    cdef int32_t* functions  # of each node that is still to be read, and then the `counts`
    cdef int32_t* counts
    cdef int32_t* unread
    cdef Operand* operands
    cdef Frame* stack        # a frame for each level
    cdef readonly Py_ssize_t steps
    cdef Py_ssize_t last_step

    # Where it has got to: the gate, its operands taken, the count in hand, and the open frames.
    cdef Py_ssize_t gate, taken, j, depth

    cdef int count_step(self) except -1 nogil
    cdef int tidy(self) except -1 nogil
    cdef int32_t choose(self, Choice choice) except -1 nogil
    cdef int32_t build_gate(self) except -1 nogil
    cdef int32_t at_least(self, Py_ssize_t needed, Py_ssize_t count) except -1 nogil
    cdef int32_t compose(self, const int32_t[:, ::1] network) except -1
    cdef int release_inputs(self) except -1 nogil


cdef inline int32_t settle(Choice* choice) noexcept nogil:
    """The answer if it is plain. Otherwise it puts equal choices into the same form."""
    cdef int32_t f = choice.f, g = UP if choice.g == f else choice.g
    cdef int32_t h = DOWN if choice.h == f else choice.h
    if f == UP or g == h:
        return g
    if f == DOWN:
        return h
    if g == UP:
        choice[0] = Choice(max(f, h), UP, min(f, h))
        return f if h == DOWN else UNKNOWN
    choice[0] = Choice(max(f, g), min(f, g), DOWN) if h == DOWN else Choice(f, g, h)
    return UNKNOWN


cdef inline Choice split(Builder builder, Choice choice, Frame* frame) noexcept nogil:
    """Fills the frame, and returns the failed half."""
    cdef Node f = builder.nodes[choice.f], g = builder.nodes[choice.g], h = builder.nodes[choice.h]
    cdef int32_t level = min(f.variable, g.variable, h.variable)
    cdef Choice failed = choice, working = choice
    if f.variable == level:
        failed.f, working.f = f.if_failed, f.if_working
    if g.variable == level:
        failed.g, working.g = g.if_failed, g.if_working
    if h.variable == level:
        failed.h, working.h = h.if_failed, h.if_working
    frame[0] = Frame(choice, working, level, UNKNOWN)
    return failed
