"""The lane kernel for AVX2 with FMA. Import this only if `lanes.instruction_sets()` names it."""

include "lanes.pxi"
