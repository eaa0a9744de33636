"""The lane kernel for AVX2 with FMA. Import this only if `lanes.has_avx2()`."""

include "lanes.pxi"
