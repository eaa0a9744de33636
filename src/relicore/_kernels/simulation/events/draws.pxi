# The event loop's random numbers.
#
# Every life takes two draws from its component's main stream, the second for the repair that may
# follow, so the nth lives of two designs stay alike. Drawing is several times quicker in the vector
# lanes, so they draw for a whole block of histories, a row of cycles at a time as any history needs
# one. Once `most_rows` are used up, a history takes its streams from its lane and goes on alone.

cdef enum:
    CHEAP = 100  # a cycle that takes more effort is not worth drawing for lanes that may not use it


cdef int prepare_draws(EventLoop loop, int32_t rows_ahead) except -1:
    cdef Py_ssize_t i
    loop.block = UINT64_MAX  # which is the start of no block
    loop.drawn = <DrawRow*>table(rows_ahead * loop.count, sizeof(DrawRow))
    loop.drawn_ahead = <DrawnAhead*>zeroed(loop.count, sizeof(DrawnAhead))
    for i in range(loop.count):
        if rows_ahead and loop.parts[i].effort < CHEAP:
            loop.drawn_ahead[i] = DrawnAhead(<Lanes*>zeroed(1, sizeof(Lanes)), 0, rows_ahead)
    return 0


cdef void enter_lane(EventLoop loop) noexcept nogil:
    """Find the history's lane, and start the lanes on its block unless they are already on it.

    The lanes always serve a whole block, so a history's bits do not depend on its chunk.
    """
    cdef uint64_t block = loop.history.number - loop.history.number % LANES
    cdef Py_ssize_t i
    for i in range(loop.count if block != loop.block else 0):
        if loop.drawn_ahead[i].lanes != NULL:
            loop.kernel.begin(loop.drawn_ahead[i].lanes, &loop.parts[i], block)
            loop.drawn_ahead[i].rows = 0
    loop.block, loop.lane = block, loop.history.number - block


cdef void begin_draws(EventLoop loop) noexcept nogil:
    cdef uint64_t number = loop.history.number
    cdef Py_ssize_t i
    cdef Unit* unit
    enter_lane(loop)
    for i in range(loop.count):
        unit = &loop.units[i]
        unit.cycles, unit.rows = 0, loop.drawn_ahead[i].rows
        if loop.drawn_ahead[i].lanes == NULL:
            seed_stream(unit.main_stream, 1, loop.parts[i].main_key, number)
        if loop.drawn_ahead[i].lanes == NULL or not loop.options[i].own_lives:
            seed_stream(unit.spare_stream, 1, loop.parts[i].spare_key, number)
        if not loop.options[i].plain:
            seed_stream(unit.logistics_stream, 1, loop.options[i].logistics_key, number)
            seed_stream(unit.upkeep_stream, 1, loop.options[i].upkeep_key, number)


cdef inline const Draw* next_draw(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return &loop.drawn[loop.units[component].cycles * loop.count + component].draws[loop.lane]


cdef inline int draw_cycle(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Set the next repair time, and the life if the unit is then `ahead`, or else the exposure."""
    cdef Unit* unit = &loop.units[component]
    if unit.cycles >= unit.rows:
        _draw_rows(loop, component)
        if unit.cycles >= unit.rows:
            return _draw_alone(loop, component)
    cdef const Draw* drawn = next_draw(loop, component)
    unit.cycles += 1
    unit.repair_time, unit.ahead = drawn.repair, unit.own_lives
    if unit.ahead:
        unit.age = 0
        unit.life_left = unit.failure_age = checked(drawn.life)
    else:
        unit.exposure = drawn.life
    return 0


cdef int _draw_rows(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Have the lanes draw as far as the unit's next cycle, if they may."""
    cdef Unit* unit = &loop.units[component]
    cdef DrawnAhead* ahead = &loop.drawn_ahead[component]
    cdef DrawRow* row
    while ahead.rows < min(unit.cycles + 1, ahead.most_rows):
        row = &loop.drawn[ahead.rows * loop.count + component]
        loop.kernel.draw(ahead.lanes, &loop.parts[component], unit.own_lives, row)
        ahead.rows += 1
        pace(&loop.pacer, LANES * unit.effort)
    unit.rows = ahead.rows
    return 0


cdef int _draw_alone(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cdef const Lanes* lanes = loop.drawn_ahead[component].lanes
    cdef int word
    if lanes != NULL and unit.cycles == unit.rows:  # It takes over from its lane.
        for word in range(4):
            unit.main_stream[word] = lanes.main_streams[word * LANES + loop.lane]
            if unit.ahead:
                unit.spare_stream[word] = lanes.spare_streams[word * LANES + loop.lane]
        if unit.ahead:
            unit.age = unit.renewed_age = lanes.age[loop.lane]
    unit.cycles += 1
    unit.ahead, unit.exposure = False, next_exposure(unit.main_stream)
    unit.repair_time = -next_uniform(unit.main_stream, 1)
    return 0


cdef inline double repair_time(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef double time = loop.units[component].repair_time
    cdef const Law* law = &loop.parts[component].repair
    return checked(law.family.inverse(law, -log(-time)) if time < 0 else time)


cdef inline double draw_from(const Law* law, uint64_t* stream) except -1 nogil:
    return checked(law.family.inverse(law, next_exposure(stream)))


cdef inline double draw(const Quantity* quantity, uint64_t* stream) except -1 nogil:
    return quantity.value if quantity.law.family == NULL else draw_from(&quantity.law, stream)


cdef inline bint happens(double probability, uint64_t* stream) noexcept nogil:
    return next_uniform(stream, 1) < probability


cdef inline double checked(double duration) except -1 nogil:
    if isnan(duration):
        raise FloatingPointError("a lifetime could not be evaluated")
    return duration
