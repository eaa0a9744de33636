# The nodes of diagrams that are being built, each stored once, and a cache of results.
# A node's `variable` is here its level: its place in the order, from the root down.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.structures.diagram cimport Node

cdef enum:
    UNKNOWN = -1

cdef struct Memo:
    int32_t f, g, h  # f is 0 in an empty one
    int32_t result


cdef class Store:
    cdef Node* nodes
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity, max_nodes
    cdef uint32_t* unique  # exact; open addressing over 2*capacity slots, 0 for an empty one
    cdef Memo* memos       # lossy
    cdef size_t memo_mask
    cdef object checkpoint
    cdef Pacer pacer

    cdef int make_room(self) except -1 nogil
    cdef int rehash(self) except -1 nogil
    cdef int collect(self, int32_t* roots, Py_ssize_t count) except -1 nogil
    cdef object extract(self, int32_t root)


cdef inline uint64_t mix(int32_t a, int32_t b, int32_t c) noexcept nogil:
    cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
    return (((<uint64_t>a * golden + <uint64_t>b) * golden + <uint64_t>c) * golden) >> 32


cdef inline Memo* memo_of(Store store, int32_t f, int32_t g, int32_t h) noexcept nogil:
    return &store.memos[mix(f, g, h) & store.memo_mask]


cdef inline int32_t recall(Store store, int32_t f, int32_t g, int32_t h) noexcept nogil:
    cdef const Memo* memo = memo_of(store, f, g, h)
    return memo.result if memo.f == f and memo.g == g and memo.h == h else UNKNOWN


cdef inline uint32_t tag_of(Store store, uint64_t hashed) noexcept nogil:
    """A slot's spare bits hold more of the hash, which saves looking at most other nodes."""
    return <uint32_t>hashed & ~<uint32_t>(2 * store.capacity - 1)


cdef inline int32_t find_or_add(
    Store store, int32_t level, int32_t if_failed, int32_t if_working
) except -1 nogil:
    """The only way a node is made, so that equal diagrams are the same node."""
    if store.size == store.capacity or store.size >= store.max_nodes:
        store.make_room()
    cdef uint64_t hashed = mix(level, if_failed, if_working)
    cdef uint32_t mask = 2 * store.capacity - 1, slot = hashed & mask
    cdef uint32_t tag = tag_of(store, hashed), index
    cdef const Node* node
    while store.unique[slot]:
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
