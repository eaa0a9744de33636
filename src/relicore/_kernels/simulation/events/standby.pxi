# Standby duty in the event loop. A changeover is part of the event that calls for it, so the system
# is judged only once it is over. Each function that takes a train does nothing for NONE.


cdef inline const Rota* rota_of(EventLoop loop, Py_ssize_t train) noexcept nogil:
    return &loop.operations.rotas[loop.operations.trains[train].rota]


cdef inline RotaState* _state_of(EventLoop loop, Py_ssize_t train) noexcept nogil:
    return &loop.rotas[loop.operations.trains[train].rota]


cdef void begin_rota(EventLoop loop, Py_ssize_t number) noexcept nogil:
    cdef const Rota* rota = &loop.operations.rotas[number]
    cdef Py_ssize_t train
    loop.rotas[number].on_duty = 0
    clear(&loop.rotas[number].ready)
    clear(&loop.rotas[number].working)
    for train in range(rota.first_train, rota.first_train + rota.trains):
        loop.trains[train] = TrainState(0, False)
        _post(loop, train, train < rota.first_train + rota.needed)


cdef void _post(EventLoop loop, Py_ssize_t train, bint on_duty) noexcept nogil:
    """Puts it in the right list of its rota, or in neither."""
    cdef const Rota* rota = rota_of(loop, train)
    cdef RotaState* state = _state_of(loop, train)
    cdef Py_ssize_t place = train - rota.first_train
    cdef bint is_ready = not on_duty and not loop.trains[train].withdrawn
    state.on_duty += on_duty - loop.trains[train].on_duty
    loop.trains[train].on_duty = on_duty
    schedule(&state.ready, place, <Instant>place if is_ready else NEVER)
    if rota.switch_back:
        schedule(&state.working, place, <Instant>(rota.trains - place) if on_duty else NEVER)


cdef int _switch(EventLoop loop, Py_ssize_t train, bint on_duty) except -1 nogil:
    cdef Members members = loop.operations.trains[train].members
    cdef Py_ssize_t i, component
    _post(loop, train, on_duty)
    for i in range(members.count):
        component = members.components[i]
        if loop.units[component].state == (IDLE if on_duty else RUNNING):
            enter(loop, &loop.units[component], RUNNING if on_duty else IDLE)
            tell_gates(loop, component, 1 if on_duty else -1)
            change_load(loop, component, 1 if on_duty else rota_of(loop, train).dormancy)
            note(loop, ON_DUTY if on_duty else ON_STANDBY, component)
            await_age_limit(loop, component)
    return 0


cdef inline int withdraw(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """One of its members is now known to be down."""
    if train == NONE:
        return 0
    loop.trains[train].withdrawn += 1
    return _switch(loop, train, False)


cdef inline int cover(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Calls on the idle trains of its rota until enough run, or none is left."""
    if train == NONE:
        return 0
    cdef const Rota* rota = rota_of(loop, train)
    cdef const RotaState* state = _state_of(loop, train)
    while state.on_duty < rota.needed and first(&state.ready).instant != NEVER:
        _call_on(loop, rota.first_train + first(&state.ready).entry)
    return 0


cdef int _call_on(EventLoop loop, Py_ssize_t train) except -1 nogil:
    cdef Py_ssize_t leader = loop.operations.trains[train].members.components[0]
    if _passes_demand(loop, train):
        if not happens(rota_of(loop, train).switch_failure, loop.units[leader].upkeep_stream):
            return _switch(loop, train, True)
        interrupt(loop, leader, HIDDEN)
        count_failure(loop, leader, FAILURE_TO_START)
        reveal(loop, leader)
    loop.maintaining = False  # an outage that follows is no longer the planned one
    return 0


cdef int _passes_demand(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """A demand finds every hidden failure in it."""
    cdef Members members = loop.operations.trains[train].members
    cdef Py_ssize_t i
    for i in range(members.count):
        if loop.units[members.components[i]].state == HIDDEN:
            discover(loop, members.components[i])
    return not loop.trains[train].withdrawn


cdef int rejoin(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """One of its members is back. A train that comes straight from work starts without fail."""
    cdef const Rota* rota = rota_of(loop, train)
    cdef const RotaState* state = _state_of(loop, train)
    cdef Py_ssize_t last = rota.first_train + first(&state.working).entry
    loop.trains[train].withdrawn -= 1
    if loop.trains[train].withdrawn:
        return 0
    if state.on_duty == rota.needed and not (rota.switch_back and train < last):
        _post(loop, train, False)
    elif _passes_demand(loop, train):
        _switch(loop, train, True)
        if state.on_duty > rota.needed:
            loop.last_stopped = loop.operations.trains[last].members.components[0]
            _switch(loop, last, False)
    return 0
