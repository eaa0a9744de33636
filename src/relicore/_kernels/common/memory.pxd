# Allocates memory, with or without the GIL, and raises MemoryError if there is none.
#
# Each function takes a number of items and the size of one. The caller owns the block, and releases
# it with `free`.

from libc.stdlib cimport calloc, realloc

cdef extern from *:
    """
    #include <stdlib.h>
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static CYTHON_INLINE void* relicore_table(size_t bytes) {
    #ifdef MADV_HUGEPAGE
        const size_t huge_page = 1 << 21;  /* bytes; a smaller block cannot use one */
        void* block;
        if (bytes >= huge_page && posix_memalign(&block, huge_page, bytes) == 0) {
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
    # This asks the processor to start loading an address that will soon be read.
    void prefetch "relicore_prefetch" (const void* address) noexcept nogil


cdef inline void* zeroed(size_t count, size_t size) except NULL nogil:
    """Return a new block that is filled with zeros."""
    # The spare item avoids a request for 0 bytes, to which NULL is a valid answer.
    cdef void* block = calloc(count + 1, size)
    if block == NULL:
        with gil:
            raise MemoryError
    return block


cdef inline void* resized(void* block, size_t count, size_t size) except NULL nogil:
    """Grow or shrink a block, which may be NULL. On failure the caller still owns the old one."""
    cdef void* moved = realloc(block, (count + 1) * size)
    if moved == NULL:
        with gil:
            raise MemoryError
    return moved


cdef inline void* table(size_t count, size_t size) except NULL nogil:
    """Return a block, not zeroed, for a large table that is read in no particular order.

    It asks Linux for huge pages, which spare such reads most of their address translation.
    """
    cdef void* block = _table((count + 1) * size)
    if block == NULL:
        with gil:
            raise MemoryError
    return block
