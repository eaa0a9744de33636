# Simulates one component in LANES histories at once, each in its own lane of a vector.
#
# The component follows a generalised renewal process (Kijima and Sumita 1986). In each cycle it
# draws a unit exponential variable, the *exposure*, and fails when its cumulative hazard H has
# grown by that much. So from the virtual age v it fails at the age inverse_H(H(v) + exposure). A
# second draw gives the repair time, and the repair leaves a new virtual age. All lanes go through
# their cycles in step, and each cycle writes one row of outages, until every lane has passed the
# horizon.
#
# `_run` picks the cheapest way to find the age at failure. A perfect repair needs no H(v). For a
# Weibull life in Kijima's second model, a repair just multiplies H by a constant. Otherwise H(v)
# comes from the Weibull formula or a table, and as a last resort from the law, a lane at a time.
#
# Every `for lane` loop here is meant to become vector code: keep each free of calls that are not
# inlined, and of branches other than `a if test else b`. Lanes that have passed the horizon keep
# running, and may hold anything.

from libc.math cimport M_LOG2E, isnan, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from relicore._kernels.common.bits cimport to_bits
from relicore._kernels.common.vector_math cimport vector_exp2, vector_exposure, vector_log2
from relicore._kernels.lifetimes.law cimport (
    DISCRETE, EXPONENTIAL, LARGE_HAZARD, TABULATED, UNIFORM, WEIBULL, Law, residual_life
)
from relicore._kernels.simulation.draw_lookup cimport (
    Table, Tables, cubic_at, first_term, fold_terms, place_in_cell
)
from relicore._kernels.simulation.instants cimport end_of_repair, instant_at
from relicore._kernels.simulation.lanes cimport LANES, DrawRow, LaneKernel, Lanes, Row
from relicore._kernels.simulation.plant cimport Part, repaired_age
from relicore._kernels.simulation.streams cimport next_uniform, seed_stream

cdef enum:
    FEW_ATOMS = 16  # up to here, trying every atom in all lanes beats a search in each

cdef struct Cycle:  # one failure and repair in every lane
    double exposure[LANES]  # the cumulative hazard that this life will last
    double running[LANES]   # the time that it runs before it fails
    double failure_age[LANES]
    double repair[LANES]    # the repair time; at first, the exposure that decides it
    double q[LANES]         # the repair factor


cdef class Kernel(LaneKernel):
    def __cinit__(self):
        self.begin, self.advance, self.draw = _begin, _advance, _draw_ahead

    @staticmethod
    def uniforms(bytes key, uint64_t first_history, double[:, ::1] out):
        """Fill out[draw, lane] with one block's uniform draws, for tests of the generator."""
        cdef uint64_t[4] words
        cdef uint64_t[4 * LANES] streams
        cdef Py_ssize_t draw, lane
        memcpy(words, <const char*>key, 32)
        for lane in range(LANES):
            seed_stream(&streams[lane], LANES, words, first_history + lane)
        for draw in range(out.shape[0]):
            _draw_uniforms(streams, &out[draw, 0])

    @staticmethod
    def log2_and_exp2(const double[::1] x, double[::1] log2, double[::1] exp2):
        """Evaluate both functions as this build compiles them, for tests of their accuracy."""
        cdef Py_ssize_t i
        for i in range(x.shape[0]):
            log2[i], exp2[i] = vector_log2(x[i]), vector_exp2(x[i])


cdef void _begin(Lanes* lanes, const Part* part, uint64_t first_history) noexcept nogil:
    """Seed the streams of a block of histories, and put every lane at time 0."""
    cdef double initial = part.life.family.cumulative_hazard(&part.life, part.age)
    cdef int lane
    for lane in range(LANES):
        seed_stream(&lanes.main_streams[lane], LANES, part.main_key, first_history + lane)
        if part.random_q:
            seed_stream(&lanes.spare_streams[lane], LANES, part.spare_key, first_history + lane)
    for lane in range(LANES):
        lanes.clock[lane] = lanes.failures[lane] = lanes.downtime[lane] = 0
        lanes.last_failure[lane] = -1
        lanes.age[lane], lanes.cumulative[lane] = part.age, initial
    lanes.hazard_kept = -1
    if _scales_hazard(part) and initial < LARGE_HAZARD:
        lanes.hazard_kept = pow(part.q, part.life.parameters[1])
    lanes.finished = lanes.degenerate = False


