# The nodes of decision diagrams that are being built, with the two hash tables of Brace et al.
# (1990).
#
# The *unique table* finds a node from its variable and children, so that no node is stored twice
# and equal functions have the same index. The *computed table* remembers the results of operations,
# as memos. It may forget: a new memo overwrites any other with the same hash, which costs only
# time.
#
# A node's `variable` is here its level: its place in the order, from the root down.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.structures.diagram cimport Node

cdef enum:
    UNKNOWN = -1  # in place of a node that has yet to be worked out

cdef struct Memo:
    int32_t f, g, h  # the operands; f is 0 in an empty memo
    int32_t result   # the node that they gave


cdef class NodeStore:
    cdef Node* nodes               # the two outcomes, and then each node after its children
    cdef readonly Py_ssize_t size  # the nodes in use
    cdef Py_ssize_t capacity       # the nodes that there is memory for, which is a power of 2
    cdef Py_ssize_t max_nodes      # the size at which TooManyNodes is raised
    cdef uint32_t* unique          # 2*capacity slots, each a tag and a node's index, or 0 if empty
    cdef Memo* memos               # the computed table
    cdef size_t memo_mask          # its length less 1
    cdef object checkpoint
    cdef Pacer pacer

    cdef int make_room(self) except -1 nogil
    cdef int rehash(self) except -1 nogil
    cdef int collect(self, int32_t* roots, Py_ssize_t count) except -1 nogil
    cdef object extract(self, int32_t root)


cdef inline uint64_t mix(int32_t a, int32_t b, int32_t c) noexcept nogil:
    """Hash three numbers to 32 bits, by multiplying by 2**64 over the golden ratio."""
    cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
    return (((<uint64_t>a * golden + <uint64_t>b) * golden + <uint64_t>c) * golden) >> 32


cdef inline Memo* memo_of(NodeStore store, int32_t f, int32_t g, int32_t h) noexcept nogil:
    return &store.memos[mix(f, g, h) & store.memo_mask]


cdef inline int32_t recall(NodeStore store, int32_t f, int32_t g, int32_t h) noexcept nogil:
    """Return the remembered result for these operands, or UNKNOWN."""
    cdef const Memo* memo = memo_of(store, f, g, h)
    return memo.result if memo.f == f and memo.g == g and memo.h == h else UNKNOWN


cdef inline uint32_t tag_of(NodeStore store, uint64_t hashed) noexcept nogil:
    """Return the bits of a hash that a slot has room for, above the node's index.

    Comparing tags rejects most other nodes without fetching them from memory.
    """
    return <uint32_t>hashed & ~<uint32_t>(2 * store.capacity - 1)


cdef inline int32_t find_or_add(
    NodeStore store, int32_t level, int32_t if_failed, int32_t if_working
) except -1 nogil:
    """Return the index of this node, adding it if it is new. No node is made in any other way."""
    if store.size == store.capacity or store.size >= store.max_nodes:
        store.make_room()
    cdef uint64_t hashed = mix(level, if_failed, if_working)
    cdef uint32_t mask = 2 * store.capacity - 1, slot = hashed & mask
    cdef uint32_t tag = tag_of(store, hashed), index
    cdef const Node* node
    while store.unique[slot]:
        # If the tags are equal they cancel, which leaves just the index.
        index = store.unique[slot] ^ tag
        if index <= mask:
            node = &store.nodes[index]
            if (
                node.variable == level
                and node.if_failed == if_failed and node.if_working == if_working
            ):
                return index
        slot = (slot + 1) & mask
    store.unique[slot] = tag | store.size
    store.nodes[store.size] = Node(level, if_failed, if_working)
    store.size += 1
    return store.size - 1
