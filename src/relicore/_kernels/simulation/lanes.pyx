"""What the builds of lanes.pxi have in common, and which of them this processor can run."""

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define RELICORE_HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define RELICORE_HAS(feature) 0
    #endif
    #define RELICORE_AVX2 (RELICORE_HAS("avx2") && RELICORE_HAS("fma"))
    #define RELICORE_AVX512 (RELICORE_HAS("avx512f") && RELICORE_HAS("avx512dq"))
    """
    bint RELICORE_AVX2, RELICORE_AVX512

BLOCK_HISTORIES = LANES


def instruction_sets():
    """The fastest first."""
    usable = {"avx512": RELICORE_AVX2 and RELICORE_AVX512, "avx2": RELICORE_AVX2, "portable": True}
    return [name for name in usable if usable[name]]


cdef class LaneKernel:
    pass
