"""The lane kernel for any processor."""

include "lanes.pxi"