cdef inline bint _scales_hazard(const Part* part) noexcept nogil:
    """Tell whether a repair just multiplies H by a constant of at most 1."""
    return (
        part.life.family.kind == WEIBULL and part.life.parameters[2] == 0
        and not (part.random_q or part.kijima_one or part.calendar) and part.q <= 1
    )


cdef Py_ssize_t _advance(
    Lanes* shared, const Part* part, double horizon, Row* rows, Py_ssize_t room
) noexcept nogil:
    """Write a row for each cycle until all lanes finish or `room` is used; return how many."""
    cdef Lanes lanes = shared[0]  # The compiler knows that a local copy cannot overlap the rows.
    cdef Cycle cycle
    cdef Py_ssize_t filled = 0
    while filled < room and not lanes.finished:
        _draw_cycle(lanes.main_streams, &cycle)
        _invert(&part.repair, cycle.repair, cycle.repair)
        _run(&lanes, part, horizon, &cycle)
        _record(&lanes, &cycle, horizon, &rows[filled])
        filled += 1
    shared[0] = lanes
    return filled


cdef void _draw_ahead(Lanes* lanes, const Part* part, bint lives, DrawRow* row) noexcept nogil:
    """Draw one cycle for the event loop: its repair times, and its lives or else its exposures."""
    cdef Cycle cycle
    cdef const double* life = &cycle.running[0] if lives else &cycle.exposure[0]
    cdef int lane
    _draw_cycle(lanes.main_streams, &cycle)
    _invert(&part.repair, cycle.repair, cycle.repair)
    if lives:
        _run(lanes, part, 0, &cycle)  # The clocks stay at 0, so no lane is past this horizon.
    for lane in range(LANES):
        row.draws[lane].life, row.draws[lane].repair = life[lane], cycle.repair[lane]


cdef inline void _run(Lanes* lanes, const Part* part, double horizon, Cycle* cycle) noexcept nogil:
    """Find each life from its exposure, and the age that the repair will leave."""
    if part.q == 0 and part.age == 0 and not part.random_q:
        _invert(&part.life, cycle.exposure, cycle.running)
    elif lanes.hazard_kept >= 0:
        _run_carrying_hazard(lanes, part, cycle)
    else:
        _run_from_age(lanes, part, horizon, cycle)
        _repair(lanes, part, cycle)


cdef inline void _draw_uniforms(uint64_t* streams, double* out) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        out[lane] = next_uniform(&streams[lane], LANES)


cdef inline void _draw_exposures(uint64_t* streams, double* out) noexcept nogil:
    _draw_uniforms(streams, out)
    _to_exposures(out)


cdef inline void _draw_cycle(uint64_t* streams, Cycle* cycle) noexcept nogil:
    cdef int lane
    for lane in range(LANES):  # Two draws share one load and store of each stream.
        cycle.exposure[lane] = next_uniform(&streams[lane], LANES)
        cycle.repair[lane] = next_uniform(&streams[lane], LANES)
    _to_exposures(cycle.exposure)
    _to_exposures(cycle.repair)


cdef inline void _to_exposures(double* uniforms) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        uniforms[lane] = vector_exposure(uniforms[lane])


cdef inline void _invert(const Law* law, const double* levels, double* out) noexcept nogil:
    """Invert the law's cumulative hazard in every lane. `out` may be `levels`."""
    cdef const double* parameters = law.parameters
    cdef double first = parameters[0], second, third
    cdef int lane
    if law.family.kind == EXPONENTIAL:
        first = 1 / first
        for lane in range(LANES):
            out[lane] = levels[lane] * first
    elif law.family.kind == WEIBULL:
        second, third = 1 / parameters[1], parameters[2]
        for lane in range(LANES):
            out[lane] = vector_log2(levels[lane]) * second
        for lane in range(LANES):
            out[lane] = third + first * vector_exp2(out[lane])
    elif law.family.kind == UNIFORM:
        second = parameters[1] - first
        for lane in range(LANES):
            out[lane] = first + second * (1 - vector_exp2(-M_LOG2E * levels[lane]))
    elif law.family.kind == DISCRETE and first <= FEW_ATOMS:
        _pick_atoms(parameters + 1, <int>first, levels, out)
    elif law.family.kind == TABULATED:
        _invert_table(law, levels, out)
    else:
        for lane in range(LANES):
            out[lane] = law.family.inverse(law, levels[lane])


