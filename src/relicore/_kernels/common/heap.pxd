# A binary heap in an array that the caller owns, with the least key first.
#
# Entry i is the parent of entries 2i + 1 and 2i + 2, and no parent has a greater key than its
# children. So the least key is at place 0, and adding or removing an entry moves others only along
# one path of the tree, which takes time in proportion to the logarithm of their number.

cdef struct HeapEntry:
    double key
    Py_ssize_t value


cdef inline void heap_push(HeapEntry* heap, Py_ssize_t count, HeapEntry entry) noexcept nogil:
    """Add an entry to a heap that has `count` of them, and room for one more."""
    cdef Py_ssize_t place = count
    while place and heap[(place - 1) // 2].key > entry.key:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = entry


cdef inline HeapEntry heap_pop(HeapEntry* heap, Py_ssize_t count) noexcept nogil:
    """Remove the entry with the least key from a heap that has `count` of them, and return it."""
    cdef HeapEntry least = heap[0], last = heap[count - 1]
    cdef Py_ssize_t place = 0, child = 1
    while child < count - 1:
        # The second child may be `last` itself, in its old place, and then the walk stops.
        child += heap[child + 1].key < heap[child].key
        if heap[child].key >= last.key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = last
    return least
