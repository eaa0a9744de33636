# The system's state in the event loop, from those of its components.


cdef inline void tell_gates(EventLoop loop, Py_ssize_t component, int step) noexcept nogil:
    """That it has stopped (step -1) or started (step 1)."""
    cdef Py_ssize_t gate, reader, node = component, pending = 0
    while True:
        loop.pacer.effort += loop.reader_offsets[node + 1] - loop.reader_offsets[node]
        for reader in range(loop.reader_offsets[node], loop.reader_offsets[node + 1]):
            gate = loop.readers[reader]
            loop.margins[gate] += step
            loop.changed[pending] = <int32_t>(loop.count + gate)
            pending += loop.margins[gate] == (step > 0)
        if not pending:
            return
        pending -= 1
        node = loop.changed[pending]


cdef inline int judge_system(EventLoop loop, Instant instant) except -1 nogil:
    if (loop.top_margin[0] <= 0) == loop.down:
        return 0
    return _end_outage(loop, instant) if loop.down else _start_outage(loop)


cdef int _start_outage(EventLoop loop) except -1 nogil:
    loop.down, loop.planned = True, loop.maintaining
    loop.suspended = loop.plant.suspend_when_down
    loop.outage = Outage(instant_at(loop.now), NEVER, loop.last_stopped)
    return note(loop, PLANNED_STOP if loop.planned else SYSTEM_FAILURE, loop.last_stopped)


cdef int _end_outage(EventLoop loop, Instant instant) except -1 nogil:
    cdef double duration = loop.now - time_of(loop.outage.start)
    record_outage(loop, instant)
    if loop.suspended:
        loop.suspended_for += duration
        if loop.plant.any_calendar and duration > 0:
            _restart_calendar_lives(loop)
    loop.down = loop.suspended = False
    return note(loop, SYSTEM_UP, loop.outage.cause)


cdef int _restart_calendar_lives(EventLoop loop) except -1 nogil:
    """They have aged without the risk."""
    cdef Py_ssize_t i
    cdef const Unit* unit
    for i in range(loop.count):
        unit = &loop.units[i]
        if unit.calendar and unit.state >= RUNNING and unit.aged_at < loop.now:
            schedule(&loop.wear, i, NEVER)
            change_load(loop, i, unit.load)
    return pace(&loop.pacer, loop.count // 8)


cdef void record_outage(EventLoop loop, Instant end) noexcept nogil:
    loop.outage.end = end
    if loop.planned:
        loop.ledger.planned_stops += 1
        loop.ledger.planned_downtime += loop.tally.add_downtime(&loop.outage)
    else:
        loop.tally.add_outages(&loop.outage, 1)
