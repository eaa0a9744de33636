"""Builds the decision diagram of a two-terminal network from the root down, by a frontier search.

The links are decided, as failed or working, one at a time. The *frontier* is the vertices that have
both decided and undecided links. All that the decisions so far mean for the rest is which of those
vertices can reach which. That is the *state*, and equal states at a level are one node. A path ends
at UP when the source reaches the target, and at DOWN when either is cut off from the frontier.

Each vertex on the frontier has a slot, which is a bit in a mask and a word of the state. The source
has slot 0, and its word is the mask of what it reaches. The target has slot 1, and its word is what
reaches it. Any other word is what that vertex reaches, with itself; it is 0 if the vertex has
failed or is in one of the first two masks, where nothing else about it matters.

`structures/_frontier.py` chooses the order of the links and assigns the slots.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.row_set cimport Rows, add_row, clear_rows, free_rows
from relicore._kernels.structures.diagram cimport DOWN, UP, Node

from relicore._kernels.structures.node_store import TooManyNodes

cdef enum:
    SOURCE = 0
    TARGET = 1
    MAX_SLOTS = 64  # the bits in a mask
    UNDECIDED = -1

cdef enum:
    TWO_WAY
    ONE_WAY
    VERTEX  # a vertex that can fail

cdef struct Move:  # the decision at one level
    uint64_t variable           # which input of the network is decided
    uint64_t kind               # TWO_WAY, ONE_WAY or VERTEX
    uint64_t tail, head         # the slots of a link's ends, or twice that of a vertex
    uint64_t entering, leaving  # masks of the slots that start before it, and end after it


@cython.final
cdef class Frontier:
    """One sweep through a network, for either its `diagram` or its `outcome_chances`."""

    cdef const uint64_t[:, ::1] moves
    cdef Rows states, following    # of this level and the next, each weighted by its chance
    cdef Node* nodes               # from the root down; a child counts from 2, after the outcomes
    cdef readonly Py_ssize_t size  # the states so far, at all levels
    cdef Py_ssize_t room, max_nodes
    cdef double outcomes[2]        # the chance of the paths that have ended at DOWN, and at UP
    cdef object checkpoint
    cdef Pacer pacer

    def __init__(self, const uint64_t[:, ::1] moves, Py_ssize_t slots, max_nodes, checkpoint):
        """Start with the terminals alone. Each row of `moves` has the fields of a `Move`."""
        cdef uint64_t[MAX_SLOTS] start = [1 << SOURCE, 1 << TARGET] + [0] * (MAX_SLOTS - 2)
        self.moves, self.max_nodes, self.checkpoint = moves, max_nodes, checkpoint
        self.pacer = Pacer(<PyObject*>checkpoint, 0)
        self.states.words = self.following.words = slots
        add_row(&self.following, start, 1)

    def __dealloc__(self):
        free_rows(&self.states)
        free_rows(&self.following)
        free(self.nodes)

    def diagram(self):
        """Return the diagram's rows, children first. They are not yet reduced."""
        cdef Py_ssize_t level, index, first
        with nogil:
            for level in range(self.moves.shape[0]):
                first = self.begin_level()
                if self.size > self.room:
                    self.room = 2 * self.size
                    self.nodes = <Node*>resized(self.nodes, self.room, sizeof(Node))
                for index in range(self.states.count):
                    self.nodes[first + index] = Node(
                        self.move(level).variable,
                        self.follow(level, index, False, 0), self.follow(level, index, True, 0),
                    )
        return self.reversed_rows()

    def outcome_chances(self, const double[::1] working, const double[::1] failed, double least):
        """Return P(down), P(up), and the chance lost by dropping states rarer than `least`."""
        cdef Py_ssize_t level, index, variable
        cdef double chance, dropped = 0
        with nogil:
            for level in range(self.moves.shape[0]):
                self.begin_level()
                variable = self.move(level).variable
                for index in range(self.states.count):
                    chance = self.states.weights[index]
                    if chance < least:
                        dropped += chance
                    else:
                        self.follow(level, index, False, chance * failed[variable])
                        self.follow(level, index, True, chance * working[variable])
        return self.outcomes[DOWN], self.outcomes[UP], dropped

    cdef inline const Move* move(self, Py_ssize_t level) noexcept nogil:
        return <const Move*>&self.moves[level, 0]

    cdef Py_ssize_t begin_level(self) except -1 nogil:
        """Go on to the next level, and return the number of its first node."""
        self.states, self.following = self.following, self.states
        clear_rows(&self.following)
        self.size += self.states.count
        return self.size - self.states.count

    cdef int32_t follow(
        self, Py_ssize_t level, Py_ssize_t index, bint works, double chance
    ) except -1 nogil:
        """Apply one decision to a state, and return the outcome or node to which that leads."""
        cdef uint64_t[MAX_SLOTS] state
        cdef Py_ssize_t slots = self.states.words
        memcpy(state, self.states.data + index * slots, slots * sizeof(uint64_t))
        cdef int outcome = _decide(state, slots, self.move(level), works)
        if outcome != UNDECIDED:
            self.outcomes[outcome] += chance
            return outcome
        # A state takes far more memory than a node, so one level may use only part of the limit.
        if max(self.size, self.following.count * slots) + self.following.count > self.max_nodes:
            raise TooManyNodes
        pace(&self.pacer, 10)
        return 2 + self.size + add_row(&self.following, state, chance)

    cdef object reversed_rows(self):
        cdef int32_t[:, ::1] rows = np.zeros((self.size + 2, 3), dtype=np.int32)
        cdef Py_ssize_t index, last = self.size + 1
        cdef Node node
        cdef Node* reversed_nodes = <Node*>&rows[0, 0]
        for index in range(self.size):
            node = self.nodes[index]
            reversed_nodes[last - index] = Node(
                node.variable, _renumbered(node.if_failed, last), _renumbered(node.if_working, last)
            )
        return np.asarray(rows)


