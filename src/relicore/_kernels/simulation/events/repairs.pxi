# From a known failure to the end of its repair: the delay, the spare, the crew and the work.


cdef int reveal(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Take a failed unit out of service, now that its failure is known."""
    cdef Unit* unit = &loop.units[component]
    unit.activity.jobs[<int>REPAIRS] += 1
    suspend_inspections(loop, component)
    suspend_maintenance(loop, component)
    cdef double delay = draw(&loop.options[component].delay, unit.logistics_stream)
    if delay == 0:
        return _ask_for_spare(loop, component)
    set_state(loop, component, DELAYED)
    schedule(loop, WORK_ENDS, component, instant_at(loop.history.now + delay))
    return 0


cdef int finish_delay(EventLoop loop, Py_ssize_t component) except -1 nogil:
    note(loop, LOG_DELAY_OVER, component)
    return _ask_for_spare(loop, component)


cdef int _ask_for_spare(EventLoop loop, Py_ssize_t component) except -1 nogil:
    """Queue for a part, and order one to replace it."""
    cdef const ComponentOptions* options = &loop.options[component]
    if options.stock.pool == NONE:
        return ask_for_crew(loop, component)
    cdef const Quantity* lead_time = &loop.operations.pools[options.stock.pool].lead_time
    cdef double arrival = loop.history.now + draw(lead_time, loop.units[component].logistics_stream)
    heap_push(loop.orders, loop.history.orders, HeapEntry(arrival, options.stock.pool))
    loop.history.orders += 1
    _await_delivery(loop)
    set_state(loop, component, WITHOUT_SPARE)
    join_queue(loop, options.stock, repair_turn(loop, options.rank))
    return 0


cdef int receive_spare(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t pool = heap_pop(loop.orders, loop.history.orders).value
    loop.history.orders -= 1
    _await_delivery(loop)
    release(loop, pool)
    return note(loop, LOG_DELIVERY, pool)


cdef inline void _await_delivery(EventLoop loop) noexcept nogil:
    cdef double arrival = loop.orders[0].key if loop.history.orders else INFINITY
    schedule(loop, SPARE_ARRIVES, 0, instant_at(arrival))


cdef int ask_for_crew(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef const ComponentOptions* options = &loop.options[component]
    if options.crew.pool == NONE:
        return start_repair(loop, component)
    set_state(loop, component, WITHOUT_CREW)
    join_queue(loop, options.crew, repair_turn(loop, options.rank))
    return 0


cdef inline int start_repair(EventLoop loop, Py_ssize_t component) except -1 nogil:
    cdef double now = loop.history.now, end = now + repair_time(loop, component)
    set_state(loop, component, IN_REPAIR)
    schedule(loop, WORK_ENDS, component, end_of_repair(now, end))
    return note(loop, LOG_REPAIR_BEGUN, component)


cdef inline int finish_repair(EventLoop loop, Py_ssize_t component, State state) except -1 nogil:
    cdef const Part* part = &loop.parts[component]
    cdef Unit* unit = &loop.units[component]
    cdef double q
    if not unit.ahead:  # Otherwise the lanes have applied the repair factor.
        q = draw_from(&part.q_law, unit.spare_stream) if part.random_q else part.q
        rejuvenate(loop, component, part.kijima_one, q, unit.renewed_age)
    note(loop, LOG_REPAIR_DONE, component)
    put_back(loop, component, state)
    return 0


cdef inline void put_back(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    """Return a unit to service after a repair or a maintenance. Settling starts its new life."""
    if loop.units[component].crew != NONE:
        release(loop, loop.units[component].crew)
    set_state(loop, component, state)
