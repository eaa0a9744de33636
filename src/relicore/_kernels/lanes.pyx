"""What the builds of lanes.pxi have in common, and which of them this processor can run."""

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define relicore_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define relicore_has_avx2() 0
    #endif
    """
    bint relicore_has_avx2()

BLOCK_HISTORIES = LANES


def has_avx2():
    return relicore_has_avx2()


cdef class LaneKernel:
    pass
