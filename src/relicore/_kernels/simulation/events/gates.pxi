# The gates of the structure in the event loop, kept up to date as components stop and start.
#
# A gate's *margin* is the number of further failed inputs that would bring it down, so it works
# while its margin is above 0. A plant with maintenance has a second set of margins, which count the
# failed components alone, and so tell unplanned downtime from planned.
#
# An idle standby component counts as working. That gives the system's true state, because a model
# is refused if the system could be down for want of a train that stands idle; and the gates have
# each train's function in series with its members, so a train that cannot run counts for nothing.


cdef void begin_gates(EventLoop loop) noexcept nogil:
    reset_margins(&loop.gates, loop.margins)
    if loop.has_maintenance:
        reset_margins(&loop.gates, loop.failure_margins)


cdef inline void reset_margins(const GateTable* gates, int32_t* margins) noexcept nogil:
    if gates.gates:
        memcpy(margins, gates.fatal_counts, gates.gates * sizeof(int32_t))


cdef inline bint system_works(EventLoop loop) noexcept nogil:
    return loop.top_margin[0] > 0


cdef inline bint system_survives_failures(EventLoop loop) noexcept nogil:
    """Tell whether the system would work if nothing were under maintenance."""
    return loop.top_failure_margin[0] > 0


cdef inline void settle_gates(EventLoop loop) noexcept nogil:
    """Pass each changed component's stop or start to the gates, which ends its change."""
    cdef Py_ssize_t i
    # An outage's cause is the component that completes it. Idle ones go first, so that a failure
    # to start does not take the place of the loss on duty that called for the start.
    for i in range(loop.changed_count if loop.has_standby else 0):
        if loop.units[loop.changed_units[i]].settled_state == IDLE:
            _pass_on(loop, loop.changed_units[i])
    for i in range(loop.changed_count):
        _pass_on(loop, loop.changed_units[i])


cdef inline void _pass_on(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef Unit* unit = &loop.units[component]
    cdef State before = unit.settled_state
    unit.settled_state, unit.changed = unit.state, False
    if is_sound(before) and not is_sound(unit.state):
        stop_in_gates(loop, component, is_failed(unit.state))
    elif is_sound(unit.state) and not is_sound(before):
        start_in_gates(loop, component, is_failed(before))


cdef inline void stop_in_gates(EventLoop loop, Py_ssize_t component, bint failed) noexcept nogil:
    note_stop(loop, component, failed)
    _update_margins(loop, component, -1, failed)


cdef inline void start_in_gates(EventLoop loop, Py_ssize_t component, bint failed) noexcept nogil:
    note_return(loop, component)
    _update_margins(loop, component, 1, failed)


cdef inline void _update_margins(
    EventLoop loop, Py_ssize_t component, int step, bint by_failure
) noexcept nogil:
    update_gates(loop, &loop.gates, loop.margins, component, step)
    if loop.has_maintenance and by_failure:
        update_gates(loop, &loop.gates, loop.failure_margins, component, step)


cdef inline void update_gates(
    EventLoop loop, const GateTable* gates, int32_t* margins, Py_ssize_t component, int step
) noexcept nogil:
    """Pass a component's stop (step -1) or start (step 1) up through a table of gates.

    Only a gate that changes state passes the step on.
    """
    cdef Py_ssize_t gate, reader, node = component, pending = 0
    while True:
        loop.pacer.effort += gates.reader_offsets[node + 1] - gates.reader_offsets[node]
        for reader in range(gates.reader_offsets[node], gates.reader_offsets[node + 1]):
            gate = gates.readers[reader]
            margins[gate] += step
            # The gate has just changed state if its margin fell to 0, or rose to 1. It is always
            # written to the stack and kept only then, which avoids a branch.
            loop.pending_nodes[pending] = <int32_t>(gates.components + gate)
            pending += margins[gate] == (step > 0)
        if not pending:
            return
        pending -= 1
        node = loop.pending_nodes[pending]
