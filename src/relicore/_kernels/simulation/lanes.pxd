# One component in LANES histories at once. The code is in lanes.pxi, which is compiled once for
# each instruction set.

from libc.stdint cimport uint64_t

from relicore._kernels.simulation.instants cimport Instant
from relicore._kernels.simulation.plant cimport Part

cdef enum:
    LANES = 32  # GCC unrolls loops of up to 16 steps before it tries to make them vector code

cdef struct Row:  # the next outage in every lane; past the horizon it is meaningless
    Instant start[LANES]
    Instant end[LANES]

cdef struct Draw:
    double life, repair  # the running time, or else the exposure that decides it; the repair's time

cdef struct DrawRow:  # the next cycle in every lane, for the event loop
    Draw draws[LANES]
    char unused[64]   # so that one lane of many rows does not crowd into a few sets of the cache

cdef struct Lanes:
    uint64_t main_streams[4 * LANES]
    uint64_t spare_streams[4 * LANES]
    double clock[LANES]         # when the last repair ended
    double last_failure[LANES]
    double age[LANES]           # the virtual age at `clock`
    double gathered[LANES]      # the cumulative hazard at that age, if it is carried
    double failures[LANES]      # within the horizon; a double, to share the vector width
    double downtime[LANES]
    double hazard_kept          # by a repair, q**shape; below 0 if the hazard is not carried
    bint finished               # every lane has passed the horizon
    bint degenerate             # some lane failed twice at one time, or met a NaN

ctypedef void (*Begin)(Lanes* lanes, const Part* part, uint64_t first_history) noexcept nogil
ctypedef Py_ssize_t (*Advance)(
    Lanes* lanes, const Part* part, double horizon, Row* rows, Py_ssize_t room
) noexcept nogil
ctypedef void (*DrawAhead)(Lanes* lanes, const Part* part, bint lives, DrawRow* row) noexcept nogil


cdef class LaneKernel:
    cdef Begin begin
    cdef Advance advance  # fills rows until finished or out of room, and says how many
    cdef DrawAhead draw   # in place of that: one cycle, with its lives or just its exposures
