# Priority queues for the event loop. A change costs the logarithm of the number of entries.

from libc.stdint cimport uint64_t

from relicore._kernels.common.memory cimport resized, zeroed
from relicore._kernels.simulation.instants cimport Instant

cdef extern from *:
    const Instant NEVER "0xFFE0000000000000ULL"  # the instant of an infinite time

cdef struct Due:
    Instant instant
    Py_ssize_t entry

# A tournament: leaf `leaves + i` says when entry i is due, each node above holds the earlier of its
# two children, or on a tie the lower entry, and node 1 is the first of all.
cdef struct Agenda:
    Due* nodes
    Py_ssize_t leaves

# A binary heap, for events whose number has no small bound.
cdef struct Heap:
    Due* items
    Py_ssize_t count, room


cdef inline int make_agenda(Agenda* agenda, Py_ssize_t entries) except -1 nogil:
    agenda.leaves = 1
    while agenda.leaves < entries:
        agenda.leaves *= 2
    agenda.nodes = <Due*>zeroed(2 * agenda.leaves, sizeof(Due))
    return 0


cdef inline void clear(Agenda* agenda) noexcept nogil:
    cdef Py_ssize_t node
    if agenda.nodes[1].instant != NEVER:
        for node in range(2 * agenda.leaves):
            agenda.nodes[node] = Due(NEVER, 0)


cdef inline Due first(const Agenda* agenda) noexcept nogil:
    return agenda.nodes[1]


cdef inline Instant due_at(const Agenda* agenda, Py_ssize_t entry) noexcept nogil:
    return agenda.nodes[agenda.leaves + entry].instant


cdef inline void schedule(Agenda* agenda, Py_ssize_t entry, Instant instant) noexcept nogil:
    # The winner stays in registers and is chosen by a mask, since no branch here is predictable.
    cdef Due* nodes = agenda.nodes
    cdef size_t node = agenda.leaves + entry
    cdef uint64_t beaten
    cdef Due rival
    nodes[node] = Due(instant, entry)
    while node > 1:
        rival = nodes[node ^ 1]
        beaten = -<uint64_t>(rival.instant < instant + (node & 1))
        entry ^= (entry ^ rival.entry) & beaten
        instant = min(instant, rival.instant)
        node >>= 1
        nodes[node] = Due(instant, entry)


cdef inline int push(Heap* heap, Due due) except -1 nogil:
    cdef Py_ssize_t place = heap.count
    if heap.count == heap.room:
        heap.items = <Due*>resized(heap.items, 2 * heap.room + 16, sizeof(Due))
        heap.room = 2 * heap.room + 16
    heap.count += 1
    while place and due.instant < heap.items[(place - 1) // 2].instant:
        heap.items[place] = heap.items[(place - 1) // 2]
        place = (place - 1) // 2
    heap.items[place] = due
    return 0


cdef inline Due pop(Heap* heap) noexcept nogil:
    cdef Due earliest = heap.items[0], moved = heap.items[heap.count - 1]
    cdef Py_ssize_t place = 0, child = 1
    heap.count -= 1
    while child < heap.count:
        child += heap.items[child + 1].instant < heap.items[child].instant
        if moved.instant <= heap.items[child].instant:
            break
        heap.items[place] = heap.items[child]
        place, child = child, 2 * child + 1
    heap.items[place] = moved
    return earliest
