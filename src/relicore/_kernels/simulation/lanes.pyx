"""What the builds of lanes.pxi have in common, and which of them this processor can run.

Each build is compiled for one instruction set, and fills in the function pointers of a
`LaneKernel`. This module is compiled for any processor, so it can safely ask which builds are
usable before one is imported.
"""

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
    """Return the names of the builds that this processor can run, with the fastest first."""
    usable = {"avx512": RELICORE_AVX2 and RELICORE_AVX512, "avx2": RELICORE_AVX2, "portable": True}
    return [name for name in usable if usable[name]]


cdef class LaneKernel:
    pass
