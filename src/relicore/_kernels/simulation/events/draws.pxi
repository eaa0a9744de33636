# The event loop's random numbers. Every life takes two draws from its component's main stream, the
# second for the repair that may follow, so the nth lives of two designs stay alike.

cdef enum:
    CHEAP = 100  # a cycle that takes more effort is not worth drawing for lanes that may not use it


cdef void begin_draws(EventLoop loop, uint64_t history) noexcept nogil:
    """The lanes always serve a whole block, so a history's bits do not depend on its chunk."""
    cdef uint64_t block = history - history % LANES
    cdef Py_ssize_t i
    cdef Unit* unit
    for i in range(loop.count):
        unit = &loop.units[i]
        if unit.lanes == NULL:
            seed_stream(unit.main_stream, 1, loop.parts[i].main_key, history)
        elif block != loop.block:
            loop.kernel.begin(unit.lanes, &loop.parts[i], block)
            unit.rows = 0
        if unit.lanes == NULL or not unit.own_lives:
            seed_stream(unit.spare_stream, 1, loop.parts[i].spare_key, history)
        if not unit.plain:
            seed_stream(unit.logistics_stream, 1, loop.regimes[i].logistics_key, history)
            seed_stream(unit.upkeep_stream, 1, loop.regimes[i].upkeep_key, history)
    for i in range(loop.operations.shock_count):
        seed_stream(loop.shocks[i].stream, 1, loop.operations.shocks[i].key, history)
    loop.block, loop.lane = block, history - block


cdef inline const Draw* next_draw(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return &loop.drawn[loop.units[component].cycles * loop.count + component].draws[loop.lane]


cdef inline int draw_cycle(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Sets the repair time, and the life if the unit is then `ahead`, or else the exposure."""
    cdef Unit* unit = &loop.units[component]
    if unit.cycles >= unit.rows:
        if unit.cycles >= unit.most_rows:
            return _draw_alone(loop, component)
        _draw_row(loop, component)
    cdef const Draw* drawn = next_draw(loop, component)
    unit.cycles += 1
    unit.repair_time, unit.ahead = drawn.repair, unit.own_lives
    if unit.ahead:
        unit.age = 0
        unit.life_left = unit.failure_age = checked(drawn.life)
    else:
        unit.exposure = drawn.life
    return 0


cdef int _draw_row(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cdef DrawRow* row = &loop.drawn[unit.rows * loop.count + component]
    loop.kernel.draw(unit.lanes, &loop.parts[component], unit.own_lives, row)
    unit.rows += 1
    return pace(&loop.pacer, LANES * unit.effort)


cdef int _draw_alone(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cdef const Lanes* lanes = unit.lanes
    cdef int word
    if lanes != NULL and unit.cycles == unit.most_rows:  # it takes over from its lane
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
