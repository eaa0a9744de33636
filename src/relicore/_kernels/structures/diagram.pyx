"""Evaluates the probability of either outcome of a decision diagram.

By pivotal decomposition, the probability at a node is p times that at its working child, plus q
times that at its failed child, where p and q are the chances that its variable works and has
failed. Children are stored before their parents, so one sweep through the nodes reaches the root.

Nothing is subtracted, so both outcomes keep their relative accuracy however small they are. A
node's slot is reused after its last reader, so a large diagram works in cache. Many points are
evaluated LANES at a time, in vector instructions.
"""

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.memory cimport table, zeroed

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define RELICORE_CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
    #else
    #define RELICORE_CLONED
    #endif
    """
    # A function of this type is built for each instruction set. All give the same bits.
    ctypedef void cloned "RELICORE_CLONED void"

POINTS_IN_A_PASS = LANES

cdef enum:
    FEW_NODES = 1000  # a smaller diagram is evaluated in less time than releasing the GIL takes
    MAX_LANE_VALUES = 1 << 21  # past this a pass takes one point, since LANES would need 256 MiB
    CACHE_LINE = 64  # bytes


@cython.final
cdef class Diagram:
    """A finished diagram, which owns the memory of its `Graph`."""

    def __init__(self, Py_ssize_t components, modules):
        """Join the modules, each given as the rows from a `BddBuilder` and the order of variables.
        """
        cdef Graph* graph = &self.graph
        cdef Py_ssize_t size = 2 + sum([max(len(rows) - 2, 1) for rows, _ in modules])
        if size >= 1 << 31:  # a node's index has 32 bits
            raise MemoryError
        graph.nodes = <Node*>table(size, sizeof(Node))
        graph.steps = <Step*>table(size, sizeof(Step))
        graph.ends = <int32_t*>zeroed(len(modules) + 1, sizeof(int32_t))
        graph.nodes[DOWN], graph.nodes[UP] = Node(0, DOWN, DOWN), Node(0, UP, UP)
        graph.components, graph.variables = components, components + len(modules)
        graph.size = graph.ends[0] = 2
        for rows, order in modules:
            self.add_module(rows, order)
        self.orders = tuple([order for _, order in modules])
        _assign_slots(graph, np.zeros(size, dtype=np.int32), np.empty(size, dtype=np.int32))

    def __dealloc__(self):
        free(self.graph.nodes)
        free(self.graph.steps)
        free(self.graph.ends)

    cdef int add_module(self, const int32_t[:, ::1] rows, const int32_t[::1] order) except -1:
        """Append a module's nodes, sorted by level from the bottom up.

        A constant gets one node, so that every module has a root.
        """
        cdef Py_ssize_t row, level, count = rows.shape[0]
        cdef const Node* nodes = <const Node*>&rows[0, 0]
        cdef int32_t[::1] places = np.empty(count + order.shape[0] + 1, dtype=np.int32)
        cdef int32_t* next_at = &places[count]
        cdef Graph* graph = &self.graph
        # This is a counting sort: `next_at` counts each level's nodes, and then becomes the index
        # at which the next node of that level goes.
        for level in range(order.shape[0]):
            next_at[level] = 0
        for row in range(2, count):
            next_at[nodes[row].variable] += 1
        for level in range(order.shape[0] - 1, -1, -1):
            next_at[level], graph.size = graph.size, graph.size + next_at[level]
        if count <= 2:
            graph.nodes[graph.size] = Node(order[0], count - 1, count - 1)
            graph.size += 1
        places[DOWN], places[UP] = DOWN, UP
        for row in range(2, count):
            level = nodes[row].variable
            places[row] = next_at[level]
            next_at[level] += 1
            graph.nodes[places[row]] = Node(
                order[level], places[nodes[row].if_failed], places[nodes[row].if_working]
            )
        graph.modules += 1
        graph.ends[graph.modules] = graph.size
        return 0

    @property
    def size(self):
        return self.graph.size

    def rows(self):
        """Return a copy of the nodes, as rows with the fields of a `Node`."""
        cdef int32_t[:, ::1] rows = np.empty((self.graph.size, 3), dtype=np.int32)
        memcpy(&rows[0, 0], self.graph.nodes, self.graph.size * sizeof(Node))
        return np.asarray(rows)

    def ends(self):
        """Return where each module's nodes start, and then where the last one's stop."""
        return np.array([self.graph.ends[m] for m in range(self.graph.modules + 1)])

    def probability_at(self, bint up, list given):
        """Return P(up) from the components' reliabilities, or P(down) from the unreliabilities."""
        cdef Pass room = _checked_pass(&self.graph, 1)
        cdef double* stated = room.working if up else room.failed
        cdef double probability
        cdef Py_ssize_t i
        try:
            for i in range(self.graph.components):
                stated[i] = given[i]
            if self.graph.size < FEW_NODES:
                return from_stated(&self.graph, &room, up)[0]
            with nogil:
                probability = from_stated(&self.graph, &room, up)[0]
            return probability
        finally:
            free(room.block)

    def outcomes_at(self, const double[::1] working, const double[::1] failed):
        """Return P(up) and P(down) from both chances of each component, so that neither rounds."""
        cdef Pass room = _checked_pass(&self.graph, 1)
        cdef double up, down
        with nogil:
            memcpy(room.working, &working[0], self.graph.components * sizeof(double))
            memcpy(room.failed, &failed[0], self.graph.components * sizeof(double))
            evaluate_modules(&self.graph, &room)
            up = evaluate_system(&self.graph, &room, UP)[0]
            down = evaluate_system(&self.graph, &room, DOWN)[0]
        free(room.block)
        return up, down

    def probability(
        self, bint up, const double[::1] constants, const Py_ssize_t[::1] rows,
        const double[:, ::1] varying, Py_ssize_t start, Py_ssize_t stop, double[::1] out,
    ):
        """Write to `out` what `probability_at` would give at each point from start to stop.

        Component i has the values varying[rows[i]] or, if rows[i] < 0, always constants[i].
        """
        cdef Pass room = _checked_pass(&self.graph, stop - start)
        cdef double* stated = room.working if up else room.failed
        cdef Py_ssize_t i, j, count
        with nogil:
            while start < stop:
                # In the last pass, the spare lanes repeat the last point.
                count = min(room.width, stop - start)
                for i in range(self.graph.components):
                    for j in range(room.width):
                        stated[i * room.width + j] = (
                            constants[i] if rows[i] < 0
                            else varying[rows[i], start + min(j, count - 1)]
                        )
                memcpy(&out[start], from_stated(&self.graph, &room, up), count * sizeof(double))
                start += count
        free(room.block)


