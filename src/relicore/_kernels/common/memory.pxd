# Allocation that raises MemoryError, with or without the GIL. The owner frees.

from libc.stdlib cimport calloc, realloc

cdef extern from *:
    """
    #include <stdlib.h>
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static CYTHON_INLINE void* relicore_table(size_t bytes) {
    #ifdef MADV_HUGEPAGE
        void* block;
        if (bytes >= 1 << 21 && posix_memalign(&block, 1 << 21, bytes) == 0) {
            madvise(block, bytes, MADV_HUGEPAGE);
            return block;
        }
    #endif
        return malloc(bytes);
    }
    #ifdef __GNUC__
    #define relicore_prefetch(address) __builtin_prefetch(address)
    #else
    #define relicore_prefetch(address) ((void)0)
    #endif
    """
    void* _table "relicore_table" (size_t bytes) noexcept nogil
    void prefetch "relicore_prefetch" (const void* address) noexcept nogil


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


cdef inline void* table(size_t count, size_t size) except NULL nogil:
    """Not zeroed. It asks for huge pages, which make random access to it much the quicker."""
    cdef void* block = _table((count + 1) * size)
    if block == NULL:
        with gil:
            raise MemoryError
    return block
