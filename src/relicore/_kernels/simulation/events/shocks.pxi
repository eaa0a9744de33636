# Common causes in the event loop. Each is a Poisson process of shocks, by the running clock.


cdef int begin_shocks(EventLoop loop) except -1 nogil:
    cdef Py_ssize_t i
    for i in range(loop.operations.shock_count):
        seed_stream(loop.shocks[i].stream, 1, loop.operations.shocks[i].key, loop.history.number)
        _await_shock(loop, i)
    return 0


cdef inline void _await_shock(EventLoop loop, Py_ssize_t shock) noexcept nogil:
    cdef double wait = next_exposure(loop.shocks[shock].stream) / loop.operations.shocks[shock].rate
    schedule(loop, SHOCK_STRIKES, shock, instant_at(loop.history.clock + wait))


cdef int strike(EventLoop loop, Py_ssize_t number) except -1 nogil:
    """Fail a shock's victims. All of them fail before any is noticed."""
    cdef const Shock* shock = &loop.operations.shocks[number]
    cdef Py_ssize_t i, component, evident = 0
    note(loop, LOG_SHOCK, number)
    for i in range(shock.members.count):
        component = shock.members.components[i]
        # It draws for every member, so that two designs see the same shocks.
        if happens(shock.probability, loop.shocks[number].stream):
            if is_sound(loop.units[component].state):
                interrupt(loop, component, HIDDEN)
                count_failure(loop, component, LOG_COMMON_CAUSE_FAILURE)
                loop.victims[evident] = <int32_t>component
                evident += is_evident(loop, component)
    for i in range(evident):
        reveal(loop, loop.victims[i])
    _await_shock(loop, number)
    return pace(&loop.pacer, shock.members.count)
