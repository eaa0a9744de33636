"""Builds a decision diagram from threshold gates, by the if-then-else of Brace et al. (1990).

A node's `component` holds its level, that is its place in the variable order, until `finish`.
Nothing here recurses: a diagram may be as deep as it has components.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport INT32_MAX, int32_t, uint64_t
from libc.stdlib cimport free, qsort

from relicore._kernels.diagram cimport DOWN, UP, Diagram, Node
from relicore._kernels.memory cimport resized, zeroed
from relicore._kernels.pacing cimport Pacer, pace


class TooManyNodes(Exception):
    pass


cdef enum:
    UNKNOWN = -1

cdef struct Choice:  # "if f then g else h"
    int32_t f, g, h

cdef struct Memo:
    Choice choice
    int32_t result

cdef struct Operand:
    int32_t level, function

cdef struct Frame:  # a choice that has been split on a level, and is waiting for its halves
    Choice choice
    int32_t level
    int32_t if_failed


def compile_gates(
    const int32_t[::1] order, const int32_t[::1] needed, const int32_t[::1] offsets,
    const int32_t[::1] inputs, Py_ssize_t max_nodes, checkpoint,
):
    """The diagram of the last gate. `order` lists the n components from the root down.

    Gate g works when needed[g] of inputs[offsets[g]:offsets[g + 1]] do. An input below n is a
    component; n + g is gate g, which must come earlier.
    """
    cdef Py_ssize_t i, gate, count, n = order.shape[0], gates = needed.shape[0]
    cdef Builder builder = Builder(n, inputs.shape[0], max_nodes)
    cdef int32_t* functions = <int32_t*>zeroed(n + gates, sizeof(int32_t))
    builder.pacer = Pacer(<PyObject*>checkpoint, 0)
    try:
        with nogil:
            for i in range(n):
                functions[order[i]] = builder.find_or_add(<int32_t>i, DOWN, UP)
            for gate in range(gates):
                count = offsets[gate + 1] - offsets[gate]
                for i in range(count):
                    builder.set_operand(i, functions[inputs[offsets[gate] + i]])
                functions[n + gate] = builder.at_least(needed[gate], count)
        return builder.finish(functions[n + gates - 1], order)
    finally:
        free(functions)


@cython.final
cdef class Builder:
    cdef Node* nodes
    cdef Py_ssize_t size, capacity, max_nodes
    cdef int32_t* unique  # exact; open addressing over 2*capacity slots, 0 for an empty one
    cdef Memo* memos      # lossy; `capacity` slots, f = 0 for an empty one
    cdef Frame* stack     # a frame for each level
    cdef int32_t* counts  # the running table of `at_least`
    cdef Operand* operands
    cdef Pacer pacer

    def __cinit__(self, Py_ssize_t levels, Py_ssize_t most_operands, Py_ssize_t max_nodes):
        self.max_nodes = max_nodes
        self.stack = <Frame*>zeroed(levels, sizeof(Frame))
        self.operands = <Operand*>zeroed(most_operands, sizeof(Operand))
        self.counts = <int32_t*>zeroed(most_operands + 1, sizeof(int32_t))
        self.capacity = 32
        self.grow()
        self.nodes[DOWN] = Node(INT32_MAX, DOWN, DOWN)
        self.nodes[UP] = Node(INT32_MAX, UP, UP)
        self.size = 2

    def __dealloc__(self):
        free(self.nodes)
        free(self.unique)
        free(self.memos)
        free(self.stack)
        free(self.operands)
        free(self.counts)

    cdef int grow(self) except -1 nogil:
        cdef Py_ssize_t index
        free(self.unique)
        free(self.memos)
        self.unique, self.memos = NULL, NULL
        self.capacity *= 2
        self.nodes = <Node*>resized(self.nodes, self.capacity, sizeof(Node))
        self.unique = <int32_t*>zeroed(2 * self.capacity, sizeof(int32_t))
        self.memos = <Memo*>zeroed(self.capacity, sizeof(Memo))
        for index in range(2, self.size):
            self.slot_of(self.nodes[index])[0] = <int32_t>index
            pace(&self.pacer, 4)
        return 0

    cdef inline int32_t* slot_of(self, Node node) noexcept nogil:
        """Where this node is in the unique table, or where it would go."""
        cdef size_t mask = 2 * self.capacity - 1
        cdef size_t slot = _hash(node.component, node.if_failed, node.if_working) & mask
        cdef const Node* other
        while self.unique[slot]:
            other = &self.nodes[self.unique[slot]]
            if (
                other.component == node.component
                and other.if_failed == node.if_failed
                and other.if_working == node.if_working
            ):
                break
            slot = (slot + 1) & mask
        return &self.unique[slot]

    cdef int32_t find_or_add(
        self, int32_t level, int32_t if_failed, int32_t if_working
    ) except -1 nogil:
        """The only way a node is made, which is what keeps the diagram reduced."""
        if if_failed == if_working:
            return if_failed
        if self.size == self.capacity:
            self.grow()
        cdef Node node = Node(level, if_failed, if_working)
        cdef int32_t* slot = self.slot_of(node)
        if not slot[0]:
            if self.size >= self.max_nodes:
                raise TooManyNodes
            slot[0] = <int32_t>self.size
            self.nodes[self.size] = node
            self.size += 1
        return slot[0]

    cdef inline Memo* memo_of(self, Choice choice) noexcept nogil:
        return &self.memos[_hash(choice.f, choice.g, choice.h) & (self.capacity - 1)]

    cdef inline int32_t known(self, Choice choice) noexcept nogil:
        if choice.f == UP or choice.g == choice.h:
            return choice.g
        if choice.f == DOWN:
            return choice.h
        if choice.g == UP and choice.h == DOWN:
            return choice.f
        cdef const Memo* memo = self.memo_of(choice)
        if memo.choice.f == choice.f and memo.choice.g == choice.g and memo.choice.h == choice.h:
            return memo.result
        return UNKNOWN

    cdef inline int32_t branch(self, int32_t function, int32_t level, bint working) noexcept nogil:
        cdef const Node* node = &self.nodes[function]
        if node.component != level:
            return function
        return node.if_working if working else node.if_failed

    cdef inline Choice half(self, const Frame* frame, bint working) noexcept nogil:
        return Choice(
            self.branch(frame.choice.f, frame.level, working),
            self.branch(frame.choice.g, frame.level, working),
            self.branch(frame.choice.h, frame.level, working),
        )

    cdef int32_t choose(self, Choice choice) except -1 nogil:
        """The node that stands for a choice."""
        cdef Py_ssize_t depth = 0
        cdef Frame* frame
        cdef int32_t level, result = self.known(choice)
        while result == UNKNOWN or depth:
            pace(&self.pacer, 4)
            if result == UNKNOWN:  # split, and start on the failed half
                level = min(
                    self.nodes[choice.f].component,
                    self.nodes[choice.g].component,
                    self.nodes[choice.h].component,
                )
                self.stack[depth] = Frame(choice, level, UNKNOWN)
                choice = self.half(&self.stack[depth], False)
                result = self.known(choice)
                depth += 1
                continue
            frame = &self.stack[depth - 1]
            if frame.if_failed == UNKNOWN:  # go on to the working half
                frame.if_failed = result
                choice = self.half(frame, True)
                result = self.known(choice)
            else:  # join the halves
                result = self.find_or_add(frame.level, frame.if_failed, result)
                self.memo_of(frame.choice)[0] = Memo(frame.choice, result)
                depth -= 1
        return result

    cdef inline void set_operand(self, Py_ssize_t position, int32_t function) noexcept nogil:
        self.operands[position] = Operand(self.nodes[function].component, function)

    cdef int32_t at_least(self, Py_ssize_t needed, Py_ssize_t count) except -1 nogil:
        """The function "at least `needed` of the operands work".

        counts[j] is "at least j of those taken so far". They are taken from the bottom of the
        order up, so each step costs only the size of its operand, and only the j that can still
        decide the outcome are kept up: one for a series or a parallel gate.
        """
        cdef Py_ssize_t j, taken
        cdef int32_t operand
        qsort(self.operands, count, sizeof(Operand), _deepest_first)
        self.counts[0] = UP
        for j in range(1, needed + 1):
            self.counts[j] = DOWN
        for taken in range(1, count + 1):
            operand = self.operands[taken - 1].function
            for j in range(min(needed, taken), max(0, needed - (count - taken) - 1), -1):
                self.counts[j] = self.choose(Choice(operand, self.counts[j - 1], self.counts[j]))
        return self.counts[needed]

    cdef Diagram finish(self, int32_t root, const int32_t[::1] order):
        """Hand over the nodes that the root reaches, renumbered, with components for levels."""
        cdef Diagram diagram = Diagram()
        cdef int32_t* renumbered = self.unique  # no longer needed as a table
        cdef int32_t index, size = 2
        cdef Node node
        with nogil:
            for index in range(root + 1):
                renumbered[index] = index == root
            for index in range(root, 1, -1):
                if renumbered[index]:
                    renumbered[self.nodes[index].if_failed] = True
                    renumbered[self.nodes[index].if_working] = True
            renumbered[DOWN], renumbered[UP] = DOWN, UP
            for index in range(2, root + 1):
                if renumbered[index]:
                    node = self.nodes[index]
                    self.nodes[size] = Node(
                        order[node.component],
                        renumbered[node.if_failed],
                        renumbered[node.if_working],
                    )
                    renumbered[index] = size
                    size += 1
        diagram.graph.nodes = <Node*>resized(self.nodes, size, sizeof(Node))
        diagram.graph.size, diagram.graph.components = size, order.shape[0]
        self.nodes = NULL
        return diagram


cdef inline size_t _hash(int32_t a, int32_t b, int32_t c) noexcept nogil:
    cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
    return (((<uint64_t>a * golden + <uint64_t>b) * golden + <uint64_t>c) * golden) >> 32


cdef int _deepest_first(const void* left, const void* right) noexcept nogil:
    cdef const Operand* a = <const Operand*>left
    cdef const Operand* b = <const Operand*>right
    return b.level - a.level if a.level != b.level else b.function - a.function