def plain_probabilities(given, tuple names):
    """List the values in the order of the names, if they need no further check.

    That is so if `given` is a dict with just those names, and floats from 0 to 1. Otherwise this
    returns None, and the caller makes the full check.
    """
    if type(given) is not dict or len(given) != len(names):
        return None
    cdef list values = [(<dict>given).get(name) for name in names]
    for value in values:
        if not (isinstance(value, float) and 0 <= <double>value <= 1):
            return None
    return values


cdef void _assign_slots(Graph* graph, int32_t[::1] last_reader, int32_t[::1] spare) noexcept:
    """Make each node's step, as a compiler assigns registers.

    Once a node's last reader has been reached, its slot goes onto a stack of spares. Each node
    takes the top spare, or a new slot if there is none.
    """
    cdef Py_ssize_t index, side, spares = 0
    cdef int32_t child
    cdef Node node
    with nogil:
        for index in range(2, graph.size):
            node = graph.nodes[index]
            last_reader[node.if_failed] = last_reader[node.if_working] = index
        last_reader[DOWN] = last_reader[UP] = 0  # the outcomes keep their slots
        graph.steps[DOWN].slot, graph.steps[UP].slot, graph.slots = DOWN, UP, 2
        for index in range(2, graph.size):
            node = graph.nodes[index]
            for side in range(2):
                child = node.if_working if side else node.if_failed
                if last_reader[child] == index:
                    spare[spares] = graph.steps[child].slot
                    spares += 1
            if not spares:
                spare[0], spares = graph.slots, 1
                graph.slots += 1
            spares -= last_reader[index] != 0  # a root is read at once, and so keeps no slot
            graph.steps[index] = Step(
                node.variable, graph.steps[node.if_failed].slot, graph.steps[node.if_working].slot,
                spare[spares - (last_reader[index] == 0)],
            )


