"""Finds the minimal cut or path sets of a decision diagram, without listing them (Rauzy 1993).

Every component starts *at rest*: working for cut sets, and failed for path sets. The minimal sets
of a node are the least groups of variables whose change turns its outcome. They are those of the
child where its variable stays at rest; and, with the variable added, those of the other child that
contain none of the first. One sweep from the outcomes up makes each as a ZDD (see `zdd.pxd`).

Each module is solved alone, starting from its own outcome at rest. Its sets then replace it in the
sets of its parent, which keeps them minimal, since the two share no component.
"""

cimport cython
from libc.stdlib cimport free

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.structures.diagram cimport DOWN, UP, Diagram, Graph, Node
from relicore._kernels.structures.node_store cimport UNKNOWN, Memo, memo_of, recall

cdef enum Operation:
    UNION       # the sets that are in f or in g
    EXCEPT      # the sets of f that are not in g
    UNABSORBED  # the sets of f that contain none of g
    JOIN        # each set of f with each of g, whose elements all come later

cdef enum Stage:  # the result for which a frame is waiting
    ABSENT         # that of the sets without its element
    PRESENT        # that of the sets with it
    PRESENT_AGAIN  # for UNABSORBED, that of a second pass over the latter

cdef struct Frame:  # an operation that has been split on an element, in place of a recursive call
    int32_t f, g        # the operands
    int32_t rank        # of the element
    ZddNode own, other  # f and g, split at that rank
    int32_t absent      # the first result, once it is known
    Stage stage


