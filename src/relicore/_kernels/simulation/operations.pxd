# How a Plant is run: its plans, crews, stocks, standby duty and shocks. Like the Plant, it is
# read-only and shared by all threads.

from libc.stdint cimport int32_t, uint64_t

from relicore._kernels.lifetimes.law cimport Law
from relicore._kernels.simulation.gate_table cimport GateTable

cdef enum:
    NONE = -1

cdef struct Quantity:
    Law law  # its family is NULL for a constant
    double value

cdef struct Timetable:  # the listed times, and then one in every period
    const double* times
    Py_ssize_t listed
    double period

cdef struct QueuePlace:  # in the queue of a pool
    int32_t pool, place

cdef struct ComponentOptions:  # of one component
    # Two short cuts, which hold only if every feature that touches the component allows them.
    bint plain      # nothing below applies to it, but for a crew
    bint own_lives  # nothing else in the plant changes its lives, so they can be drawn ahead
    QueuePlace crew, stock
    uint64_t rank   # of its priority, from 0 for the highest
    Py_ssize_t train
    Py_ssize_t effort
    Quantity delay
    bint inspected, inspections_restart
    Timetable inspections
    double detection
    bint maintained, maintenance_kijima_one
    bint since_maintenance  # Kijima's first model then acts on all age since the last maintenance
    double patience         # how long maintenance waits before it is overdue; it may be infinite
    double maintenance_age  # infinite if it goes by the calendar
    Timetable maintenances
    Quantity maintenance_time, maintenance_q
    # Apart, so that a design with other plans keeps its delays, and the reverse.
    uint64_t logistics_key[4]  # delays and lead times
    uint64_t upkeep_key[4]     # detection, starting and maintenance

cdef struct Members:
    const int32_t* components
    Py_ssize_t count

cdef struct Pool:  # a crew, or a stock of spares
    Members members
    Py_ssize_t size
    Quantity lead_time

cdef struct Train:  # a standby unit, whose members start and stop together
    Members members
    Py_ssize_t group
    Py_ssize_t gate  # among the `train_gates`: the one that says whether it can work

cdef struct StandbyGroup:
    Py_ssize_t first_train, trains, needed
    double dormancy, switch_failure
    bint switch_back

cdef struct Shock:
    Members members
    double rate, probability
    uint64_t key[4]


cdef class Operations:
    cdef ComponentOptions* options
    cdef Pool* pools
    cdef Train* trains
    cdef StandbyGroup* standby
    cdef GateTable train_gates
    cdef Shock* shocks
    cdef Py_ssize_t pool_count, train_count, standby_count, shock_count
    cdef bint any_inspections, any_maintenance, any_age_limits, any_patience, any_stocks
    cdef list owners

    cdef Members members(self, components)
    cdef Quantity quantity(self, Py_ssize_t component, value)
    cdef Timetable timetable(self, times, double period)


cdef inline double planned_time(const Timetable* table, Py_ssize_t index) noexcept nogil:
    """A product and not a running sum, so that rounding does not build up."""
    if index < table.listed:
        return table.times[index]
    cdef double last = table.times[table.listed - 1] if table.listed else 0
    return last + (index - table.listed + 1) * table.period
