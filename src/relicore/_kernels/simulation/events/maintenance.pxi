# Preventive maintenance in the event loop.
#
# Every maintained component has a crew, if only one of its own. Maintenance waits in that crew's
# queue behind all repairs, and two rules keep it from waiting for ever:
#
# - Once it has waited for its `patience` it is overdue, and queues like the most urgent repairs.
# - The crew that ends a repair goes straight on to the same unit's maintenance if that is overdue,
#   or if the unit is so worn that it would fail again before it had run at all.


cdef void begin_maintenance(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    unit.owed = unit.overdue = False
    unit.least_age, unit.maintained_age = 0, loop.parts[component].age
    unit.next_maintenance = 0
    if loop.options[component].maintained:
        _await_date(loop, component)
    await_age_limit(loop, component)


cdef inline void _await_date(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double time = planned_time(&loop.options[component].maintenances, unit.next_maintenance)
    schedule(loop, MAINTENANCE_DUE, component, instant_at(time))
    unit.next_maintenance += 1


cdef inline double _age_left(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Return the age that a unit may still gain before its maintenance by age is due."""
    cdef const Unit* unit = &loop.units[component]
    return loop.options[component].maintenance_age - (unit.age - unit.least_age)


cdef void await_age_limit(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Schedule maintenance by age, for a sound unit whose age and load are up to date.

    A hidden failure leaves the limit where it is, since nobody knows that the unit has stopped.
    """
    cdef const Unit* unit = &loop.units[component]
    cdef double left = _age_left(loop, component), speed = 1 if unit.calendar else unit.load
    if left < INFINITY and not unit.owed:
        _set_age_limit(loop, component, left / speed if left > 0 else 0)


cdef inline void _set_age_limit(EventLoop loop, Py_ssize_t component, double wait) noexcept nogil:
    if loop.units[component].calendar:
        schedule(loop, MAINTENANCE_DUE, component, instant_at(loop.history.now + wait))
    else:
        schedule(loop, AGE_LIMIT_REACHED, component, instant_at(loop.history.clock + wait))


cdef int reach_age_limit(EventLoop loop, Py_ssize_t component) except -1 nogil:
    _set_age_limit(loop, component, INFINITY)
    return _start_or_queue(loop, component)


cdef inline int reach_maintenance_date(EventLoop loop, Py_ssize_t component) except -1 nogil:
    _await_date(loop, component)
    return _start_or_queue(loop, component)


cdef inline int _start_or_queue(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Unit* unit = &loop.units[component]
    if not is_sound(unit.state) or unit.owed or not takes_crew_at_once(loop, unit.crew):
        return _fall_due(loop, component)
    note(loop, LOG_MAINTENANCE_DUE, component)
    return start_maintenance(loop, component)


cdef int _fall_due(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const ComponentOptions* options = &loop.options[component]
    cdef Unit* unit = &loop.units[component]
    if unit.owed or unit.state == IN_MAINTENANCE:
        return 0
    unit.owed = True
    if is_in_service(unit.state):
        join_queue(loop, options.crew, routine_turn(loop, options.rank))
    # Maintenance by age falls due again after each repair, but its wait counts from the first time.
    cdef double overdue_at = loop.history.now + options.patience
    if overdue_at < INFINITY and not (unit.overdue or is_scheduled(loop, PATIENCE_ENDS, component)):
        schedule(loop, PATIENCE_ENDS, component, instant_at(overdue_at))
    return note(loop, LOG_MAINTENANCE_DUE, component)


cdef int become_overdue(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cancel(loop, PATIENCE_ENDS, component)
    unit.overdue = True
    if is_in_service(unit.state):
        _move_up(loop, component, repair_turn(loop, 0))
    return note(loop, LOG_MAINTENANCE_OVERDUE, component)


cdef inline void _move_up(EventLoop loop, Py_ssize_t component, uint64_t turn) noexcept nogil:
    """Give waiting maintenance this turn, unless it has a better one."""
    cdef QueuePlace crew = loop.options[component].crew
    join_queue(loop, crew, min(turn, due_at(&loop.pools[crew.pool].queue, crew.place)))


cdef inline void _stop_waiting(EventLoop loop, Py_ssize_t component) noexcept nogil:
    loop.units[component].owed = loop.units[component].overdue = False
    if loop.options[component].patience < INFINITY and is_scheduled(loop, PATIENCE_ENDS, component):
        cancel(loop, PATIENCE_ENDS, component)


cdef inline void suspend_maintenance(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Stop asking for the maintenance of a unit that is now known to have failed."""
    cdef const ComponentOptions* options = &loop.options[component]
    cdef Unit* unit = &loop.units[component]
    if unit.owed:
        leave_queue(loop, options.crew)
    if options.maintenance_age < INFINITY:
        unit.owed = False  # Its age after the work will decide.
        _set_age_limit(loop, component, INFINITY)


cdef int resume_maintenance(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Ask again for any maintenance that is due, for a unit that has just begun a new life."""
    cdef const ComponentOptions* options = &loop.options[component]
    cdef Unit* unit = &loop.units[component]
    if not options.maintained:
        return 0
    unit.least_age = min(unit.least_age, unit.age)
    unit.maintained_age = min(unit.maintained_age, unit.age)
    unit.owed &= unit.age > 0  # A repair that made it new has done the job.
    if unit.owed:
        join_queue(loop, options.crew, routine_turn(loop, options.rank))
    elif _age_left(loop, component) <= 0:
        _fall_due(loop, component)
    if not unit.owed:
        await_age_limit(loop, component)
        _stop_waiting(loop, component)
    elif unit.overdue or life_ends_now(loop, component):
        cancel(loop, LIFE_ENDS, component)
        _move_up(loop, component, AT_ONCE)
    return 0


cdef int start_maintenance(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double now = loop.history.now
    cdef double end = now + draw(&loop.options[component].maintenance_time, unit.upkeep_stream)
    unit.activity.jobs[<int>MAINTENANCES] += 1
    _stop_waiting(loop, component)
    interrupt(loop, component, IN_MAINTENANCE)
    schedule(loop, WORK_ENDS, component, end_of_repair(now, end))
    note(loop, LOG_MAINTENANCE_BEGUN, component)
    suspend_inspections(loop, component)
    return count_other_event(loop)


cdef int finish_maintenance(EventLoop loop, Py_ssize_t component, State state) except -1 nogil:
    cdef const ComponentOptions* options = &loop.options[component]
    cdef Unit* unit = &loop.units[component]
    cdef double q = draw(&options.maintenance_q, unit.upkeep_stream)
    cdef double kept_age = unit.maintained_age if options.since_maintenance else unit.renewed_age
    rejuvenate(loop, component, options.maintenance_kijima_one, q, kept_age)
    unit.least_age = unit.maintained_age = unit.age
    note(loop, LOG_MAINTENANCE_DONE, component)
    put_back(loop, component, state)
    return 0
