"""The lane kernel for AVX-512. Import this only if `lanes.instruction_sets()` names it."""

include "lanes.pxi"