cdef inline void _invert_table(const Law* law, const double* levels, double* out) noexcept nogil:
    """Invert by the table, and ask the law itself in any lane where the table has no answer."""
    cdef double[LANES] found
    cdef int lane
    _look_up(&(<const Tables*>law.context).inverse, levels, found)
    if _any_nan(found):
        for lane in range(LANES):
            if isnan(found[lane]):
                found[lane] = law.family.inverse(law, levels[lane])
    memcpy(out, found, sizeof(found))


cdef inline void _look_up(const Table* shared, const double* x, double* out) noexcept nogil:
    """Evaluate a table in every lane.

    Lanes read different cells, and gathers are slow, so the middle loop runs along a cell.
    """
    cdef Table table = shared[0]
    cdef uint64_t[LANES] firsts
    cdef double[LANES] u, u4
    cdef double[LANES][4] cubics
    cdef int lane
    for lane in range(LANES):
        firsts[lane], u[lane] = first_term(&table, x[lane]), place_in_cell(x[lane])
        u4[lane] = (u[lane] * u[lane]) * (u[lane] * u[lane])
    for lane in range(LANES):
        fold_terms(table.coefficients + firsts[lane], u4[lane], cubics[lane])
    for lane in range(LANES):
        out[lane] = cubic_at(cubics[lane], u[lane])


cdef inline bint _any_nan(const double* values) noexcept nogil:
    cdef uint64_t found = 0
    cdef int lane
    for lane in range(LANES):
        found |= to_bits(0 if values[lane] == values[lane] else 1)
    return found != 0


cdef inline void _pick_atoms(
    const double* values, int atoms, const double* levels, double* out
) noexcept nogil:
    """Invert a discrete law, whose values are followed by the cumulative hazard at each."""
    cdef double[LANES] picked
    cdef double value, passed
    cdef int atom, lane
    for lane in range(LANES):
        picked[lane] = values[0]
    for atom in range(1, atoms):
        value, passed = values[atom], values[atoms + atom - 1]
        for lane in range(LANES):
            picked[lane] = value if levels[lane] > passed else picked[lane]
    memcpy(out, picked, sizeof(picked))


cdef inline void _run_carrying_hazard(Lanes* lanes, const Part* part, Cycle* cycle) noexcept nogil:
    """Run and repair a Weibull life whose H is carried from one cycle to the next."""
    cdef double q = part.q, kept = lanes.hazard_kept
    cdef int lane
    for lane in range(LANES):
        cycle.exposure[lane] += lanes.cumulative[lane]
        lanes.cumulative[lane] = kept * cycle.exposure[lane]
    _invert(&part.life, cycle.exposure, cycle.failure_age)
    for lane in range(LANES):
        cycle.running[lane] = _not_negative(cycle.failure_age[lane] - lanes.age[lane])
        lanes.age[lane] = q * cycle.failure_age[lane]


cdef inline void _run_from_age(
    Lanes* lanes, const Part* part, double horizon, Cycle* cycle
) noexcept nogil:
    """Find each life from the lane's virtual age: as vectors if possible, or else one by one."""
    cdef bint tabulated = part.life.family.kind == TABULATED
    cdef int lane
    if part.life.family.kind == WEIBULL and _run_weibull(lanes, &part.life, cycle):
        return
    if tabulated and _run_tabulated(lanes, <const Tables*>part.life.context, cycle):
        return
    for lane in range(LANES):
        if lanes.clock[lane] > horizon:
            cycle.running[lane] = cycle.failure_age[lane] = 0
        elif not tabulated or isnan(cycle.failure_age[lane]):
            cycle.running[lane] = residual_life(
                &part.life, lanes.age[lane], cycle.exposure[lane], &cycle.failure_age[lane]
            )


