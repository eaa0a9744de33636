# Inspection and preventive maintenance in the event loop. Every maintained component has a crew,
# if only one of its own, so maintenance always begins through a queue.


cdef inline Py_ssize_t age_limit_entry(EventLoop loop, Py_ssize_t component) noexcept nogil:
    return loop.count + loop.operations.shock_count + component


cdef inline bint _is_in_service(const Unit* unit) noexcept nogil:
    """As far as anyone knows."""
    return unit.state >= RUNNING or unit.state == HIDDEN


cdef int begin_plans(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    unit.inspections_from = unit.next_inspection = unit.next_maintenance = 0
    if regime.inspected:
        _await_inspection(loop, component)
    if regime.maintained:
        _await_maintenance(loop, component)
    return await_age_limit(loop, component)


cdef inline void _await_inspection(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double time = planned_time(&loop.regimes[component].inspections, unit.next_inspection)
    schedule(&loop.plans, component, instant_at(unit.inspections_from + time))
    unit.next_inspection += 1


cdef inline void _await_maintenance(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double time = planned_time(&loop.regimes[component].maintenances, unit.next_maintenance)
    schedule(&loop.plans, loop.count + component, instant_at(time))
    unit.next_maintenance += 1


cdef int await_age_limit(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """For a sound unit whose age is up to date. A hidden failure leaves the limit where it is."""
    cdef const Unit* unit = &loop.units[component]
    cdef double left = loop.regimes[component].maintenance_age - (unit.age - unit.least_age)
    if left == INFINITY or unit.owed:
        return 0
    if left <= 0:
        _set_age_limit(loop, component, INFINITY)
        return call_for_maintenance(loop, component)
    _set_age_limit(loop, component, left if unit.calendar else left / unit.load)
    return 0


cdef inline void _set_age_limit(EventLoop loop, Py_ssize_t component, double wait) noexcept nogil:
    if loop.units[component].calendar:
        schedule(&loop.plans, loop.count + component, instant_at(loop.now + wait))
    else:
        schedule(&loop.wear, age_limit_entry(loop, component), instant_at(loop.clock + wait))


cdef int follow_plan(EventLoop loop, Py_ssize_t entry) except -1 nogil:
    count_other_event(loop)
    if entry < loop.count:
        _await_inspection(loop, entry)
        return _inspect(loop, entry)
    _await_maintenance(loop, entry - loop.count)
    return call_for_maintenance(loop, entry - loop.count)


cdef inline int _inspect(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    if not _is_in_service(unit):
        return 0
    unit.activity.jobs[<int>INSPECTIONS] += 1
    note(loop, INSPECTION, component)
    if unit.state != HIDDEN:
        return 0
    if happens(loop.regimes[component].detection, unit.upkeep_stream):
        return discover(loop, component)
    return note(loop, FAILURE_MISSED, component)


cdef int discover(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """A hidden failure is never on standby duty, so none needs relief."""
    note(loop, FAILURE_FOUND, component)
    return reveal(loop, component)


cdef int call_for_maintenance(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    if unit.owed or unit.state == IN_MAINTENANCE:
        return 0
    unit.owed = True
    if _is_in_service(unit):
        join_queue(loop, regime.crew, regime.rank, True)
    return note(loop, MAINTENANCE_DUE, component)


cdef inline void suspend_plans(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """As it is taken out of service."""
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    if unit.owed:
        leave_queue(loop, regime.crew)
    if regime.maintenance_age < INFINITY:
        unit.owed = False  # its age after the work will decide
        _set_age_limit(loop, component, INFINITY)
    if regime.inspections_restart:
        schedule(&loop.plans, component, NEVER)


cdef int resume_plans(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    if regime.inspections_restart:
        unit.inspections_from, unit.next_inspection = loop.now, 0
        _await_inspection(loop, component)
    unit.least_age = min(unit.least_age, unit.age)
    unit.owed &= unit.age > 0  # a repair that made it new has done the job
    if unit.owed:
        join_queue(loop, regime.crew, regime.rank, True)
    return await_age_limit(loop, component)


cdef int start_maintenance(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    cdef double end = loop.now + draw(&regime.maintenance_time, unit.upkeep_stream)
    unit.owed, loop.maintaining = False, True
    unit.activity.jobs[<int>MAINTENANCES] += 1
    interrupt(loop, component, IN_MAINTENANCE)
    schedule(&loop.work, component, end_of_repair(loop.now, end))
    note(loop, MAINTENANCE_BEGUN, component)
    suspend_plans(loop, component)
    withdraw(loop, regime.train)
    cover(loop, regime.train)
    judge_system(loop, instant_at(loop.now))
    loop.maintaining = False
    return count_other_event(loop)


cdef int finish_maintenance(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    cdef double q = draw(&regime.maintenance_q, unit.upkeep_stream)
    rejuvenate(loop, component, regime.maintenance_kijima_one, q)
    unit.least_age = unit.age
    note(loop, MAINTENANCE_DONE, component)
    return put_back(loop, component)
