# The general simulator: one history at a time, one event at a time.

from libc.stdint cimport int32_t, uint64_t

from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.simulation.cost_tally cimport Ledger
from relicore._kernels.simulation.event_queue cimport Agenda, Heap
from relicore._kernels.simulation.history cimport (
    Entry, PoolState, RotaState, ShockState, TrainState, Unit
)
from relicore._kernels.simulation.instants cimport Outage
from relicore._kernels.simulation.lanes cimport DrawRow, LaneKernel
from relicore._kernels.simulation.operations cimport Operations, Regime
from relicore._kernels.simulation.plant cimport Part, Plant
from relicore._kernels.simulation.tally cimport Tally


cdef class EventLoop:
    cdef Plant plant
    cdef Operations operations
    cdef LaneKernel kernel
    cdef Tally tally
    cdef Ledger ledger  # None if there is nothing to keep in one
    cdef object owners
    cdef Pacer pacer
    cdef Py_ssize_t count  # of components
    cdef const Part* parts
    cdef const Regime* regimes
    cdef Unit* units
    cdef PoolState* pools
    cdef TrainState* trains
    cdef RotaState* rotas
    cdef ShockState* shocks
    cdef int32_t* victims  # of the current shock
    cdef Py_ssize_t pool_count, rota_count

    # The running clock stops during a suspension, so the calendar is ahead by `suspended_for`.
    cdef double now, clock, suspended_for
    cdef uint64_t moment  # counts the distinct times so far
    cdef bint suspended
    # At one instant the agendas are taken in this order, but for work that took no time.
    cdef Agenda work   # by the calendar: the end of each delay or job; then the next delivery
    cdef Agenda wear   # by the running clock: each life's end; each shock; each age limit
    cdef Agenda plans  # by the calendar: each inspection; each maintenance
    cdef Agenda ready  # now: each pool that can serve someone
    cdef Heap orders   # of spares, with their pools

    cdef bint down, planned, maintaining
    cdef Py_ssize_t last_stopped  # while the system was still up
    cdef Outage outage            # of the system, if it is down
    cdef const int32_t* reader_offsets  # the gates that read each node
    cdef const int32_t* readers
    cdef int32_t* margins         # how many more failed inputs would bring each gate down
    cdef int32_t* top_margin
    cdef int32_t* changed         # a stack of nodes whose readers have yet to be told

    cdef DrawRow* drawn  # [cycle, component]
    cdef uint64_t block  # the first history of those that the lanes have begun
    cdef Py_ssize_t lane
    cdef uint64_t failures, max_failures, other_events, max_other_events
    cdef Entry* log      # NULL unless one is being kept
    cdef Py_ssize_t logged, max_logged

    cdef int run_history(self, uint64_t history) except -1 nogil
