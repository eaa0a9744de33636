# The system's state in the event loop, which is the last thing to settle after an event.
#
# Downtime is unplanned whenever the failed components alone would stop the system, and otherwise
# planned. So one outage can be several *stretches*, and each unplanned one is a system failure.


cdef inline int settle_system(EventLoop loop, Instant instant) except -1 nogil:
    cdef SystemState state = UP
    if not system_works(loop):
        state = PLANNED if system_survives_failures(loop) else UNPLANNED
    return 0 if state == loop.history.system else _change_state(loop, state, instant)


cdef int _change_state(EventLoop loop, SystemState state, Instant instant) except -1 nogil:
    cdef History* history = loop.history
    cdef SystemState before = history.system
    if before != UP:
        end_stretch(loop, instant)
    history.system = state
    if state == UP:
        return _end_outage(loop)
    cdef Py_ssize_t cause = cause_of_new_state(loop, before)
    history.stretch = Outage(instant_at(history.now), NEVER, cause)
    start_charge(loop, cause)
    if before == UP:
        _start_outage(loop, cause)
    if state == UNPLANNED:
        return note(loop, LOG_SYSTEM_FAILURE, cause)
    return note(loop, LOG_PLANNED_STOP if before == UP else LOG_DOWN_FOR_MAINTENANCE, cause)


cdef inline void end_stretch(EventLoop loop, Instant end) noexcept nogil:
    loop.history.stretch.end = end
    end_charge(loop)
    measure_stretch(loop)


cdef inline void _start_outage(EventLoop loop, Py_ssize_t cause) noexcept nogil:
    cdef History* history = loop.history
    history.down_since, history.first_cause = history.now, cause
    history.suspended = loop.plant.suspend_when_down
    measure_new_outage(loop)


cdef inline int _end_outage(EventLoop loop) except -1 nogil:
    cdef History* history = loop.history
    cdef double duration = history.now - history.down_since
    if history.suspended:
        history.suspended, history.suspended_for = False, history.suspended_for + duration
        if loop.plant.any_calendar and duration > 0:
            restart_calendar_lives(loop)
    return note(loop, LOG_SYSTEM_UP, history.first_cause)
