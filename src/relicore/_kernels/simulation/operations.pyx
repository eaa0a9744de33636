"""Fills in Operations from Python. A quantity is a number or a law, and a key is 32 bytes."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.memory cimport resized, zeroed
from relicore._kernels.lifetimes.law cimport Law, Laws
from relicore._kernels.simulation.gate_table cimport gate_table


@cython.final
cdef class Operations:
    def __init__(self, Py_ssize_t components):
        cdef ComponentOptions* options
        self.options = <ComponentOptions*>zeroed(components, sizeof(ComponentOptions))
        self.owners = []
        for i in range(components):
            options = &self.options[i]
            options.crew.pool = options.stock.pool = options.train = NONE
            options.maintenance_age = options.patience = INFINITY

    def __dealloc__(self):
        free(self.options)
        free(self.pools)
        free(self.trains)
        free(self.standby)
        free(self.shocks)

    def set_options(
        self, Py_ssize_t component, *, bint plain, bint own_lives, uint64_t rank, delay, bytes keys
    ):
        cdef ComponentOptions* options = &self.options[component]
        options.plain, options.own_lives, options.rank = plain, own_lives, rank
        options.delay = self.quantity(component, delay)
        memcpy(options.logistics_key, <const char*>keys, 32)
        memcpy(options.upkeep_key, <const char*>keys + 32, 32)

    def set_inspection(
        self, Py_ssize_t component, times, double period, *, bint restarts, double detection
    ):
        cdef ComponentOptions* options = &self.options[component]
        options.inspected = self.any_inspections = True
        options.inspections = self.timetable(times, period)
        options.inspections_restart, options.detection = restarts, detection

    def set_maintenance(
        self, Py_ssize_t component, times, double period, *, double age, duration, q,
        bint kijima_one, bint since_maintenance, double patience,
    ):
        cdef ComponentOptions* options = &self.options[component]
        options.maintained = self.any_maintenance = True
        self.any_age_limits |= age < INFINITY
        options.maintenances, options.maintenance_age = self.timetable(times, period), age
        options.maintenance_time = self.quantity(component, duration)
        options.maintenance_q = self.quantity(component, q)
        options.maintenance_kijima_one, options.since_maintenance = kijima_one, since_maintenance
        options.patience = patience
        self.any_patience |= patience < INFINITY

    def add_pool(self, components, Py_ssize_t size, lead_time=None):
        """A stock if it has a lead time, and otherwise a crew. Pools are served in this order."""
        self.pools = <Pool*>resized(self.pools, self.pool_count + 1, sizeof(Pool))
        cdef Pool* pool = &self.pools[self.pool_count]
        pool.members, pool.size = self.members(components), size
        for place, component in enumerate(components):
            if lead_time is None:
                self.options[component].crew = QueuePlace(self.pool_count, place)
            else:
                self.options[component].stock = QueuePlace(self.pool_count, place)
                pool.lead_time, self.any_stocks = self.quantity(component, lead_time), True
        self.pool_count += 1

    def set_train_gates(self, gates):
        self.train_gates = gate_table(gates)
        self.owners.append(gates)

    def add_standby(
        self, trains, *, Py_ssize_t needed, double dormancy, double switch_failure, bint switch_back
    ):
        """Each train is the numbers of its components, and that of its gate."""
        self.standby = <StandbyGroup*>resized(
            self.standby, self.standby_count + 1, sizeof(StandbyGroup)
        )
        self.trains = <Train*>resized(self.trains, self.train_count + len(trains), sizeof(Train))
        self.standby[self.standby_count] = StandbyGroup(
            self.train_count, len(trains), needed, dormancy, switch_failure, switch_back
        )
        for components, gate in trains:
            members = self.members(components)
            self.trains[self.train_count] = Train(members, self.standby_count, gate)
            for component in components:
                self.options[component].train = self.train_count
            self.train_count += 1
        self.standby_count += 1

    def add_shock(self, components, *, double rate, double probability, bytes key):
        self.shocks = <Shock*>resized(self.shocks, self.shock_count + 1, sizeof(Shock))
        cdef Shock* shock = &self.shocks[self.shock_count]
        shock.members, shock.rate, shock.probability = self.members(components), rate, probability
        memcpy(shock.key, <const char*>key, 32)
        self.shock_count += 1

    cdef Members members(self, components):
        cdef const int32_t[::1] numbers = np.array(components, dtype=np.int32)
        self.owners.append(numbers)
        return Members(&numbers[0], numbers.shape[0])

    cdef Quantity quantity(self, Py_ssize_t component, value):
        if not isinstance(value, Laws):
            return Quantity(Law(NULL, NULL, NULL), value)
        self.owners.append(value)
        self.options[component].effort += (<Laws>value).cost
        return Quantity((<Laws>value).member(0), 0)

    cdef Timetable timetable(self, times, double period):
        if not times:
            return Timetable(NULL, 0, period)
        cdef const double[::1] listed = np.array(times, dtype=float)
        self.owners.append(listed)
        return Timetable(&listed[0], listed.shape[0], period)
