# A set of rows of 64-bit words, each stored once and numbered as it is added, with a weight.

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset

from relicore._kernels.common.memory cimport resized

cdef struct Rows:
    Py_ssize_t words, count, room
    uint64_t* data
    double* weights
    int32_t* slots  # open addressing over 2*room of them; -1 for an empty one


cdef inline void free_rows(Rows* rows) noexcept nogil:
    free(rows.data)
    free(rows.weights)
    free(rows.slots)


cdef inline void clear_rows(Rows* rows) noexcept nogil:
    rows.count = 0
    if rows.room:
        memset(rows.slots, 0xFF, 2 * rows.room * sizeof(int32_t))


cdef inline int32_t* _slot_of(Rows* rows, const uint64_t* row) noexcept nogil:
    cdef uint64_t hashed = 0
    cdef size_t slot, mask = 2 * rows.room - 1, size = rows.words * sizeof(uint64_t)
    cdef Py_ssize_t word
    for word in range(rows.words):
        hashed = (hashed ^ row[word]) * 0x9E3779B97F4A7C15ULL
        hashed ^= hashed >> 32
    slot = (hashed * 0x9E3779B97F4A7C15ULL >> 32) & mask
    while rows.slots[slot] >= 0 and memcmp(rows.data + rows.slots[slot] * rows.words, row, size):
        slot = (slot + 1) & mask
    return &rows.slots[slot]


cdef inline Py_ssize_t add_row(Rows* rows, const uint64_t* row, double weight) except -1 nogil:
    """Adds to the row's weight, and returns its number. `row` must not lie within the set."""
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
