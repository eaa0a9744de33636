# The short cut for *plain* components, which most of a plant's are.
#
# A plain component only fails and is repaired, at most after a wait for its crew, and nothing but
# the gates reacts to it. So its two common events settle themselves: each does what the general
# handler and `settle` would, without the steps that cannot apply and without the list of changes.
# Marking the unit as changed beforehand is what keeps `set_state` from listing it.


cdef inline bint first_is_plain(EventLoop loop, Queue queue) noexcept nogil:
    """Tell whether the first event of WORK or WEAR is the end of a plain unit's repair or life.

    Those are the first kinds of their queues, so the entry is the component. This spares the
    processor a wait for the table of events before it can start on the unit.
    """
    cdef Py_ssize_t entry = first(&loop.queues[<int>queue]).entry
    return entry < loop.count and loop.units[entry].plain


cdef inline int end_plain_life(EventLoop loop, Instant instant) except -1 nogil:
    cdef Py_ssize_t component = first(&loop.queues[<int>WEAR]).entry
    cdef Unit* unit = &loop.units[component]
    unit.changed = True
    fail_by_wear(loop, component)
    unit.activity.jobs[<int>REPAIRS] += 1
    if unit.crew == NONE or takes_crew_at_once(loop, unit.crew):
        start_repair(loop, component)
    else:
        ask_for_crew(loop, component)
    unit.settled_state, unit.changed = unit.state, False
    stop_in_gates(loop, component, True)
    return settle_system(loop, instant)


cdef inline int finish_plain_repair(EventLoop loop, Instant instant) except -1 nogil:
    cdef Py_ssize_t component = first(&loop.queues[<int>WORK]).entry
    cdef Unit* unit = &loop.units[component]
    unit.changed = True
    cancel(loop, WORK_ENDS, component)
    finish_repair(loop, component, RUNNING)
    start_life(loop, component, 1)
    unit.settled_state, unit.changed = RUNNING, False
    start_in_gates(loop, component, True)
    return settle_system(loop, instant)
