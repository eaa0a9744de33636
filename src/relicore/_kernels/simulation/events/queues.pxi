# The event loop's four queues, and the table that says what each of their entries stands for.
#
# Every event that can happen has an entry of its own, which is due at some instant or NEVER. A new
# kind needs a name in EventKind, a line in `list_events` and in `_queue_of`, and a handler.


cdef int list_events(EventLoop loop) except -1:
    """Give an entry to each event that this plant can have. A queue's ties go in this order."""
    cdef Operations operations = loop.operations
    _add_kind(loop, WORK_ENDS, loop.count)
    _add_kind(loop, SPARE_ARRIVES, operations.any_stocks)
    _add_kind(loop, LIFE_ENDS, loop.count)
    _add_kind(loop, SHOCK_STRIKES, operations.shock_count)
    _add_kind(loop, AGE_LIMIT_REACHED, loop.count * operations.any_age_limits)
    _add_kind(loop, INSPECTION_DUE, loop.count * operations.any_inspections)
    _add_kind(loop, MAINTENANCE_DUE, loop.count * operations.any_maintenance)
    _add_kind(loop, PATIENCE_ENDS, loop.count * operations.any_patience)
    return _add_kind(loop, POOL_SERVES, operations.pool_count)


cdef inline int _queue_of(EventKind kind) noexcept nogil:
    if kind in (WORK_ENDS, SPARE_ARRIVES):
        return WORK
    if kind in (LIFE_ENDS, SHOCK_STRIKES, AGE_LIMIT_REACHED):
        return WEAR
    if kind in (INSPECTION_DUE, MAINTENANCE_DUE, PATIENCE_ENDS):
        return PLANS
    return SERVICE


cdef int _add_kind(EventLoop loop, EventKind kind, Py_ssize_t subjects) except -1:
    cdef int queue = _queue_of(kind)
    cdef Py_ssize_t subject, start = loop.entry_counts[queue]
    loop.events[queue] = <Event*>resized(loop.events[queue], start + subjects, sizeof(Event))
    for subject in range(subjects):
        loop.events[queue][start + subject] = Event(kind, subject)
    loop.first_entries[<int>kind], loop.entry_counts[queue] = start, start + subjects
    return 0


cdef inline Py_ssize_t _entry_of(EventLoop loop, EventKind kind, Py_ssize_t subject) noexcept nogil:
    # The commonest kinds are the first of their queues, and the compiler drops this test.
    return subject if kind in (WORK_ENDS, LIFE_ENDS) else loop.first_entries[<int>kind] + subject


cdef inline void schedule(
    EventLoop loop, EventKind kind, Py_ssize_t subject, Instant instant
) noexcept nogil:
    """Set when an event is due, by the clock of its queue. It replaces any earlier setting."""
    set_due(&loop.queues[_queue_of(kind)], _entry_of(loop, kind, subject), instant)


cdef inline void cancel(EventLoop loop, EventKind kind, Py_ssize_t subject) noexcept nogil:
    schedule(loop, kind, subject, NEVER)


cdef inline Instant scheduled(EventLoop loop, EventKind kind, Py_ssize_t subject) noexcept nogil:
    return due_at(&loop.queues[_queue_of(kind)], _entry_of(loop, kind, subject))


cdef inline bint is_scheduled(EventLoop loop, EventKind kind, Py_ssize_t subject) noexcept nogil:
    return scheduled(loop, kind, subject) != NEVER


cdef inline Event first_event(EventLoop loop, Queue queue) noexcept nogil:
    return loop.events[<int>queue][first(&loop.queues[<int>queue]).entry]


cdef inline Instant first_instant(EventLoop loop, Queue queue) noexcept nogil:
    """Return when a queue's first event is due by the calendar."""
    cdef const History* history = loop.history
    cdef Instant due = first(&loop.queues[<int>queue]).instant
    if queue != WEAR:
        return due
    if not history.suspended:
        return instant_at(max(time_of(due) + history.suspended_for, history.now))
    # Lives that run out together all end, although the first stopped the system.
    if time_of(due) <= history.clock and history.now == history.down_since:
        return instant_at(history.now)
    return NEVER


cdef inline Instant next_instant(EventLoop loop) noexcept nogil:
    cdef Instant arranged = min(first_instant(loop, PLANS), first_instant(loop, SERVICE))
    return min(min(first_instant(loop, WORK), first_instant(loop, WEAR)), arranged)
