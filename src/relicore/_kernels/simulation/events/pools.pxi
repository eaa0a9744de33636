# Crews and stocks of spares in the event loop. Each is a pool, with a queue of components.
#
# A pool serves its queue only once all else at an instant has happened, so that components which
# fail together are taken by priority. The least *turn* is served first. From its highest bit down,
# a turn says whether it is for routine maintenance, the rank of its priority, and when it joined.

cdef enum:
    RANK_SHIFT = 36
    ROUTINE_SHIFT = 62
    AT_ONCE = 0  # the turn before all others, since moments count from 1


cdef void begin_pools(EventLoop loop) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(loop.operations.pool_count):
        loop.pools[i].free[0] = loop.operations.pools[i].size
        clear(&loop.pools[i].queue)


cdef inline uint64_t repair_turn(EventLoop loop, uint64_t rank) noexcept nogil:
    return rank << RANK_SHIFT | loop.history.moment


cdef inline uint64_t routine_turn(EventLoop loop, uint64_t rank) noexcept nogil:
    """Return a turn for maintenance, which is behind that of any repair."""
    return <uint64_t>1 << ROUTINE_SHIFT | repair_turn(loop, rank)


cdef inline void join_queue(EventLoop loop, QueuePlace place, uint64_t turn) noexcept nogil:
    """Put a component in a pool's queue, or give it a new turn there."""
    set_due(&loop.pools[place.pool].queue, place.place, turn)
    _await_service(loop, place.pool)


cdef inline void leave_queue(EventLoop loop, QueuePlace place) noexcept nogil:
    join_queue(loop, place, NEVER)


cdef inline void release(EventLoop loop, Py_ssize_t pool) noexcept nogil:
    """Give a pool back one member of its crew, or one part."""
    loop.pools[pool].free[0] += 1
    if not is_empty(&loop.pools[pool].queue):
        _await_service(loop, pool)


cdef inline void _await_service(EventLoop loop, Py_ssize_t pool) noexcept nogil:
    cdef bint can_serve = loop.pools[pool].free[0] and not is_empty(&loop.pools[pool].queue)
    schedule(loop, POOL_SERVES, pool, instant_at(loop.history.now) if can_serve else NEVER)


cdef inline bint takes_crew_at_once(EventLoop loop, Py_ssize_t crew) noexcept nogil:
    """Take a member of a crew without queueing, if one is free and nothing else is due now.

    The caller then has no rival, so long as this is the last thing that its event does.
    """
    if not loop.pools[crew].free[0] or next_instant(loop) <= instant_after(loop.history.now):
        return False
    loop.pools[crew].free[0] -= 1
    return True


cdef int serve(EventLoop loop, Py_ssize_t pool) except -1 nogil:
    """Give a part or a crew to the first in a pool's queue."""
    cdef Py_ssize_t place = first(&loop.pools[pool].queue).entry
    cdef Py_ssize_t component = loop.operations.pools[pool].members.components[place]
    cdef State state = loop.units[component].state
    if state == HIDDEN:  # The crew that comes to maintain it finds it failed.
        return discover(loop, component)
    loop.pools[pool].free[0] -= 1
    leave_queue(loop, QueuePlace(pool, place))
    if state == WITHOUT_CREW:
        return start_repair(loop, component)
    if state == WITHOUT_SPARE:
        note(loop, LOG_SPARE_TAKEN, component)
        return ask_for_crew(loop, component)
    return start_maintenance(loop, component)