cdef inline int32_t _renumbered(int32_t node, Py_ssize_t last) noexcept nogil:
    return node if node <= UP else last + 2 - node


cdef inline uint64_t _bit(Py_ssize_t slot) noexcept nogil:
    return <uint64_t>1 << slot


cdef int _decide(uint64_t* state, Py_ssize_t slots, const Move* move, bint works) noexcept nogil:
    """Change a state in place, and return UP, DOWN or UNDECIDED."""
    cdef Py_ssize_t slot
    # A vertex that joins the frontier reaches just itself.
    for slot in range(2, slots if move.entering else 0):
        state[slot] |= move.entering & _bit(slot)
    if move.kind == VERTEX:
        if not works:
            state[move.tail] = 0
    elif works and (
        _join(state, slots, move.tail, move.head)
        or move.kind == TWO_WAY and _join(state, slots, move.head, move.tail)
    ):
        return UP
    # A vertex that leaves it is erased everywhere, so that states differing only there are equal.
    for slot in range(slots if move.leaving else 0):
        state[slot] = 0 if slot > TARGET and move.leaving & _bit(slot) else (
            state[slot] & ~move.leaving
        )
    return UNDECIDED if state[SOURCE] and state[TARGET] else DOWN


cdef inline bint _join(
    uint64_t* state, Py_ssize_t slots, Py_ssize_t tail, Py_ssize_t head
) noexcept nogil:
    """Add a working arc to the state, and return whether the source now reaches the target."""
    cdef bint from_source = state[SOURCE] & _bit(tail) != 0
    cdef bint to_target = state[TARGET] & _bit(head) != 0
    cdef uint64_t gained = state[head] if head > TARGET else 0
    cdef Py_ssize_t slot
    if from_source and to_target:
        return True
    if from_source:
        state[SOURCE] |= gained
        for slot in range(2, slots):
            state[slot] = 0 if gained & _bit(slot) else state[slot] & ~gained
        return False
    for slot in range(2, slots):
        # Whatever reaches the tail gains what the head reaches.
        if state[slot] & _bit(tail):
            state[slot] = 0 if to_target else state[slot] | gained
            state[TARGET] |= _bit(slot) if to_target else 0
    return False
