# From a known failure to the end of its repair: the delay, the spare, the crew.
#
# A pool serves its queue only once all else at an instant has happened, so that those who fail
# together are taken by priority.

cdef enum:
    RANK_SHIFT = 36        # a turn in a queue is a rank, above the moment of joining
    MAINTENANCE_SHIFT = 62  # and above both, a bit that puts maintenance behind every repair


cdef int reveal(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    unit.activity.jobs[<int>REPAIRS] += 1
    suspend_plans(loop, component)
    withdraw(loop, regime.train)
    cdef double delay = draw(&regime.delay, unit.logistics_stream)
    if delay == 0:
        return ask_for_spare(loop, component)
    enter(loop, unit, DELAYED)
    schedule(&loop.work, component, instant_at(loop.now + delay))
    return 0


cdef int ask_for_spare(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    cdef Unit* unit = &loop.units[component]
    if regime.stock.pool == NONE:
        return _ask_for_crew(loop, component)
    cdef const Quantity* lead_time = &loop.operations.pools[regime.stock.pool].lead_time
    cdef double arrival = loop.now + draw(lead_time, unit.logistics_stream)
    push(&loop.orders, Due(instant_at(arrival), regime.stock.pool))
    schedule(&loop.work, loop.count, loop.orders.items[0].instant)
    enter(loop, unit, WITHOUT_SPARE)
    join_queue(loop, regime.stock, regime.rank, False)
    return 0


cdef int receive_spare(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t pool = pop(&loop.orders).entry
    schedule(&loop.work, loop.count, loop.orders.items[0].instant if loop.orders.count else NEVER)
    release(loop, pool)
    return note(loop, DELIVERY, pool)


cdef int _ask_for_crew(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Regime* regime = &loop.regimes[component]
    if regime.crew.pool == NONE:
        return _start_repair(loop, component)
    enter(loop, &loop.units[component], WITHOUT_CREW)
    join_queue(loop, regime.crew, regime.rank, False)
    return 0


cdef inline int repair_or_queue(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """A short cut for the last step of an event: with nothing else due now, it has no rival."""
    cdef Py_ssize_t crew = loop.units[component].crew
    if crew != NONE:
        if not loop.pools[crew].free or next_instant(loop) <= instant_after(loop.now):
            return _ask_for_crew(loop, component)
        loop.pools[crew].free -= 1
    return _start_repair(loop, component)


cdef inline int _start_repair(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef double end = loop.now + repair_time(loop, component)
    enter(loop, &loop.units[component], IN_REPAIR)
    schedule(&loop.work, component, end_of_repair(loop.now, end))
    return note(loop, REPAIR_BEGUN, component)


cdef inline int finish_repair(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const Part* part = &loop.parts[component]
    cdef Unit* unit = &loop.units[component]
    if not unit.ahead:
        rejuvenate(
            loop, component, part.kijima_one,
            draw_from(&part.q_law, unit.spare_stream) if part.random_q else part.q,
        )
    note(loop, REPAIR_DONE, component)
    return put_back(loop, component)


cdef inline int put_back(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """After a repair or a maintenance."""
    cdef Unit* unit = &loop.units[component]
    cdef Py_ssize_t train = NONE if unit.plain else loop.regimes[component].train
    if unit.crew != NONE:
        release(loop, unit.crew)
    enter(loop, unit, RUNNING if train == NONE else IDLE)
    start_life(loop, component, 1 if train == NONE else rota_of(loop, train).dormancy)
    if not unit.plain:
        resume_plans(loop, component)
    if train != NONE:
        return rejoin(loop, train)
    tell_gates(loop, component, 1)
    return 0


cdef int serve(EventLoop loop, Py_ssize_t pool) except -1 nogil:
    cdef Py_ssize_t place = first(&loop.pools[pool].queue).entry
    cdef Py_ssize_t component = loop.operations.pools[pool].members.components[place]
    cdef State state = loop.units[component].state
    if state == HIDDEN:  # the crew that comes to maintain it finds it failed
        return discover(loop, component)
    loop.pools[pool].free -= 1
    leave_queue(loop, Seat(pool, place))
    if state == WITHOUT_CREW:
        return _start_repair(loop, component)
    if state == WITHOUT_SPARE:
        note(loop, SPARE_TAKEN, component)
        return _ask_for_crew(loop, component)
    return start_maintenance(loop, component)


cdef inline void join_queue(
    EventLoop loop, Seat seat, uint64_t rank, uint64_t for_maintenance
) noexcept nogil:
    cdef uint64_t turn = for_maintenance << MAINTENANCE_SHIFT | rank << RANK_SHIFT | loop.moment
    schedule(&loop.pools[seat.pool].queue, seat.place, turn)
    _review(loop, seat.pool)


cdef inline void leave_queue(EventLoop loop, Seat seat) noexcept nogil:
    schedule(&loop.pools[seat.pool].queue, seat.place, NEVER)
    _review(loop, seat.pool)


cdef inline void release(EventLoop loop, Py_ssize_t pool) noexcept nogil:
    loop.pools[pool].free += 1
    if first(&loop.pools[pool].queue).instant != NEVER:
        _review(loop, pool)


cdef inline void _review(EventLoop loop, Py_ssize_t pool) noexcept nogil:
    cdef bint can_serve = loop.pools[pool].free and first(&loop.pools[pool].queue).instant != NEVER
    schedule(&loop.ready, pool, instant_at(loop.now) if can_serve else NEVER)
