# Which component is the cause of the system's downtime at each moment, and so pays for it.
#
# Put the components that are down in the order in which they stopped, but with the failed ones
# before those under maintenance. Stop them one by one in that order: the cause is the one that
# brings the system down. At the start of an outage that is the component which began it. When it
# or an earlier one is back and the system stays down, the cause passes to another. It is a failed
# component in unplanned downtime, and a maintained one in planned downtime.
#
# A gate goes down with the kth of its inputs to do so, where k is its fatal count. So one pass over
# the gates that are down finds the cause. That pass is put off until time moves on, and is skipped
# if downtime has no price. downtime_charges.pyx applies the same rule to the lanes.

# More than the stops of any history, and small enough that a double still counts in ones above it.
cdef double AFTER_ALL_FAILURES = 2.0**52


cdef inline void note_stop(EventLoop loop, Py_ssize_t component, bint has_failed) noexcept nogil:
    """Take note that a component has stopped, before the gates do."""
    cdef History* history = loop.history
    cdef Unit* unit = &loop.units[component]
    if system_survives_failures(loop) if has_failed else system_works(loop):
        loop.last_stopped = component
    if loop.finds_causes:
        history.stops += 1
        unit.stop_order = history.stops if has_failed else history.stops + AFTER_ALL_FAILURES
        history.charge_is_stale |= has_failed and history.system == PLANNED


cdef inline void note_return(EventLoop loop, Py_ssize_t component) noexcept nogil:
    """Take note that a component is sound again, before the gates do."""
    cdef History* history = loop.history
    if loop.finds_causes and history.system != UP:
        if loop.units[component].stop_order <= loop.units[history.charged].stop_order:
            history.charge_is_stale |= _feeds_a_failed_gate(loop, component)


cdef bint _feeds_a_failed_gate(EventLoop loop, Py_ssize_t component) noexcept nogil:
    cdef const GateTable* gates = &loop.gates
    cdef Py_ssize_t reader
    for reader in range(gates.reader_offsets[component], gates.reader_offsets[component + 1]):
        if loop.margins[gates.readers[reader]] <= 0:
            return True
    return False


cdef inline Py_ssize_t cause_of_new_state(EventLoop loop, SystemState before) noexcept nogil:
    """Return the cause of a stretch of downtime that begins now."""
    if loop.history.system == UNPLANNED or not loop.finds_causes:
        return loop.last_stopped
    if before == UP and loop.units[loop.last_stopped].state == IN_MAINTENANCE:
        return loop.last_stopped
    return _find_cause(loop)


cdef inline void start_charge(EventLoop loop, Py_ssize_t component) noexcept nogil:
    loop.history.charged, loop.history.charged_since = component, loop.history.now


cdef inline void end_charge(EventLoop loop) noexcept nogil:
    cdef History* history = loop.history
    loop.units[history.charged].activity.charged_downtime += history.now - history.charged_since
    history.charge_is_stale = False


cdef void pass_charge(EventLoop loop) noexcept nogil:
    """Charge the downtime from now on to whichever component is now its cause."""
    cdef Py_ssize_t cause = _find_cause(loop)
    if cause != loop.history.charged:
        end_charge(loop)
        start_charge(loop, cause)
    loop.history.charge_is_stale = False


cdef Py_ssize_t _find_cause(EventLoop loop) noexcept nogil:
    cdef Py_ssize_t gate
    for gate in range(loop.gates.gates):
        if loop.margins[gate] <= 0:
            loop.completions[gate] = _completion(loop, gate)
    loop.pacer.effort += loop.gates.input_offsets[loop.gates.gates] // 8
    return loop.completions[loop.gates.gates - 1].value


cdef inline HeapEntry _completion(EventLoop loop, Py_ssize_t gate) noexcept nogil:
    """Return the place in the order, and the component, that brought a gate down."""
    cdef const GateTable* gates = &loop.gates
    cdef Py_ssize_t i, node, down = 0
    for i in range(gates.input_offsets[gate], gates.input_offsets[gate + 1]):
        node = gates.inputs[i]
        if node >= loop.count and loop.margins[node - loop.count] <= 0:
            heap_push(loop.down_inputs, down, loop.completions[node - loop.count])
            down += 1
        elif node < loop.count and not is_sound(loop.units[node].state):
            heap_push(loop.down_inputs, down, HeapEntry(loop.units[node].stop_order, node))
            down += 1
    for i in range(gates.fatal_counts[gate] - 1):
        heap_pop(loop.down_inputs, down - i)
    return loop.down_inputs[0]
