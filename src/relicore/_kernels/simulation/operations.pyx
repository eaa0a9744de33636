"""Fills in Operations from Python. A quantity is a number or a law, and a key is 32 bytes."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.memory cimport resized, zeroed
from relicore._kernels.lifetimes.law cimport Law, Laws


@cython.final
cdef class Operations:
    def __init__(self, Py_ssize_t components):
        cdef Regime* regime
        self.regimes = <Regime*>zeroed(components, sizeof(Regime))
        self.owners = []
        for i in range(components):
            regime = &self.regimes[i]
            regime.crew.pool = regime.stock.pool = regime.train = NONE
            regime.maintenance_age = INFINITY

    def __dealloc__(self):
        free(self.regimes)
        free(self.pools)
        free(self.trains)
        free(self.rotas)
        free(self.shocks)

    def set_regime(
        self, Py_ssize_t component, *, bint plain, bint own_lives, uint64_t rank, delay, bytes keys
    ):
        cdef Regime* regime = &self.regimes[component]
        regime.plain, regime.own_lives, regime.rank = plain, own_lives, rank
        regime.delay = self.quantity(component, delay)
        memcpy(regime.logistics_key, <const char*>keys, 32)
        memcpy(regime.upkeep_key, <const char*>keys + 32, 32)

    def set_inspection(
        self, Py_ssize_t component, times, double period, *, bint restarts, double detection
    ):
        cdef Regime* regime = &self.regimes[component]
        regime.inspected = self.any_plans = True
        regime.inspections = self.timetable(times, period)
        regime.inspections_restart, regime.detection = restarts, detection

    def set_maintenance(
        self, Py_ssize_t component, times, double period, *, double age, duration, q,
        bint kijima_one,
    ):
        cdef Regime* regime = &self.regimes[component]
        regime.maintained = self.any_plans = True
        self.any_age_limits |= age < INFINITY
        regime.maintenances, regime.maintenance_age = self.timetable(times, period), age
        regime.maintenance_time = self.quantity(component, duration)
        regime.maintenance_q = self.quantity(component, q)
        regime.maintenance_kijima_one = kijima_one

    def add_pool(self, components, Py_ssize_t size, lead_time=None):
        """A stock if it has a lead time, and otherwise a crew. Pools are served in this order."""
        self.pools = <Pool*>resized(self.pools, self.pool_count + 1, sizeof(Pool))
        cdef Pool* pool = &self.pools[self.pool_count]
        pool.members, pool.size = self.members(components), size
        for place, component in enumerate(components):
            if lead_time is None:
                self.regimes[component].crew = Seat(self.pool_count, place)
            else:
                self.regimes[component].stock = Seat(self.pool_count, place)
                pool.lead_time, self.any_stocks = self.quantity(component, lead_time), True
        self.pool_count += 1

    def add_rota(
        self, trains, *, Py_ssize_t needed, double dormancy, double switch_failure, bint switch_back
    ):
        self.rotas = <Rota*>resized(self.rotas, self.rota_count + 1, sizeof(Rota))
        self.trains = <Train*>resized(self.trains, self.train_count + len(trains), sizeof(Train))
        self.rotas[self.rota_count] = Rota(
            self.train_count, len(trains), needed, dormancy, switch_failure, switch_back
        )
        for components in trains:
            self.trains[self.train_count] = Train(self.members(components), self.rota_count)
            for component in components:
                self.regimes[component].train = self.train_count
            self.train_count += 1
        self.rota_count += 1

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
        self.regimes[component].effort += (<Laws>value).cost
        return Quantity((<Laws>value).member(0), 0)

    cdef Timetable timetable(self, times, double period):
        if not times:
            return Timetable(NULL, 0, period)
        cdef const double[::1] listed = np.array(times, dtype=float)
        self.owners.append(listed)
        return Timetable(&listed[0], listed.shape[0], period)
