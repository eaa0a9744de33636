# What the event loop tells the tallies. Nothing here alters the course of a history.


cdef inline void begin_measures(EventLoop loop) noexcept nogil:
    memset(loop.totals, 0, totals_size(loop.count))


cdef inline void measure_new_outage(EventLoop loop) noexcept nogil:
    loop.history.stop_is_counted = False
    if loop.history.system == PLANNED:
        _count_planned_stop(loop)


cdef inline void measure_stretch(EventLoop loop) noexcept nogil:
    """Record the stretch of downtime that has just ended."""
    cdef History* history = loop.history
    if history.system == UNPLANNED:
        loop.tally.add_outages(loop.totals, &history.stretch, 1)
        return
    cdef double duration = loop.tally.add_downtime(loop.totals, &history.stretch)
    loop.totals.planned_downtime += duration
    # A repair and a maintenance that end together leave a planned stretch of no length between.
    if duration > 0:
        _count_planned_stop(loop)


cdef inline void _count_planned_stop(EventLoop loop) noexcept nogil:
    """Count the present outage as a planned stop, but only once however many failures split it."""
    loop.totals.planned_stops += not loop.history.stop_is_counted
    loop.history.stop_is_counted = True


cdef int measure_history(EventLoop loop) except -1 nogil:
    """Add a history that has reached the horizon to the sums."""
    cdef Py_ssize_t i
    cdef Unit* unit
    for i in range(loop.count):
        unit = &loop.units[i]
        book_time(loop, unit)
        if loop.cost_tally is not None:
            loop.cost_tally.add_component(i, &unit.activity)
        loop.tally.add_component(
            loop.totals, i, unit.activity.failures, downtime_of(&unit.activity)
        )
    if loop.cost_tally is not None:
        loop.cost_tally.end_history(loop.totals)
    return loop.tally.end_history(loop.totals)