cdef Pass new_pass(const Graph* graph, Py_ssize_t points) noexcept nogil:
    cdef Py_ssize_t values = 2 * graph.variables + graph.slots
    cdef Py_ssize_t width = LANES if points > 2 and values < MAX_LANE_VALUES else 1
    cdef void* block = malloc(values * width * sizeof(double) + CACHE_LINE)
    cdef double* first = <double*>((<size_t>block + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)
    cdef Py_ssize_t each = graph.variables * width
    return Pass(width, first, first + each, first + 2 * each, block)


cdef Pass _checked_pass(const Graph* graph, Py_ssize_t points) except *:
    cdef Pass room = new_pass(graph, points)
    if room.block == NULL:
        raise MemoryError
    return room


cdef const double* from_stated(const Graph* graph, Pass* room, bint up) noexcept nogil:
    cdef const double* stated = room.working if up else room.failed
    cdef double* complements = room.failed if up else room.working
    cdef Py_ssize_t i
    for i in range(graph.components * room.width):
        complements[i] = 1 - stated[i]
    evaluate_modules(graph, room)
    return evaluate_system(graph, room, UP if up else DOWN)


cdef void evaluate_modules(const Graph* graph, Pass* room) noexcept nogil:
    cdef Py_ssize_t module
    for module in range(graph.modules - 1):
        _evaluate(graph, room, module, DOWN)
        _evaluate(graph, room, module, UP)


cdef const double* evaluate_system(const Graph* graph, Pass* room, int outcome) noexcept nogil:
    return _evaluate(graph, room, graph.modules - 1, outcome)


cdef const double* _evaluate(
    const Graph* graph, Pass* room, Py_ssize_t module, int outcome
) noexcept nogil:
    """Find a module's probability of one outcome, and store it as that of its variable."""
    cdef const Step* first = graph.steps + graph.ends[module]
    cdef const Step* root = graph.steps + graph.ends[module + 1] - 1
    cdef double* own = room.working if outcome == UP else room.failed
    cdef Py_ssize_t j, width = room.width
    for j in range(width):
        room.slots[DOWN * width + j] = outcome == DOWN
        room.slots[UP * width + j] = outcome == UP
    if width == 1:
        _sweep_one(first, root, room.working, room.failed, room.slots)
    else:
        _sweep_lanes(first, root, room.working, room.failed, room.slots)
    own += (graph.components + module) * width
    for j in range(width):
        own[j] = min(room.slots[root.slot * width + j], 1.0)  # rounding can pass 1
    return own


cdef void _sweep_one(
    const Step* step, const Step* root, const double* working, const double* failed, double* slots
) noexcept nogil:
    while step <= root:
        slots[step.slot] = (
            working[step.variable] * slots[step.if_working]
            + failed[step.variable] * slots[step.if_failed]
        )
        step += 1


cdef cloned _sweep_lanes(
    const Step* step, const Step* root, const double* working, const double* failed, double* slots
) noexcept nogil:
    """Evaluate LANES points at once, loading each variable's chances once for its whole level."""
    # These copies cannot overlap the slots, so the compiler keeps them in vector registers.
    cdef double[LANES] p, q, value
    cdef const double* if_working
    cdef const double* if_failed
    cdef double* own
    cdef Py_ssize_t j, variable
    while step <= root:
        variable = step.variable
        for j in range(LANES):
            p[j], q[j] = working[variable * LANES + j], failed[variable * LANES + j]
        while step <= root and step.variable == variable:
            if_working = slots + <Py_ssize_t>step.if_working * LANES
            if_failed = slots + <Py_ssize_t>step.if_failed * LANES
            own = slots + <Py_ssize_t>step.slot * LANES
            for j in range(LANES):
                value[j] = p[j] * if_working[j] + q[j] * if_failed[j]
            for j in range(LANES):
                own[j] = value[j]
            step += 1
