# Families of sets as zero-suppressed decision diagrams (Minato 1993).
#
# A finished family is an array with a row for each `Fork`, children first and the root last. So
# one of a single row is empty, and one of two holds just the empty set.

from libc.stdint cimport int32_t

from relicore._kernels.structures.node_store cimport Store, find_or_add

cdef enum:
    NOTHING = 0
    EMPTY_SET = 1

cdef struct Fork:  # a store's Node, read as a family
    int32_t rank     # of an element, in the order from the root down
    int32_t absent   # the sets without it
    int32_t present  # the rest of each set that has it; never NOTHING


cdef inline int32_t fork(
    Store store, int32_t rank, int32_t absent, int32_t present
) except -1 nogil:
    return absent if present == NOTHING else find_or_add(store, rank, absent, present)
