# Allocation that raises MemoryError, with or without the GIL. The owner frees.

from libc.stdlib cimport calloc, realloc


cdef inline void* zeroed(size_t count, size_t size) except NULL nogil:
    cdef void* block = calloc(count + 1, size)  # never 0 bytes, for which NULL is no failure
    if block == NULL:
        with gil:
            raise MemoryError
    return block


cdef inline void* resized(void* block, size_t count, size_t size) except NULL nogil:
    """On failure the old block is still its owner's to free."""
    cdef void* moved = realloc(block, (count + 1) * size)
    if moved == NULL:
        with gil:
            raise MemoryError
    return moved
