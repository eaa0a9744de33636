"""Builds a binary decision diagram from gates, by the if-then-else of Brace et al. (1990).

Every gate is made from one operation, ite(f, g, h), which means "if f then g else h". So "f and g"
is ite(f, g, DOWN), and "f or h" is ite(f, UP, h). An ite is split on its topmost variable into two
smaller ones, for that variable failed and working, and their results become the children of a new
node. Remembered results keep the same ite from being worked out again and again.

Gates are built in turn, inputs first. The recursion uses a stack of frames and not the C stack,
because a diagram may be as deep as it has variables, and so that the work can pause and resume.
"""

from libc.stdlib cimport free, qsort

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport prefetch, zeroed
from relicore._kernels.structures.node_store cimport Memo, find_or_add, memo_of, recall

cdef enum:
    FIRST_COLLECTION = 1 << 19  # nodes; with fewer, too little memory is at stake to collect


class _Paused(Exception):
    """The builder has used up the steps that it was given."""


cdef class BddBuilder(NodeStore):
    """Builds the diagram of one module in spells, so that several orders of variables can race."""

    def __init__(self, const int32_t[::1] order, circuit, Py_ssize_t max_nodes, checkpoint):
        """Prepare to build the circuit's last gate. `order` lists the n variables, root first.

        Gate g works when needed[g] of inputs[offsets[g]:offsets[g + 1]] do. An input below n is a
        variable; n + g is gate g, which must come earlier.
        """
        super().__init__(max_nodes, checkpoint)
        self.needed, self.offsets, self.inputs, self.networks = circuit
        self.variables, self.crowded = order.shape[0], min(FIRST_COLLECTION, max_nodes // 2)
        cdef Py_ssize_t i, nodes = self.variables + self.needed.shape[0], widest = 0
        for i in range(self.needed.shape[0]):
            widest = max(widest, self.offsets[i + 1] - self.offsets[i])
        self.held = nodes + widest + 1
        self.functions = <int32_t*>zeroed(self.held, sizeof(int32_t))
        self.counts = self.functions + nodes
        self.unread = <int32_t*>zeroed(nodes, sizeof(int32_t))
        self.operands = <Operand*>zeroed(widest, sizeof(Operand))
        self.stack = <Frame*>zeroed(self.variables, sizeof(Frame))
        for i in range(self.inputs.shape[0]):
            self.unread[self.inputs[i]] += 1
        for i in range(self.variables):
            self.functions[order[i]] = find_or_add(self, <int32_t>i, DOWN, UP)

    def __dealloc__(self):
        free(self.functions)
        free(self.unread)
        free(self.operands)
        free(self.stack)

    @property
    def progress(self):
        """The gates finished and the operands taken, by which builders in a race are compared."""
        return self.gate, self.taken

    def advance(self, Py_ssize_t steps):
        """Work for at most this many steps, and return whether it has finished.

        A circuit with a network cannot be resumed.
        """
        self.last_step = self.steps + steps
        try:
            with nogil:
                while self.gate < self.needed.shape[0]:
                    self.functions[self.variables + self.gate] = self.build_gate()
                    self.release_inputs()
                    self.gate, self.taken = self.gate + 1, 0
        except _Paused:
            return False
        return True

    def finish(self):
        """Return the rows of the finished diagram, with levels in place of variables."""
        return self.extract(self.functions[self.variables + self.gate - 1])

    cdef int32_t build_gate(self) except -1 nogil:
        """Return the function of the present gate, starting it or resuming it."""
        cdef Py_ssize_t i, first = self.offsets[self.gate]
        cdef Py_ssize_t count = self.offsets[self.gate + 1] - first
        cdef int32_t node, function
        # A gate that is being resumed has its operands already.
        for i in range(0 if self.taken or self.depth else count):
            node = self.inputs[first + i]
            function = self.functions[node]
            self.operands[i] = Operand(self.nodes[function].variable, function, node)
        if self.needed[self.gate] == NOT:
            return self.apply(Ite(self.operands[0].function, DOWN, UP))
        if self.needed[self.gate] == NETWORK:
            with gil:
                return self.compose(self.networks[self.gate])
        return self.at_least(self.needed[self.gate], count)

    cdef int release_inputs(self) except -1 nogil:
        """Forget each function that no later gate reads, so that its nodes can be collected."""
        cdef Py_ssize_t i
        for i in range(self.offsets[self.gate], self.offsets[self.gate + 1]):
            self.unread[self.inputs[i]] -= 1
            if not self.unread[self.inputs[i]]:
                self.functions[self.inputs[i]] = DOWN
        for i in range(self.needed[self.gate] + 1):
            self.counts[i] = DOWN
        return 0

    cdef int32_t at_least(self, Py_ssize_t needed, Py_ssize_t count) except -1 nogil:
        """Return the function "at least `needed` of the operands work".

        counts[j] is "at least j of those taken so far". They are taken from the bottom of the
        order up, so each step costs only the size of its operand, and only the j that can still
        decide the outcome are kept up: one for a series or a parallel gate.
        """
        cdef Py_ssize_t least
        cdef int32_t operand
        if not self.taken and not self.depth:
            qsort(self.operands, count, sizeof(Operand), _deepest_first)
            self.counts[0] = UP
        while self.taken < count:
            if not self.depth:
                self.collect_if_crowded()
                self.j = min(needed, self.taken + 1)
            operand = self.functions[self.operands[self.taken].node]
            # Below this count, the operands that remain could not make up the number needed.
            least = needed - (count - self.taken) + 1
            while self.j >= max(least, 1):
                self.counts[self.j] = self.apply(
                    Ite(operand, self.counts[self.j - 1], self.counts[self.j])
                )
                self.j -= 1
            if least > 0:
                self.counts[least - 1] = DOWN
            self.taken += 1
        return self.counts[needed]

    cdef int collect_if_crowded(self) except -1 nogil:
        """Drop unwanted nodes, and put off the next collection until the store has grown again."""
        if self.size > self.crowded:
            self.collect(self.functions, self.held)
            self.crowded = min(
                max(3 * self.size, self.capacity * 3 // 4), (self.size + self.max_nodes) // 2
            )
        return 0

    cdef int32_t compose(self, const int32_t[:, ::1] network) except -1:
        """Return a network's diagram, with the gate's operands put in place of its variables."""
        cdef int32_t[::1] made = np.arange(network.shape[0], dtype=np.int32)
        cdef Py_ssize_t row
        cdef const Node* nodes = <const Node*>&network[0, 0]
        with nogil:
            for row in range(2, network.shape[0]):
                made[row] = self.apply(Ite(
                    self.operands[nodes[row].variable].function,
                    made[nodes[row].if_working], made[nodes[row].if_failed],
                ))
        return made[network.shape[0] - 1]

    cdef int count_step(self) except -1 nogil:
        self.steps += 1
        if self.steps > self.last_step:
            raise _Paused
        return pace(&self.pacer, 16)

    cdef int32_t apply(self, Ite ite) except -1 nogil:
        """Return the node of an ite. After a pause, it takes up its last frame again."""
        cdef Frame* frame = self.stack - 1
        if self.depth:
            ite, frame = self.stack[self.depth - 1].ite, frame + self.depth - 1
        cdef int32_t result = _known(self, &ite)
        while result == UNKNOWN or frame >= self.stack:
            if result == UNKNOWN:  # split, and start on the failed half
                frame += 1
                ite = split(self, ite, frame)
                _expect(self, frame.working)
                self.depth = frame - self.stack + 1
                BddBuilder.count_step(self)
            elif frame.if_failed == UNKNOWN:  # go on to the working half
                frame.if_failed, ite = result, frame.working
            else:  # join the halves
                if result != frame.if_failed:
                    result = find_or_add(self, frame.level, frame.if_failed, result)
                ite = frame.ite
                memo_of(self, ite.f, ite.g, ite.h)[0] = Memo(ite.f, ite.g, ite.h, result)
                frame -= 1
                continue
            result = _known(self, &ite)
        self.depth = 0
        return result


cdef inline int32_t _known(BddBuilder builder, Ite* ite) noexcept nogil:
    """Return the result if it is obvious or remembered, or else UNKNOWN."""
    cdef int32_t result = simplify(ite)
    return recall(builder, ite.f, ite.g, ite.h) if result == UNKNOWN else result


cdef inline void _expect(BddBuilder builder, Ite ite) noexcept nogil:
    """Start to fetch the memo of an ite that will be needed later."""
    if simplify(&ite) == UNKNOWN:
        prefetch(memo_of(builder, ite.f, ite.g, ite.h))


cdef int _deepest_first(const void* left, const void* right) noexcept nogil:
    cdef const Operand* a = <const Operand*>left
    cdef const Operand* b = <const Operand*>right
    return b.level - a.level if a.level != b.level else b.node - a.node