cdef inline bint _run_tabulated(Lanes* lanes, const Tables* tables, Cycle* cycle) noexcept nogil:
    """Find the lives by tables. Return False if some lane has none; its failure age is NaN."""
    cdef double[LANES] levels
    cdef double age
    cdef int lane
    _look_up(&tables.cumulative, lanes.age, levels)
    for lane in range(LANES):
        levels[lane] = (levels[lane] if lanes.age[lane] > 0 else 0) + cycle.exposure[lane]
    _look_up(&tables.inverse, levels, levels)
    for lane in range(LANES):
        age = lanes.age[lane]
        cycle.failure_age[lane] = age if levels[lane] < age else levels[lane]
        cycle.running[lane] = cycle.failure_age[lane] - age
    return not _any_nan(levels)


cdef inline bint _run_weibull(Lanes* lanes, const Law* life, Cycle* cycle) noexcept nogil:
    """Find Weibull lives. Return False if a lane is too old for a difference of ages to serve."""
    cdef double per_scale = 1 / life.parameters[0], shape = life.parameters[1]
    cdef double threshold = life.parameters[2], excess, power
    cdef double[LANES] levels
    cdef uint64_t too_old = 0
    cdef int lane
    for lane in range(LANES):
        excess = lanes.age[lane] - threshold
        power = shape * vector_log2(excess * per_scale)
        # Below the threshold H is 0, which is what 2**-2000 rounds to.
        levels[lane] = power if excess > 0 else -2000
    for lane in range(LANES):
        levels[lane] = vector_exp2(levels[lane]) + cycle.exposure[lane]
        # The sign bit marks a lane that is too old. An OR of bits vectorises, where a test may not.
        too_old |= to_bits(LARGE_HAZARD - levels[lane])
    _invert(life, levels, cycle.failure_age)
    for lane in range(LANES):
        cycle.running[lane] = _not_negative(cycle.failure_age[lane] - lanes.age[lane])
    return not too_old >> 63


cdef inline void _repair(Lanes* lanes, const Part* part, Cycle* cycle) noexcept nogil:
    """Set each lane's virtual age to the one that its repair leaves."""
    cdef bint kijima_one = part.kijima_one
    cdef int lane
    if part.random_q:
        _draw_exposures(lanes.spare_streams, cycle.q)
        _invert(&part.q_law, cycle.q, cycle.q)
    else:
        for lane in range(LANES):
            cycle.q[lane] = part.q
    if part.calendar:
        for lane in range(LANES):
            cycle.failure_age[lane] += cycle.repair[lane]
    for lane in range(LANES):
        lanes.age[lane] = repaired_age(
            kijima_one, cycle.q[lane], lanes.age[lane], cycle.failure_age[lane]
        )


cdef inline void _record(
    Lanes* lanes, const Cycle* cycle, double horizon, Row* row
) noexcept nogil:
    """Write the cycle's outages to a row, add them to the totals, and move the clocks on."""
    cdef double start, end, stalled
    cdef uint64_t unfinished = 0, degenerate = 0
    cdef int lane
    for lane in range(LANES):
        start = lanes.clock[lane] + cycle.running[lane]
        end = start + cycle.repair[lane]
        # A lane has stalled if it fails twice at one time. Both tests also fail on NaN.
        stalled = 0 if start > lanes.last_failure[lane] else 1
        stalled = stalled if end >= start else 1
        degenerate |= to_bits(stalled if lanes.clock[lane] <= horizon else 0)
        unfinished |= to_bits(1 if end <= horizon else 0)
        lanes.failures[lane] += 1.0 if start <= horizon else 0.0
        lanes.downtime[lane] += _at_most(end, horizon) - _at_most(start, horizon)
        lanes.last_failure[lane], lanes.clock[lane] = start, end
        row.start[lane], row.end[lane] = instant_at(start), end_of_repair(start, end)
    lanes.degenerate = degenerate != 0
    lanes.finished = degenerate != 0 or unfinished == 0


cdef inline double _not_negative(double x) noexcept nogil:
    return 0 if x < 0 else x


cdef inline double _at_most(double x, double limit) noexcept nogil:
    return x if x < limit else limit
