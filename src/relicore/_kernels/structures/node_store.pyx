"""Grows the tables of a node store, and collects its garbage.

Nodes have no reference counts. A collection marks all that a given list of roots can reach, and
slides those nodes down over the rest. Children always come before their parents, so marking is one
sweep backwards and moving is one sweep forwards. `node_store.pxd` describes the tables.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

import numpy as np

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.common.memory cimport prefetch, table

cdef enum:
    AHEAD = 16  # the nodes by which a fetch of memory leads its use
    # Smaller tables grow fourfold, to be rehashed less often. Larger ones double, to save memory.
    LARGE_CAPACITY = 1 << 20


class TooManyNodes(Exception):
    """A kernel has reached its limit on size. The caller words the error for the user."""


cdef class NodeStore:
    """The base of every kernel that builds a diagram. Its size is limited to `max_nodes`."""

    def __init__(self, Py_ssize_t max_nodes, checkpoint):
        self.max_nodes, self.checkpoint = max_nodes, checkpoint
        self.pacer = Pacer(<PyObject*>checkpoint, 0)
        self.capacity = 64
        self.make_room()
        # The outcomes lie below every level.
        self.nodes[0], self.nodes[1] = Node(INT32_MAX, 0, 0), Node(INT32_MAX, 1, 1)
        self.size = 2

    def __dealloc__(self):
        free(self.nodes)
        free(self.unique)
        free(self.memos)

    cdef int make_room(self) except -1 nogil:
        """Enlarge all three tables, keeping the nodes and the memos."""
        if self.size >= self.max_nodes:
            raise TooManyNodes
        cdef Py_ssize_t capacity = self.capacity * (4 if self.capacity < LARGE_CAPACITY else 2)
        cdef Node* nodes = <Node*>table(capacity, sizeof(Node))
        if self.size:
            memcpy(nodes, self.nodes, self.size * sizeof(Node))
        free(self.nodes)
        free(self.unique)
        # `unique` is NULL meanwhile, so that a MemoryError cannot lead to its being freed twice.
        self.nodes, self.unique, self.capacity = nodes, NULL, capacity
        self.unique = <uint32_t*>table(2 * capacity, sizeof(uint32_t))
        cdef Memo* earlier = self.memos
        cdef size_t slot, count = self.memo_mask + 1 if earlier else 0
        self.memos, self.memo_mask = <Memo*>table(capacity // 2, sizeof(Memo)), capacity // 2 - 1
        memset(self.memos, 0, capacity // 2 * sizeof(Memo))
        for slot in range(count):
            if earlier[slot].f:
                memo_of(self, earlier[slot].f, earlier[slot].g, earlier[slot].h)[0] = earlier[slot]
        free(earlier)
        return self.rehash()

    cdef int rehash(self) except -1 nogil:
        """Fill the unique table afresh from the nodes."""
        cdef uint32_t mask = 2 * self.capacity - 1, slot
        cdef uint64_t hashed
        cdef Py_ssize_t index
        memset(self.unique, 0, 2 * self.capacity * sizeof(uint32_t))
        for index in range(2, self.size):
            if index + AHEAD < self.size:
                prefetch(&self.unique[_hash(&self.nodes[index + AHEAD]) & mask])
            hashed = _hash(&self.nodes[index])
            slot = hashed & mask
            while self.unique[slot]:
                slot = (slot + 1) & mask
            self.unique[slot] = tag_of(self, hashed) | index
            pace(&self.pacer, 1)
        return 0

    cdef int collect(self, int32_t* roots, Py_ssize_t count) except -1 nogil:
        """Keep only the nodes that the roots reach, and renumber the roots in place."""
        self.size = _compact(self.nodes, self.size, roots, count, self.unique)
        memset(self.memos, 0, (self.memo_mask + 1) * sizeof(Memo))
        return self.rehash()

    cdef object extract(self, int32_t root):
        """Return a row for each node that the root reaches, the root last. This ruins the store.

        A constant has just the rows up to its own.
        """
        with nogil:
            _compact(self.nodes, self.size, &root, 1, self.unique)
        cdef int32_t[:, ::1] rows = np.empty((root + 1, 3), dtype=np.int32)
        memcpy(&rows[0, 0], self.nodes, (root + 1) * sizeof(Node))
        return np.asarray(rows)


cdef inline uint64_t _hash(const Node* node) noexcept nogil:
    return mix(node.variable, node.if_failed, node.if_working)


cdef Py_ssize_t _compact(
    Node* nodes, Py_ssize_t size, int32_t* roots, Py_ssize_t count, uint32_t* numbers
) noexcept nogil:
    """Mark and move the live nodes, and return how many there are.

    `numbers` is scratch space, which holds each node's mark and then its new index.
    """
    cdef Py_ssize_t index, kept = 2
    cdef Node node
    memset(numbers, 0, size * sizeof(uint32_t))
    for index in range(count):
        numbers[roots[index]] = True
    for index in range(size - 1, 1, -1):
        if numbers[index]:
            numbers[nodes[index].if_failed] = numbers[nodes[index].if_working] = True
    numbers[0], numbers[1] = 0, 1
    for index in range(2, size):
        if numbers[index]:
            node = nodes[index]
            nodes[kept] = Node(node.variable, numbers[node.if_failed], numbers[node.if_working])
            numbers[index] = kept
            kept += 1
    for index in range(count):
        roots[index] = numbers[roots[index]]
    return kept
