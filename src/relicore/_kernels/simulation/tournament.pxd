# The event loop's priority queue: a tournament among a fixed set of numbered entries.
#
# Each entry has a leaf, which holds the instant at which it is due. Each node above holds the
# earlier of its two children, or on a tie the lower entry, so the root holds the first of all.
# Changing an entry replays only the matches on its way to the root. Unlike a heap, a tournament
# needs no search to move or cancel an entry, and the length of that path never varies.

from libc.stdint cimport uint64_t

from relicore._kernels.simulation.instants cimport Instant

cdef extern from *:
    const Instant NEVER "0xFFE0000000000000ULL"  # the instant of an infinite time

cdef struct Due:
    Instant instant
    Py_ssize_t entry

cdef struct Tournament:
    Due* nodes         # node 1 is the root, and entry i is node `leaves + i`
    Py_ssize_t leaves  # a power of two


cdef inline Py_ssize_t leaves_for(Py_ssize_t entries) noexcept nogil:
    cdef Py_ssize_t leaves = 1
    while leaves < entries:
        leaves *= 2
    return leaves


cdef inline void clear(Tournament* queue) noexcept nogil:
    """Make nothing due. This must also be called on new, zeroed nodes."""
    cdef Py_ssize_t node
    if queue.nodes[1].instant != NEVER:
        for node in range(2 * queue.leaves):
            queue.nodes[node] = Due(NEVER, 0)


cdef inline Due first(const Tournament* queue) noexcept nogil:
    return queue.nodes[1]


cdef inline bint is_empty(const Tournament* queue) noexcept nogil:
    return queue.nodes[1].instant == NEVER


cdef inline Instant due_at(const Tournament* queue, Py_ssize_t entry) noexcept nogil:
    return queue.nodes[queue.leaves + entry].instant


cdef inline void set_due(Tournament* queue, Py_ssize_t entry, Instant instant) noexcept nogil:
    """Move an entry to a new instant, or with NEVER take it out."""
    # The winner stays in registers and is chosen by a mask, since no branch here is predictable.
    cdef Due* nodes = queue.nodes
    cdef size_t node = queue.leaves + entry
    cdef uint64_t beaten
    cdef Due rival
    nodes[node] = Due(instant, entry)
    while node > 1:
        rival = nodes[node ^ 1]
        # An odd node is a right child, so its rival has the lower entry and wins a tie.
        beaten = -<uint64_t>(rival.instant < instant + (node & 1))
        entry ^= (entry ^ rival.entry) & beaten
        instant = min(instant, rival.instant)
        node >>= 1
        nodes[node] = Due(instant, entry)
