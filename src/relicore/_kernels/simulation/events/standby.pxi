# Standby duty in the event loop.
#
# What the manual calls a standby unit is here a *train*, since a Unit is one component. A train has
# gates of its own, which say whether it can do its work. Their margins count only the components
# that are known to be down. Hidden failures are tried against them when the train has to work.


cdef void begin_standby(EventLoop loop) noexcept nogil:
    cdef const StandbyGroup* group
    cdef Py_ssize_t number, train
    reset_margins(&loop.operations.train_gates, loop.train_margins)
    for number in range(loop.operations.standby_count):
        group = &loop.operations.standby[number]
        loop.standby[number].on_duty[0] = 0
        clear(&loop.standby[number].ready)
        clear(&loop.standby[number].working)
        for train in range(group.first_train, group.first_train + group.trains):
            loop.duties[train] = WITHDRAWN
            _assign(loop, train, ON_DUTY if train < group.first_train + group.needed else READY)


cdef inline State sound_state(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Return the state that a unit has whenever it is sound, while its train keeps its duty."""
    if loop.options[component].train == NONE:
        return RUNNING
    return RUNNING if loop.duties[loop.options[component].train] == ON_DUTY else IDLE


cdef inline double dormancy_factor(EventLoop loop, Py_ssize_t component) noexcept nogil:
    if loop.units[component].state != IDLE:
        return 1
    return _group_of(loop, loop.options[component].train).dormancy


cdef inline bint stops_duty_train(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Py_ssize_t train = loop.options[component].train
    return train != NONE and loop.duties[train] == ON_DUTY and _is_vital(loop, train, component)


cdef int settle_standby(EventLoop loop) except -1 nogil:
    """Make the changeovers that the changed components call for.

    Every train is reviewed before any is relieved, so a shock's victims are never called on.
    """
    cdef Py_ssize_t i, component, changed = loop.changed_count
    for i in range(changed):
        component = loop.changed_units[i]
        if loop.options[component].train != NONE:
            _set_known_down(loop, component, not is_in_service(loop.units[component].state))
    for i in range(changed):
        _review(loop, loop.options[loop.changed_units[i]].train)
    for i in range(changed):
        _relieve(loop, loop.options[loop.changed_units[i]].train)
    return 0


cdef inline int _review(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Withdraw a train that has lost its function, or take back one that has regained it."""
    if train == NONE:
        return 0
    if loop.duties[train] == ON_DUTY:
        return 0 if _meets_demand(loop, train) else _switch(loop, train, WITHDRAWN)
    if loop.duties[train] == WITHDRAWN:
        return _take_back(loop, train) if _seems_able(loop, train) else 0
    if not _seems_able(loop, train):
        _assign(loop, train, WITHDRAWN)
    return 0


cdef int _take_back(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Start a train if it is needed or preferred. Coming from the workshop, it is sure to start."""
    cdef const StandbyGroup* group = _group_of(loop, train)
    cdef const StandbyView* view = _view_of(loop, train)
    cdef Py_ssize_t least_preferred = group.first_train + first(&view.working).entry
    if view.on_duty[0] == group.needed and not (group.switch_back and train < least_preferred):
        _assign(loop, train, READY)
    elif _meets_demand(loop, train):
        _switch(loop, train, ON_DUTY)
        if view.on_duty[0] > group.needed:
            _switch(loop, least_preferred, READY)
    return 0


cdef inline int _relieve(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Call on the ready trains of this one's group until enough run, or none is left."""
    if train == NONE:
        return 0
    cdef const StandbyGroup* group = _group_of(loop, train)
    cdef const StandbyView* view = _view_of(loop, train)
    while view.on_duty[0] < group.needed and not is_empty(&view.ready):
        _call_on(loop, group.first_train + first(&view.ready).entry)
    return 0


cdef int _call_on(EventLoop loop, Py_ssize_t train) except -1 nogil:
    cdef Unit* leader = &loop.units[loop.operations.trains[train].members.components[0]]
    if _meets_demand(loop, train):
        if not happens(_group_of(loop, train).switch_failure, leader.upkeep_stream):
            return _switch(loop, train, ON_DUTY)
        _fail_to_start(loop, train)
    _assign(loop, train, WITHDRAWN)
    return 0


cdef int _fail_to_start(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Fail a train's first vital component; if none is vital, fail others until one is."""
    cdef Py_ssize_t component
    while _meets_demand(loop, train):
        component = _first_to_fail(loop, train)
        interrupt(loop, component, HIDDEN)
        count_failure(loop, component, LOG_FAILURE_TO_START)
        reveal(loop, component)
        _set_known_down(loop, component, True)
    return 0


cdef Py_ssize_t _first_to_fail(EventLoop loop, Py_ssize_t train) noexcept nogil:
    cdef Members members = loop.operations.trains[train].members
    cdef Py_ssize_t i, component, first_sound = NONE
    for i in range(members.count):
        component = members.components[i]
        if is_sound(loop.units[component].state):
            if _is_vital(loop, train, component):
                return component
            first_sound = component if first_sound == NONE else first_sound
    return first_sound


cdef int _meets_demand(EventLoop loop, Py_ssize_t train) except -1 nogil:
    """Tell whether a train really works. If hidden failures are why not, all of them are found."""
    cdef Members members = loop.operations.trains[train].members
    cdef Py_ssize_t i, component, hidden = 0
    if not _seems_able(loop, train):
        return False
    for i in range(members.count):
        if loop.units[members.components[i]].state == HIDDEN:
            _set_known_down(loop, members.components[i], True)
            hidden += 1
    cdef bint works = _seems_able(loop, train)
    for i in range(members.count if hidden else 0):
        component = members.components[i]
        if loop.units[component].state == HIDDEN:
            if works:
                _set_known_down(loop, component, False)
            else:
                discover(loop, component)
    return works


cdef bint _is_vital(EventLoop loop, Py_ssize_t train, Py_ssize_t component) noexcept nogil:
    """Tell whether a train would stop if this member, which is thought to be sound, went down."""
    _set_known_down(loop, component, True)
    cdef bint is_vital = not _seems_able(loop, train)
    _set_known_down(loop, component, False)
    return is_vital


cdef inline bint _seems_able(EventLoop loop, Py_ssize_t train) noexcept nogil:
    return loop.train_margins[loop.operations.trains[train].gate] > 0


cdef inline void _set_known_down(EventLoop loop, Py_ssize_t component, bint down) noexcept nogil:
    if loop.units[component].known_down != down:
        loop.units[component].known_down = down
        update_gates(
            loop, &loop.operations.train_gates, loop.train_margins, component, -1 if down else 1
        )


cdef int _switch(EventLoop loop, Py_ssize_t train, Duty duty) except -1 nogil:
    """Give a train a new duty, and start or stop its sound members."""
    cdef Members members = loop.operations.trains[train].members
    cdef bint starts = duty == ON_DUTY
    cdef Py_ssize_t i, component
    _assign(loop, train, duty)
    for i in range(members.count):
        component = members.components[i]
        if loop.units[component].state == (IDLE if starts else RUNNING):
            set_state(loop, component, RUNNING if starts else IDLE)
            note(loop, LOG_ON_DUTY if starts else LOG_ON_STANDBY, component)
    return 0


cdef void _assign(EventLoop loop, Py_ssize_t train, Duty duty) noexcept nogil:
    """Record a train's duty, and put it in the right list of its group, or in neither."""
    cdef const StandbyGroup* group = _group_of(loop, train)
    cdef StandbyView* view = _view_of(loop, train)
    cdef Py_ssize_t place = train - group.first_train
    cdef Duty before = loop.duties[train]
    view.on_duty[0] += (duty == ON_DUTY) - (before == ON_DUTY)
    loop.duties[train] = duty
    if (duty == READY) != (before == READY):
        set_due(&view.ready, place, <Instant>place if duty == READY else NEVER)
    if group.switch_back and (duty == ON_DUTY) != (before == ON_DUTY):
        set_due(&view.working, place, <Instant>(group.trains - place) if duty == ON_DUTY else NEVER)


cdef inline const StandbyGroup* _group_of(EventLoop loop, Py_ssize_t train) noexcept nogil:
    return &loop.operations.standby[loop.operations.trains[train].group]


cdef inline StandbyView* _view_of(EventLoop loop, Py_ssize_t train) noexcept nogil:
    return &loop.standby[loop.operations.trains[train].group]
