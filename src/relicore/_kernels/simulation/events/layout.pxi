# The event loop's memory: one block for the history, and scratch beside it.
#
# Each part of a history lies at a fixed offset in its block. The loop keeps a pointer to each part
# of the one block that it works in, so an event pays nothing for the offsets. To clone a history
# is to copy `history_size` bytes out of that block, and to resume one is to copy them back.

cdef enum:
    ALIGNMENT = 16  # bytes, which suits every struct in the block


cdef int allocate(EventLoop loop) except -1:
    cdef Operations operations = loop.operations
    cdef Py_ssize_t gates = max(loop.gates.gates, operations.train_gates.gates)
    loop.pools = <PoolView*>zeroed(operations.pool_count, sizeof(PoolView))
    loop.standby = <StandbyView*>zeroed(operations.standby_count, sizeof(StandbyView))
    loop.changed_units = <int32_t*>zeroed(loop.count, sizeof(int32_t))
    loop.victims = <int32_t*>zeroed(loop.count, sizeof(int32_t))
    loop.pending_nodes = <int32_t*>zeroed(gates + 1, sizeof(int32_t))
    loop.completions = <HeapEntry*>zeroed(loop.gates.gates, sizeof(HeapEntry))
    loop.down_inputs = <HeapEntry*>zeroed(
        loop.gates.input_offsets[loop.gates.gates], sizeof(HeapEntry)
    )
    loop.order_room = 2 * loop.count
    loop.history = <History*>zeroed(_lay_out(loop), 1)
    _lay_out(loop)
    return 0


cdef void deallocate(EventLoop loop) noexcept:
    cdef Py_ssize_t i
    for i in range(loop.count if loop.drawn_ahead != NULL else 0):
        free(loop.drawn_ahead[i].lanes)
    for i in range(<int>QUEUES):
        free(loop.events[i])
    free(loop.history)
    free(loop.pools)
    free(loop.standby)
    free(loop.changed_units)
    free(loop.victims)
    free(loop.pending_nodes)
    free(loop.completions)
    free(loop.down_inputs)
    free(loop.drawn_ahead)
    free(loop.drawn)
    free(loop.log)


cdef size_t _lay_out(EventLoop loop) noexcept nogil:
    """Point every view at its part of the block, and return the size that the block needs."""
    cdef Py_ssize_t i, gates = loop.gates.gates
    cdef size_t end = <size_t>loop.history
    _take(&end, 1, sizeof(History))
    loop.totals = <Totals*>_take(&end, 1, totals_size(loop.count))
    loop.units = <Unit*>_take(&end, loop.count, sizeof(Unit))
    for i in range(<int>QUEUES):
        loop.queues[i] = _take_tournament(&end, loop.entry_counts[i])
    loop.margins = loop.failure_margins = <int32_t*>_take(&end, gates, sizeof(int32_t))
    if loop.has_maintenance:
        loop.failure_margins = <int32_t*>_take(&end, gates, sizeof(int32_t))
    loop.top_margin = loop.margins + gates - 1
    loop.top_failure_margin = loop.failure_margins + gates - 1
    _lay_out_groups(loop, &end)
    loop.orders = <HeapEntry*>_take(&end, loop.order_room, sizeof(HeapEntry))
    return end - <size_t>loop.history


cdef void _lay_out_groups(EventLoop loop, size_t* end) noexcept nogil:
    cdef Py_ssize_t i, trains
    for i in range(loop.operations.pool_count):
        loop.pools[i].free = <Py_ssize_t*>_take(end, 1, sizeof(Py_ssize_t))
        loop.pools[i].queue = _take_tournament(end, loop.operations.pools[i].members.count)
    for i in range(loop.operations.standby_count):
        trains = loop.operations.standby[i].trains
        loop.standby[i].on_duty = <Py_ssize_t*>_take(end, 1, sizeof(Py_ssize_t))
        loop.standby[i].ready = _take_tournament(end, trains)
        loop.standby[i].working = _take_tournament(end, trains)
    loop.duties = <Duty*>_take(end, loop.operations.train_count, sizeof(Duty))
    loop.train_margins = <int32_t*>_take(end, loop.operations.train_gates.gates, sizeof(int32_t))
    loop.shocks = <ShockState*>_take(end, loop.operations.shock_count, sizeof(ShockState))


cdef void* _take(size_t* end, size_t count, size_t size) noexcept nogil:
    """Return the address of the next part, and move the end of the block past it."""
    cdef size_t start = end[0]
    end[0] += (count * size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    return <void*>start


cdef Tournament _take_tournament(size_t* end, Py_ssize_t entries) noexcept nogil:
    cdef Py_ssize_t leaves = leaves_for(entries)
    return Tournament(<Due*>_take(end, 2 * leaves, sizeof(Due)), leaves)


cdef inline int make_room_for_orders(EventLoop loop) except -1 nogil:
    """Keep room for an order from every component, which is the most that one event can place.

    Growing may move the block, so it is done between events, when nothing points into it.
    """
    if loop.history.orders + loop.count > loop.order_room:
        _grow(loop, loop.history.orders)
    return 0


cdef int _grow(EventLoop loop, Py_ssize_t orders) except -1 nogil:
    cdef Py_ssize_t room = 2 * (orders + loop.count)
    cdef size_t size = _size_with(loop, room)
    loop.history, loop.order_room = <History*>resized(loop.history, size, 1), room
    _lay_out(loop)
    return 0


cdef inline size_t _size_with(EventLoop loop, Py_ssize_t orders) noexcept nogil:
    return <char*>loop.orders - <char*>loop.history + orders * sizeof(HeapEntry)


cdef inline size_t history_size(EventLoop loop) noexcept nogil:
    """Return how many bytes, from the start of the block, hold the whole history."""
    return _size_with(loop, loop.history.orders)


cdef int restore_history(EventLoop loop, const History* clone) except -1 nogil:
    """Make a clone the history that the loop works on."""
    cdef Py_ssize_t i
    if clone.orders + loop.count > loop.order_room:
        _grow(loop, clone.orders)
    memcpy(loop.history, clone, _size_with(loop, clone.orders))
    enter_lane(loop)
    for i in range(loop.count):
        loop.units[i].rows = loop.drawn_ahead[i].rows
    return 0