@cython.final
cdef class ZddBuilder(NodeStore):
    """Builds one family of minimal sets from a diagram."""

    cdef Diagram diagram
    cdef const int32_t[::1] ranks  # by variable, its place in the order of the ZDD
    cdef int32_t[::1] sets         # by node of the diagram, its minimal sets
    cdef int32_t[::1] rests        # by variable, its state at rest: DOWN or UP
    cdef int32_t[::1] flat         # by node of the ZDD, the same family with its modules replaced
    cdef Frame* stack

    def __init__(self, Diagram diagram, const int32_t[::1] ranks, max_nodes, checkpoint):
        """The rank of a module's variable must come just before those within the module."""
        super().__init__(max_nodes, checkpoint)
        self.diagram, self.ranks = diagram, ranks
        self.stack = <Frame*>zeroed(diagram.graph.variables + 1, sizeof(Frame))

    def __dealloc__(self):
        free(self.stack)

    def minimal_sets(self, bint cuts, bint monotone):
        """Return the rows of the family of minimal cut sets, or else of minimal path sets."""
        cdef const Graph* graph = &self.diagram.graph
        cdef Py_ssize_t module
        cdef int rest = UP if cuts else DOWN
        cdef int32_t[::1] roots = np.zeros(graph.variables, dtype=np.int32)  # by rank
        self.sets = np.empty(graph.size, dtype=np.int32)
        self.rests = np.full(graph.variables, rest, dtype=np.int32)
        with nogil:
            for module in range(graph.modules):
                roots[self.ranks[graph.components + module]] = self.solve(
                    module, EXCEPT if monotone else UNABSORBED
                )
        # With negation, the system may have the outcome already, when nothing has changed.
        if self.rests[graph.variables - 1] != rest:
            return self.extract(EMPTY_SET)
        if graph.modules > 1:
            self.flatten(roots)
        return self.extract(roots[self.ranks[graph.variables - 1]])

    cdef int32_t solve(self, Py_ssize_t module, Operation prune) except -1 nogil:
        """Return a module's minimal sets, in terms of its own variables.

        `prune` removes the sets that are not minimal. In a monotone module, a set that contains one
        from the other branch must equal it, so the quicker EXCEPT is enough.
        """
        cdef const Graph* graph = &self.diagram.graph
        cdef int32_t index, root = graph.ends[module + 1] - 1, rest = root, same, changed, rank
        while rest > UP:
            rest = self.branch(graph.nodes[rest], False)
        self.rests[graph.components + module] = rest
        self.sets[rest], self.sets[1 - rest] = NOTHING, EMPTY_SET
        for index in range(graph.ends[module], root + 1):
            same = self.sets[self.branch(graph.nodes[index], False)]
            changed = self.combine(prune, self.sets[self.branch(graph.nodes[index], True)], same)
            rank = self.ranks[graph.nodes[index].variable]
            self.sets[index] = zdd_node(self, rank, same, changed)
        return self.sets[root]

    cdef inline int32_t branch(self, Node node, bint changed) noexcept nogil:
        """Return the child for the node's variable at rest, or for it changed."""
        return node.if_working if self.rests[node.variable] != changed else node.if_failed

    cdef int flatten(self, int32_t[::1] roots) except -1:
        """Replace each module by its own sets, so that only components are left.

        A module's nodes were made before its parent's, so one pass in order will do.
        """
        cdef const Graph* graph = &self.diagram.graph
        cdef Py_ssize_t index, size
        cdef ZddNode node
        cdef unsigned char[::1] is_module = np.zeros(graph.variables, dtype=np.uint8)
        for index in range(graph.components, graph.variables):
            is_module[self.ranks[index]] = True
        with nogil:
            self.collect(&roots[0], graph.variables)
        size = self.size
        self.flat = np.arange(size, dtype=np.int32)
        with nogil:
            for index in range(2, size):
                node = self.at(index)
                node.absent, node.present = self.flat[node.absent], self.flat[node.present]
                if is_module[node.rank]:
                    node.present = self.combine(JOIN, self.flat[roots[node.rank]], node.present)
                    self.flat[index] = self.combine(UNION, node.present, node.absent)
                else:
                    self.flat[index] = zdd_node(self, node.rank, node.absent, node.present)
            for index in range(graph.variables):
                roots[index] = self.flat[roots[index]]
        return 0

    cdef inline ZddNode at(self, int32_t index) noexcept nogil:
        return (<ZddNode*>self.nodes)[index]

    cdef inline int32_t known(self, Operation operation, int32_t f, int32_t* g) noexcept nogil:
        """Return the result if it is obvious or remembered, or else UNKNOWN.

        It may also drop from g the sets that cannot matter, so that more calls share a memo.
        """
        if operation == UNION:
            if f == NOTHING or g[0] == NOTHING or f == g[0]:
                return max(f, g[0])
        elif f == NOTHING:
            return NOTHING
        elif operation == JOIN:
            if f == EMPTY_SET or g[0] <= EMPTY_SET:
                return g[0] if f == EMPTY_SET or g[0] == NOTHING else f
        elif f == EMPTY_SET:  # a family of minimal sets that has the empty one has no other
            return NOTHING if g[0] == EMPTY_SET else f
        else:
            while self.at(g[0]).rank < self.at(f).rank:
                g[0] = self.at(g[0]).absent
            if g[0] == NOTHING:
                return f
            if f == g[0] or operation == UNABSORBED and g[0] == EMPTY_SET:
                return NOTHING
        return recall(self, f, g[0], operation)

    cdef int32_t combine(self, Operation operation, int32_t f, int32_t g) except -1 nogil:
        """Apply an operation to two families, by splitting both on their first element."""
        cdef Frame* frame = self.stack - 1
        cdef int32_t result = self.known(operation, f, &g)
        while result == UNKNOWN or frame >= self.stack:
            if result == UNKNOWN:
                frame += 1
                self.split(operation, f, g, frame)
                f, g = frame.own.absent, frame.other.absent
                pace(&self.pacer, 10)
            elif frame.stage == ABSENT:
                frame.absent, frame.stage = result, PRESENT
                f, g = frame.own.present, frame.other.present
            elif frame.stage == PRESENT and operation == UNABSORBED:
                frame.stage = PRESENT_AGAIN  # a set of g absorbs with or without this element
                f, g = result, frame.other.absent
            else:
                result = zdd_node(self, frame.rank, frame.absent, result)
                memo_of(self, frame.f, frame.g, operation)[0] = Memo(
                    frame.f, frame.g, operation, result
                )
                frame -= 1
                continue
            result = self.known(operation, f, &g)
        return result

    cdef inline void split(
        self, Operation operation, int32_t f, int32_t g, Frame* frame
    ) noexcept nogil:
        cdef ZddNode own = self.at(f), other = self.at(g)
        cdef int32_t rank = min(own.rank, other.rank)
        if own.rank != rank:
            own = ZddNode(rank, f, NOTHING)
        if other.rank != rank:
            # In a JOIN, all of g is joined to both branches of f.
            other = ZddNode(rank, g, g if operation == JOIN else NOTHING)
        frame[0] = Frame(f, g, rank, own, other, UNKNOWN, ABSENT)
