# The general simulator, which runs one history at a time and one event at a time.

from libc.stdint cimport int32_t, uint64_t

from relicore._kernels.common.heap cimport HeapEntry
from relicore._kernels.common.interrupts cimport Pacer
from relicore._kernels.simulation.cost_tally cimport CostTally
from relicore._kernels.simulation.gate_table cimport GateTable
from relicore._kernels.simulation.history cimport Duty, History, ShockState, Unit
from relicore._kernels.simulation.lanes cimport DrawRow, LaneKernel, Lanes
from relicore._kernels.simulation.operations cimport ComponentOptions, Operations
from relicore._kernels.simulation.plant cimport Part, Plant
from relicore._kernels.simulation.tally cimport Tally
from relicore._kernels.simulation.totals cimport Totals
from relicore._kernels.simulation.tournament cimport Tournament

# Events at one instant are taken queue by queue in this order, except that work which took no time
# ends last. Within a queue they go by their kinds, in the order below, and then by their subjects.
cdef enum Queue:
    WORK     # by the calendar
    WEAR     # by the running clock, which a suspension stops
    PLANS    # by the calendar
    SERVICE  # always at the present time
    QUEUES   # how many there are

cdef enum EventKind:  # the subject of each is a component, unless another is named
    WORK_ENDS            # a delay, a repair or a maintenance
    SPARE_ARRIVES        # no subject: it is the first of the orders
    LIFE_ENDS
    SHOCK_STRIKES        # a common cause
    AGE_LIMIT_REACHED
    INSPECTION_DUE
    MAINTENANCE_DUE
    PATIENCE_ENDS        # with waiting maintenance
    POOL_SERVES          # a crew or a stock
    EVENT_KINDS          # how many there are

cdef struct Event:
    EventKind kind
    int32_t subject

cdef struct PoolView:
    Py_ssize_t* free   # how many members of the crew, or parts on the shelf
    Tournament queue   # by the places of the components; in place of an instant, each has its turn

cdef struct StandbyView:
    Py_ssize_t* on_duty  # how many trains
    Tournament ready     # the trains that could take over, with the most preferred first
    Tournament working   # those on duty, with the least preferred first

cdef struct DrawnAhead:  # one component's draws for a block of histories; see events/draws.pxi
    Lanes* lanes         # NULL if it draws for one history at a time
    int32_t rows, most_rows

cdef struct LogEntry:
    double time, age
    Py_ssize_t event, subject


cdef class EventLoop:
    # The model, which is read-only.
    cdef Plant plant
    cdef Operations operations
    cdef Py_ssize_t count  # of components
    cdef const Part* parts
    cdef const ComponentOptions* options
    cdef GateTable gates
    cdef bint has_standby, has_maintenance, finds_causes
    cdef Event* events[<int>QUEUES]                  # what each entry of each queue stands for
    cdef Py_ssize_t first_entries[<int>EVENT_KINDS]  # where the entries of each kind begin
    cdef Py_ssize_t entry_counts[<int>QUEUES]
    cdef uint64_t max_failures, max_other_events

    # The history's block of memory, and views of its parts.
    cdef History* history
    cdef Totals* totals
    cdef Unit* units
    cdef Tournament queues[<int>QUEUES]
    cdef PoolView* pools
    cdef StandbyView* standby
    cdef Duty* duties  # by train
    cdef ShockState* shocks
    cdef int32_t* margins          # see events/gates.pxi
    cdef int32_t* failure_margins  # the same, counting a component under maintenance as working
    cdef const int32_t* top_margin
    cdef const int32_t* top_failure_margin
    cdef int32_t* train_margins    # for the gates of the standby trains, as far as anyone knows
    cdef HeapEntry* orders         # by time of arrival, with their pools
    cdef Py_ssize_t order_room

    # The measures, which only listen.
    cdef Tally tally
    cdef CostTally cost_tally  # None if there is nothing to keep in one

    # Scratch, which holds nothing of the history between two events.
    cdef int32_t* changed_units
    cdef Py_ssize_t changed_count
    cdef Py_ssize_t last_stopped  # the component that brought the system to its new state
    cdef int32_t* pending_nodes   # a stack of those whose readers have yet to be updated
    cdef int32_t* victims         # of a shock
    cdef HeapEntry* completions   # by node; see events/causes.pxi
    cdef HeapEntry* down_inputs   # of one gate
    cdef LaneKernel kernel
    cdef DrawnAhead* drawn_ahead
    cdef DrawRow* drawn           # [cycle, component]
    cdef uint64_t block           # the first history of those that the lanes have begun
    cdef Py_ssize_t lane
    cdef LogEntry* log            # NULL unless one is being kept
    cdef Py_ssize_t logged, max_logged
    cdef Pacer pacer
    cdef object checkpoint

    cdef int run_history(self, uint64_t number) except -1 nogil
