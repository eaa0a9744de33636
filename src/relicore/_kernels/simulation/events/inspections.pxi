# Hidden failures in the event loop, and the inspections that find them.


cdef void begin_inspections(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Start a unit's timetable of inspections from the present time."""
    cdef Unit* unit = &loop.units[component]
    if loop.options[component].inspected:
        unit.inspections_from, unit.next_inspection = loop.history.now, 0
        _await_inspection(loop, component)


cdef inline void suspend_inspections(EventLoop loop, Py_ssize_t component) noexcept nogil:
    if loop.options[component].inspections_restart:
        cancel(loop, INSPECTION_DUE, component)


cdef inline void resume_inspections(EventLoop loop, Py_ssize_t component) noexcept nogil:
    if loop.options[component].inspections_restart:
        begin_inspections(loop, component)


cdef inline void _await_inspection(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef double time = planned_time(&loop.options[component].inspections, unit.next_inspection)
    schedule(loop, INSPECTION_DUE, component, instant_at(unit.inspections_from + time))
    unit.next_inspection += 1


cdef inline int inspect(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef Unit* unit = &loop.units[component]
    _await_inspection(loop, component)
    if not is_in_service(unit.state):
        return 0
    unit.activity.jobs[<int>INSPECTIONS] += 1
    note(loop, LOG_INSPECTION, component)
    if unit.state != HIDDEN:
        return 0
    if happens(loop.options[component].detection, unit.upkeep_stream):
        return discover(loop, component)
    return note(loop, LOG_FAILURE_MISSED, component)


cdef int discover(EventLoop loop, Py_ssize_t component) except -1 nogil:
    note(loop, LOG_FAILURE_FOUND, component)
    return reveal(loop, component)


cdef inline bint is_evident(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Tell whether the failure that a unit has just had is noticed at once."""
    return not loop.options[component].inspected or stops_duty_train(loop, component)
