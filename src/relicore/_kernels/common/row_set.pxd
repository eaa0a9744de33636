# A hash set of rows of 64-bit words, in which each row has a number and a weight.
#
# Rows are stored end to end, in the order in which they were first added. A table of slots finds a
# row from its hash: a search starts at the hashed slot, and steps on until it meets the row or an
# empty slot. The table is never more than half full, so searches are short.
#
# To make an empty set, zero the struct and set `words`.

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset

from relicore._kernels.common.memory cimport resized

cdef struct Rows:
    Py_ssize_t words  # the length of a row
    Py_ssize_t count  # the rows in the set
    Py_ssize_t room   # the rows that it can hold, which is 0 or a power of 2
    uint64_t* data    # the rows
    double* weights   # one for each row
    int32_t* slots    # 2*room of them, each with a row's number, or -1 if it is empty


cdef inline void free_rows(Rows* rows) noexcept nogil:
    free(rows.data)
    free(rows.weights)
    free(rows.slots)


cdef inline void clear_rows(Rows* rows) noexcept nogil:
    """Empty the set, but keep its memory."""
    rows.count = 0
    if rows.room:
        memset(rows.slots, 0xFF, 2 * rows.room * sizeof(int32_t))


cdef inline int32_t* _slot_of(Rows* rows, const uint64_t* row) noexcept nogil:
    """Return the slot that holds this row, or else the empty one where it belongs."""
    cdef uint64_t hashed = 0
    cdef size_t slot, mask = 2 * rows.room - 1, size = rows.words * sizeof(uint64_t)
    cdef Py_ssize_t word
    # The multiplier is 2**64 over the golden ratio, which spreads similar rows far apart.
    for word in range(rows.words):
        hashed = (hashed ^ row[word]) * 0x9E3779B97F4A7C15ULL
        hashed ^= hashed >> 32
    slot = (hashed * 0x9E3779B97F4A7C15ULL >> 32) & mask
    while rows.slots[slot] >= 0 and memcmp(rows.data + rows.slots[slot] * rows.words, row, size):
        slot = (slot + 1) & mask
    return &rows.slots[slot]


cdef inline Py_ssize_t add_row(Rows* rows, const uint64_t* row, double weight) except -1 nogil:
    """Add the row if it is new, add to its weight, and return its number.

    `row` must not point into the set, whose memory may move.
    """
    cdef Py_ssize_t number, count = rows.count, room = max(2 * rows.room, 64)
    if count == rows.room:
        rows.data = <uint64_t*>resized(rows.data, room * rows.words, sizeof(uint64_t))
        rows.weights = <double*>resized(rows.weights, room, sizeof(double))
        rows.slots = <int32_t*>resized(rows.slots, 2 * room, sizeof(int32_t))
        rows.room = room
        clear_rows(rows)
        for number in range(count):
            _slot_of(rows, rows.data + number * rows.words)[0] = number
        rows.count = count
    cdef int32_t* slot = _slot_of(rows, row)
    if slot[0] < 0:
        memcpy(rows.data + count * rows.words, row, rows.words * sizeof(uint64_t))
        slot[0], rows.weights[count], rows.count = count, 0, count + 1
    rows.weights[slot[0]] += weight
    return slot[0]
