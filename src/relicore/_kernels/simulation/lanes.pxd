# The state of one component in LANES histories at once, and the functions that advance it. The
# algorithm is in lanes.pxi, which is compiled once for each instruction set.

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
    # Word j of a lane's random stream is at j*LANES + lane, so that the streams advance as vectors.
    uint64_t main_streams[4 * LANES]   # for lives and repair times
    uint64_t spare_streams[4 * LANES]  # for a random q
    double clock[LANES]         # when the last repair ended
    double last_failure[LANES]  # when that repair began, or -1 at first
    double age[LANES]           # the virtual age at `clock`
    double cumulative[LANES]    # the cumulative hazard at that age, if it is carried
    double failures[LANES]      # within the horizon; a double, to share the vector width
    double downtime[LANES]      # within the horizon
    double hazard_kept          # the share of H that a repair keeps; below 0 if H is not carried
    bint finished               # every lane has passed the horizon
    bint degenerate             # some lane failed twice at one time, or met a NaN

ctypedef void (*Begin)(Lanes* lanes, const Part* part, uint64_t first_history) noexcept nogil
ctypedef Py_ssize_t (*Advance)(
    Lanes* lanes, const Part* part, double horizon, Row* rows, Py_ssize_t room
) noexcept nogil
ctypedef void (*DrawAhead)(Lanes* lanes, const Part* part, bint lives, DrawRow* row) noexcept nogil


cdef class LaneKernel:
    cdef Begin begin      # starts a block of histories
    cdef Advance advance  # fills rows until finished or out of room, and says how many
    cdef DrawAhead draw   # in place of that: one cycle, with its lives or just its exposures
