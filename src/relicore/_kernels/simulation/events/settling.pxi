# How a change of one component reaches the rest of the plant.
#
# `set_state` is the only way to change a component's state, and it lists the component. After each
# event, `settle` shows that list to each feature in a fixed order. A step may change more
# components, which join the list for the steps after it. No step alters what an earlier one reads,
# so one pass leaves nothing to change, and the system is judged only once a changeover is complete.


cdef inline void set_state(EventLoop loop, Py_ssize_t component, State state) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    # A step from one stage of a repair to the next is of no concern to the rest of the plant.
    cdef bint matters = is_in_service(state) or is_in_service(unit.state)
    book_time(loop, unit)
    unit.state = state
    if matters and not unit.changed:
        unit.changed = True
        loop.changed_units[loop.changed_count] = <int32_t>component
        loop.changed_count += 1


cdef inline void book_time(EventLoop loop, Unit* unit) noexcept nogil:
    """Add the time since the last booking to the unit's total for its present state."""
    unit.activity.time_in[<int>unit.state] += loop.history.now - unit.entered
    unit.entered = loop.history.now


cdef int settle(EventLoop loop, Instant instant) except -1 nogil:
    cdef Py_ssize_t i
    if loop.has_standby:
        settle_standby(loop)
    for i in range(loop.changed_count):
        settle_load(loop, loop.changed_units[i])
    settle_gates(loop)
    loop.changed_count = 0
    settle_system(loop, instant)
    return make_room_for_orders(loop)
