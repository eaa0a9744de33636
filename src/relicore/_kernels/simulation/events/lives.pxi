# A component's life in the event loop: how it starts, ages and ends.
#
# One that ages by operating gains age at its load, by the running clock, so a lighter load merely
# stretches its life. One that ages by the calendar gains age whatever its load, which then scales
# its hazard; so it needs a new life whenever the load changes.


cdef int begin_unit(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    memset(&unit.activity, 0, sizeof(Activity))
    unit.state, unit.owed, unit.cycles = RUNNING, False, 0
    unit.age = unit.renewed_age = loop.parts[component].age
    unit.entered = unit.least_age = 0
    if unit.plain:
        return start_life(loop, component, 1)
    cdef Py_ssize_t train = loop.regimes[component].train
    if train == NONE or loop.trains[train].on_duty:
        start_life(loop, component, 1)
    else:
        tell_gates(loop, component, -1)
        unit.state = IDLE
        start_life(loop, component, rota_of(loop, train).dormancy)
        note(loop, ON_STANDBY, component)
    return begin_plans(loop, component)


cdef inline void enter(EventLoop loop, Unit* unit, State state) noexcept nogil:
    unit.activity.time_in[<int>unit.state] += loop.now - unit.entered
    unit.state, unit.entered = state, loop.now


cdef inline double own_clock(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return loop.now if loop.units[component].calendar else loop.clock


cdef inline double _ageing_since(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef const Unit* unit = &loop.units[component]
    if unit.calendar:
        return loop.now - unit.aged_at
    return unit.load * max(loop.clock - unit.aged_at, 0.0)


cdef inline double age_now(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return loop.units[component].age + _ageing_since(loop, component)


cdef inline void _catch_up(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double gained = _ageing_since(loop, component)
    unit.age, unit.life_left = unit.age + gained, max(unit.life_left - gained, 0.0)
    unit.aged_at = own_clock(loop, component)


cdef inline void rejuvenate(
    EventLoop loop, Py_ssize_t component, bint kijima_one, double q
) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    unit.age = repaired_age(kijima_one, q, unit.renewed_age, age_now(loop, component))
    unit.renewed_age, unit.aged_at = unit.age, own_clock(loop, component)


cdef inline int start_life(EventLoop loop, Py_ssize_t component, double load) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    draw_cycle(loop, component)
    unit.load, unit.aged_at = load, own_clock(loop, component)
    if not unit.ahead:
        _find_life(loop, component)
    _await_failure(loop, component)
    return pace(&loop.pacer, unit.effort)


cdef int _find_life(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Part* part = &loop.parts[component]
    cdef Unit* unit = &loop.units[component]
    if unit.calendar and unit.load == 0:
        return 0
    cdef double exposure = unit.exposure / unit.load if unit.calendar else unit.exposure
    unit.life_left = checked(residual_life(&part.life, unit.age, exposure, &unit.failure_age))
    return 0


cdef inline void _await_failure(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef const Unit* unit = &loop.units[component]
    cdef double wait = unit.life_left
    if unit.load == 0:
        wait = INFINITY
    elif unit.load != 1 and not unit.calendar:
        wait /= unit.load
    schedule(&loop.wear, component, instant_at(loop.clock + wait))


cdef int change_load(EventLoop loop, Py_ssize_t component, double load) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cdef bint has_aged = loop.now > unit.aged_at
    _catch_up(loop, component)
    unit.load = load
    if due_at(&loop.wear, component) <= instant_at(loop.clock):
        return 0  # a life that runs out now ends, whatever comes first at this instant
    if unit.calendar:
        if has_aged:
            unit.exposure = next_exposure(unit.spare_stream)
        _find_life(loop, component)
    _await_failure(loop, component)
    return pace(&loop.pacer, unit.effort)


cdef inline void stop(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    """Ends the life of a unit whose age is up to date."""
    cdef Unit* unit = &loop.units[component]
    if unit.state == RUNNING:
        if loop.top_margin[0] > 0:
            loop.last_stopped = component
        tell_gates(loop, component, -1)
    unit.load = 0
    enter(loop, unit, state)
    schedule(&loop.wear, component, NEVER)


cdef void interrupt(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    _catch_up(loop, component)
    stop(loop, component, state)


cdef inline int count_failure(EventLoop loop, Py_ssize_t component, Event kind) except -1 nogil:
    loop.units[component].activity.failures += 1
    loop.failures += 1
    if loop.failures > loop.max_failures:
        refuse_failures(loop)
    return note(loop, kind, component)


cdef inline int end_life(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    if unit.cycles < unit.rows:
        prefetch(next_draw(loop, component))  # for the end of its repair
    unit.age, unit.aged_at = unit.failure_age, own_clock(loop, component)
    stop(loop, component, HIDDEN)
    _prefetch_unit(loop, min(first(&loop.wear).entry, loop.count))  # the next to fail
    count_failure(loop, component, FAILURE)
    if unit.plain:
        unit.activity.jobs[<int>REPAIRS] += 1
        return repair_or_queue(loop, component)
    if _is_evident(loop, component):
        reveal(loop, component)
        cover(loop, loop.regimes[component].train)
    return 0


cdef inline void _prefetch_unit(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef int line
    for line in range(3):
        prefetch(<const char*>&loop.units[component] + 64 * line)


cdef inline bint _is_evident(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef const Regime* regime = &loop.regimes[component]
    return not regime.inspected or (regime.train != NONE and loop.trains[regime.train].on_duty)


cdef inline void await_shock(EventLoop loop, Py_ssize_t shock) noexcept nogil:
    cdef double wait = next_exposure(loop.shocks[shock].stream) / loop.operations.shocks[shock].rate
    schedule(&loop.wear, loop.count + shock, instant_at(loop.clock + wait))


cdef int strike(EventLoop loop, Py_ssize_t number) except -1 nogil:
    """All its victims fail before any is noticed, and all are noticed before any is relieved."""
    cdef const Shock* shock = &loop.operations.shocks[number]
    cdef Py_ssize_t i, component, evident = 0
    note(loop, SHOCK, number)
    for i in range(shock.members.count):
        component = shock.members.components[i]
        # It draws for every member, so that two designs see the same shocks.
        if happens(shock.probability, loop.shocks[number].stream):
            if loop.units[component].state >= RUNNING:
                interrupt(loop, component, HIDDEN)
                count_failure(loop, component, COMMON_CAUSE_FAILURE)
                loop.victims[evident] = <int32_t>component
                evident += _is_evident(loop, component)
    for i in range(evident):
        reveal(loop, loop.victims[i])
    for i in range(evident):
        cover(loop, loop.regimes[loop.victims[i]].train)
    await_shock(loop, number)
    return pace(&loop.pacer, shock.members.count)
