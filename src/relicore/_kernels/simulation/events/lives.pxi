# A component's life in the event loop: how it starts, ages and ends.
#
# A component that ages by operating gains age at its load, by the running clock, so a lighter load
# merely stretches its life. One that ages by the calendar gains age whatever its load, which then
# scales its hazard; so it needs a new life whenever the load changes.
#
# An age is not updated as time passes. It is kept with the reading of the clock at which it held,
# and is brought up to date only when something happens to the component.

cdef enum:
    EVENT_EFFORT = 10  # of a failure and its repair apart from their draws, in the pacer's units
    MOST_EFFORT = 1 << 30


cdef int begin_unit(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Part* part = &loop.parts[component]
    cdef const ComponentOptions* options = &loop.options[component]
    cdef Unit* unit = &loop.units[component]
    unit.plain, unit.calendar, unit.own_lives = options.plain, part.calendar, options.own_lives
    unit.crew = options.crew.pool
    unit.effort = min(part.effort + options.effort + EVENT_EFFORT, MOST_EFFORT)
    memset(&unit.activity, 0, sizeof(Activity))
    unit.state = unit.settled_state = sound_state(loop, component)
    unit.changed = unit.known_down = False
    unit.entered, unit.age, unit.renewed_age = 0, part.age, part.age
    start_life(loop, component, load_of(loop, component))
    if unit.plain:
        return 0
    if unit.state == IDLE:
        note(loop, LOG_ON_STANDBY, component)
    begin_inspections(loop, component)
    begin_maintenance(loop, component)
    return 0


cdef inline double load_of(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Return the share of its usual hazard that a sound unit bears.

    Each feature that eases or stresses a unit is one factor of this product.
    """
    return dormancy_factor(loop, component)


cdef inline int settle_load(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Start the life of a unit that is back from work, or give a sound one its new load."""
    cdef const Unit* unit = &loop.units[component]
    if not is_sound(unit.state):
        return 0
    if is_sound(unit.settled_state):
        change_load(loop, component)
        await_age_limit(loop, component)
        return 0
    start_life(loop, component, load_of(loop, component))
    resume_inspections(loop, component)
    return resume_maintenance(loop, component)


cdef inline double _own_clock(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return loop.history.now if loop.units[component].calendar else loop.history.clock


cdef inline double _age_gained(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Return the age that a unit has gained since its age was last brought up to date."""
    cdef const Unit* unit = &loop.units[component]
    if unit.calendar:
        return loop.history.now - unit.aged_at
    return unit.load * max(loop.history.clock - unit.aged_at, 0.0)


cdef inline double age_now(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return loop.units[component].age + _age_gained(loop, component)


cdef inline void _update_age(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double gained = _age_gained(loop, component)
    unit.age, unit.life_left = unit.age + gained, max(unit.life_left - gained, 0.0)
    unit.aged_at = _own_clock(loop, component)


cdef inline void rejuvenate(
    EventLoop loop, Py_ssize_t component, bint kijima_one, double q, double kept_age
) noexcept nogil:
    """Apply a repair factor. Under Kijima's first model it acts on the age above `kept_age`."""
    cdef Unit* unit = &loop.units[component]
    unit.age = repaired_age(kijima_one, q, kept_age, age_now(loop, component))
    unit.renewed_age, unit.aged_at = unit.age, _own_clock(loop, component)


cdef inline int start_life(EventLoop loop, Py_ssize_t component, double load) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    draw_cycle(loop, component)
    unit.load, unit.aged_at = load, _own_clock(loop, component)
    if not unit.ahead:
        _find_life(loop, component)
    _await_failure(loop, component)
    return pace(&loop.pacer, unit.effort)


cdef int _find_life(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Turn the unit's exposure into the life that it has left at its age."""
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
    schedule(loop, LIFE_ENDS, component, instant_at(loop.history.clock + wait))


cdef inline bint life_ends_now(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return scheduled(loop, LIFE_ENDS, component) <= instant_at(loop.history.clock)


cdef int change_load(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Book the age that a sound unit gained at its old load, and move the end of its life."""
    cdef Unit* unit = &loop.units[component]
    cdef bint has_aged = loop.history.now > unit.aged_at
    _update_age(loop, component)
    unit.load = load_of(loop, component)
    if life_ends_now(loop, component):
        return 0  # A life that runs out now ends, whatever comes first at this instant.
    if unit.calendar:
        if has_aged:
            unit.exposure = next_exposure(unit.spare_stream)
        _find_life(loop, component)
    _await_failure(loop, component)
    return pace(&loop.pacer, unit.effort)


cdef int restart_calendar_lives(EventLoop loop) except -1 nogil:
    """Give new lives, after a suspension, to the units that aged through it without the risk."""
    cdef Py_ssize_t i
    cdef const Unit* unit
    for i in range(loop.count):
        unit = &loop.units[i]
        if unit.calendar and is_sound(unit.state) and unit.aged_at < loop.history.now:
            cancel(loop, LIFE_ENDS, i)
            change_load(loop, i)
    return pace(&loop.pacer, loop.count // 8)


cdef inline int end_life(EventLoop loop, Py_ssize_t component) except -1 nogil:
    fail_by_wear(loop, component)
    return reveal(loop, component) if is_evident(loop, component) else 0


cdef inline int fail_by_wear(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    if unit.cycles < unit.rows:
        prefetch(next_draw(loop, component))  # It will be read at the end of the repair.
    unit.age, unit.aged_at = unit.failure_age, _own_clock(loop, component)
    _stop(loop, component, HIDDEN)
    _prefetch_next_to_fail(loop)
    return count_failure(loop, component, LOG_FAILURE)


cdef void interrupt(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    """Cut a life short, for maintenance or by a failure that comes from outside."""
    _update_age(loop, component)
    _stop(loop, component, state)


cdef inline void _stop(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    loop.units[component].load = 0
    set_state(loop, component, state)
    cancel(loop, LIFE_ENDS, component)


cdef inline int count_failure(EventLoop loop, Py_ssize_t component, LogEvent kind) except -1 nogil:
    loop.units[component].activity.failures += 1
    loop.history.failures += 1
    if loop.history.failures > loop.max_failures:
        refuse_failures(loop)
    return note(loop, kind, component)


cdef inline void _prefetch_next_to_fail(EventLoop loop) noexcept nogil:
    """Start loading the three cache lines of a Unit that a failure touches."""
    # Lives have the first entries of their queue, and a wrong guess here does no harm.
    cdef Py_ssize_t line, component = min(first(&loop.queues[<int>WEAR]).entry, loop.count)
    for line in range(3):
        prefetch(<const char*>&loop.units[component] + 64 * line)
