# Families of sets as zero-suppressed decision diagrams, or ZDDs (Minato 1993).
#
# A node splits a family by one element, into the sets that lack it and the sets that have it. A
# node is left out if no set has its element, which makes a family of small sets very compact. Each
# path from the root to EMPTY_SET is one set: the elements at which it took the `present` branch.
#
# A finished family is an array with a row for each `ZddNode`, children first and the root last. So
# an array of one row is the empty family, and one of two rows holds just the empty set.

from libc.stdint cimport int32_t

from relicore._kernels.structures.node_store cimport NodeStore, find_or_add

cdef enum:
    NOTHING = 0    # the family with no set
    EMPTY_SET = 1  # the family whose one set is empty

cdef struct ZddNode:  # a store's Node, read as a family
    int32_t rank     # of an element, in the order from the root down
    int32_t absent   # the sets without it
    int32_t present  # the rest of each set that has it; never NOTHING


cdef inline int32_t zdd_node(
    NodeStore store, int32_t rank, int32_t absent, int32_t present
) except -1 nogil:
    """Return the family with these two branches, making no node if no set has the element."""
    return absent if present == NOTHING else find_or_add(store, rank, absent, present)
