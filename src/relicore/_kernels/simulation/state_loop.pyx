"""Simulates a graph of states whose transitions may depend on the virtual ages of components.

In each state, the transitions that leave it race, and the earliest is taken. Those at constant
rates run as one: a single exponential time at their total rate, and a second draw to pick among
them. A transition that follows the calendar draws a fresh residual life at the present time. A
component's failure or repair draws its time only once, and keeps what is left of it from state to
state, counting down in the states that the transition leaves.

Each stay in the down states goes to the tally as an outage. The number of histories in each state
is kept as its changes between the times asked for, so a transition costs the same however many of
those times it passes.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

import numpy as np

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.common.interrupts cimport Pacer, pace
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.lifetimes.law cimport Law, Laws, residual_life
from relicore._kernels.simulation.instants cimport Outage, end_of_repair, instant_at
from relicore._kernels.simulation.plant cimport Part, Plant, repaired_age
from relicore._kernels.simulation.streams cimport next_exposure, next_uniform, seed_stream
from relicore._kernels.simulation.tally cimport Tally
from relicore._kernels.simulation.totals cimport Totals, totals_size


cpdef enum Cause:
    RATE      # a constant one
    FAILURE   # of the component that is the transition's subject
    REPAIR    # the end of that component's repair
    CALENDAR  # at the hazard, by the calendar, of the law that is its subject


class TooManyTransitions(Exception):
    """One history passed its limit of transitions. The argument is the time reached."""


cdef struct Unit:  # one component in the present history
    uint64_t stream[4]             # its own random numbers
    double age, repaired_age       # its virtual age now, and just after its last repair
    double life_left, failure_age  # life_left is below 0 until it has been drawn
    double repair_left             # likewise
    bint at_risk, under_repair     # whether its failure, or its repair, leaves the present state
    uint64_t failures
    double downtime                # the time that it has spent under repair


@cython.final
cdef class StateLoop:
    cdef Plant plant
    cdef Tally tally
    cdef Totals* totals
    # State i is left by transitions offsets[2*i] to offsets[2*i + 2]. Those before offsets[2*i + 1]
    # have constant rates, which `summed_rates` adds up from the first of them.
    cdef const int32_t[::1] offsets, targets, causes, subjects
    cdef const double[::1] summed_rates, summed_start
    cdef const uint8_t[::1] up
    cdef const uint8_t[:, ::1] running
    cdef int64_t[:, ::1] steps  # by how many more histories are in each state than just before
    cdef Law* laws              # of the transitions that follow the calendar
    cdef Unit* units
    cdef uint64_t key[4]
    cdef uint64_t stream[4]     # the random numbers for all that no component draws
    cdef uint64_t max_transitions
    cdef Py_ssize_t effort      # of one transition, for the pacer
    cdef object owners          # keeps alive what the pointers refer to
    cdef Pacer pacer

    def __init__(self, Plant plant, Tally tally, graph, uint64_t max_transitions, checkpoint):
        """Prepare to run `graph`, which is a FlatGraph from `_monte_carlo/states.py`.

        The tally has one more component than the plant, to blame for other system failures.
        """
        cdef Laws law
        cdef Py_ssize_t i
        self.plant, self.tally, self.max_transitions = plant, tally, max_transitions
        self.offsets, self.targets = graph.offsets, graph.targets
        self.causes, self.subjects = graph.causes, graph.subjects
        self.summed_rates, self.summed_start = graph.summed_rates, graph.summed_start
        self.up, self.running = graph.up, graph.running
        self.owners, self.pacer = (graph, checkpoint), Pacer(<PyObject*>checkpoint, 0)
        self.steps = np.zeros((self.up.shape[0], tally.times + 1), dtype=np.int64)
        self.units = <Unit*>zeroed(plant.components, sizeof(Unit))
        self.totals = <Totals*>zeroed(totals_size(tally.component_count), 1)
        self.laws = <Law*>zeroed(len(graph.laws), sizeof(Law))
        self.effort = 10
        for i, law in enumerate(graph.laws):
            self.laws[i] = law.member(0)
            self.effort += law.cost
        for i in range(plant.components):
            self.effort += plant.parts[i].effort
        memcpy(self.key, <const char*><bytes>graph.key, 32)

    def __dealloc__(self):
        free(self.units)
        free(self.laws)
        free(self.totals)

    def occupancy(self):
        """Return how many histories were in each state at each time, as [state, time]."""
        return np.cumsum(self.steps[:, :self.tally.times], axis=1)

    def run(self, uint64_t first, uint64_t stop):
        """Add these histories to the tally."""
        cdef uint64_t history
        with nogil:
            for history in range(first, stop):
                self.run_history(history)

    cdef int run_history(self, uint64_t history) except -1 nogil:
        """Follow one history from transition to transition, until the horizon."""
        cdef Py_ssize_t i, target, chosen = 0, state = self.begin(history)
        cdef Py_ssize_t others = self.plant.components, blamed = others
        cdef bint began_down = not self.up[state]
        cdef double now = 0, down_since = 0, wait
        cdef uint64_t transitions = 0
        self.steps[state, 0] += 1
        while True:
            wait = self.next_transition(state, now, &chosen)
            if not now + wait <= self.plant.horizon:
                break
            self.pass_time(state, wait)
            now += wait
            self.apply_to_component(chosen)
            # The change first shows at time number i of those that were asked for.
            target, i = self.targets[chosen], self.tally.times_before(instant_at(now), now)
            self.steps[state, i] -= 1
            self.steps[target, i] += 1
            if self.up[state] and not self.up[target]:
                down_since = now
                blamed = self.subjects[chosen] if self.causes[chosen] == FAILURE else others
            elif self.up[target] and not self.up[state]:
                self.add_outage(down_since, now, blamed)
            state = target
            transitions += 1
            if transitions > self.max_transitions:
                raise TooManyTransitions(now)
        self.pass_time(state, self.plant.horizon - now)
        if not self.up[state]:
            self.add_outage(down_since, INFINITY, blamed)
        self.totals.failures -= began_down  # That outage began with no failure.
        for i in range(others):
            self.tally.add_component(self.totals, i, self.units[i].failures, self.units[i].downtime)
        return self.tally.end_history(self.totals)

    cdef Py_ssize_t begin(self, uint64_t history) noexcept nogil:
        """Seed the history's streams, reset the components, and draw the initial state."""
        cdef Py_ssize_t i
        cdef Unit* unit
        for i in range(self.plant.components):
            unit = &self.units[i]
            seed_stream(unit.stream, 1, self.plant.parts[i].main_key, history)
            unit.age = unit.repaired_age = self.plant.parts[i].age
            unit.life_left = unit.repair_left = -1
            unit.downtime = unit.failures = unit.at_risk = unit.under_repair = 0
        seed_stream(self.stream, 1, self.key, history)
        return _pick(&self.summed_start[0], self.up.shape[0], next_uniform(self.stream, 1))

    cdef double next_transition(
        self, Py_ssize_t state, double now, Py_ssize_t* chosen
    ) except -1 nogil:
        """Choose the next transition, and return the time until it.

        Of several that are due at one instant, the first listed is taken.
        """
        cdef Py_ssize_t i, first = self.offsets[2 * state], stop = self.offsets[2 * state + 1]
        cdef double wait, least = INFINITY
        if first < stop:
            least = next_exposure(self.stream) / self.summed_rates[stop - 1]
            chosen[0] = first + _pick(
                &self.summed_rates[first], stop - first, next_uniform(self.stream, 1)
            )
        for i in range(stop, self.offsets[2 * state + 2]):
            wait = self.time_until(i, now)
            if isnan(wait):
                raise FloatingPointError("a lifetime could not be evaluated")
            if wait < least:
                least, chosen[0] = wait, i
        pace(&self.pacer, self.effort)
        return least

    cdef double time_until(self, Py_ssize_t transition, double now) noexcept nogil:
        """Return the wait for a transition with no constant rate, and mark its component."""
        cdef Py_ssize_t subject = self.subjects[transition]
        cdef double unused = 0
        if self.causes[transition] == CALENDAR:
            return residual_life(&self.laws[subject], now, next_exposure(self.stream), &unused)
        cdef const Part* part = &self.plant.parts[subject]
        cdef Unit* unit = &self.units[subject]
        if self.causes[transition] == FAILURE:
            unit.at_risk = True
            if unit.life_left < 0:
                unit.life_left = residual_life(
                    &part.life, unit.age, next_exposure(unit.stream), &unit.failure_age
                )
            return unit.life_left
        unit.under_repair = True
        if unit.repair_left < 0:
            unit.repair_left = part.repair.family.inverse(&part.repair, next_exposure(unit.stream))
        return unit.repair_left

    cdef void pass_time(self, Py_ssize_t state, double duration) noexcept nogil:
        """Age the components, and advance their repairs, over a stay in this state."""
        cdef Py_ssize_t i
        cdef Unit* unit
        for i in range(self.plant.components):
            unit = &self.units[i]
            if unit.at_risk:
                unit.age += duration
                unit.life_left = max(unit.life_left - duration, 0.0)
            elif duration > 0 and (self.running[state, i] or self.plant.parts[i].calendar):
                unit.age += duration
                unit.life_left = -1  # It has aged without the risk, so it needs a new life.
            if unit.under_repair:
                unit.downtime += duration
                unit.repair_left = max(unit.repair_left - duration, 0.0)
            unit.at_risk = unit.under_repair = False

    cdef void apply_to_component(self, Py_ssize_t transition) noexcept nogil:
        """Count the failure, or apply the repair factor, if the transition is a component's."""
        cdef int cause = self.causes[transition]
        if cause != FAILURE and cause != REPAIR:
            return
        cdef const Part* part = &self.plant.parts[self.subjects[transition]]
        cdef Unit* unit = &self.units[self.subjects[transition]]
        cdef double q = part.q
        unit.life_left = unit.repair_left = -1
        if cause == FAILURE:
            unit.age = unit.failure_age
            unit.failures += 1
            return
        if part.random_q:
            q = part.q_law.family.inverse(&part.q_law, next_exposure(unit.stream))
        unit.age = unit.repaired_age = repaired_age(part.kijima_one, q, unit.repaired_age, unit.age)

    cdef void add_outage(self, double start, double end, Py_ssize_t cause) noexcept nogil:
        cdef Outage outage = Outage(instant_at(start), end_of_repair(start, end), cause)
        self.tally.add_outages(self.totals, &outage, 1)


cdef inline Py_ssize_t _pick(const double* summed, Py_ssize_t count, double uniform) noexcept nogil:
    """Return an index, with a chance in proportion to its own part of the running sums."""
    return count_below(summed, count - 1, uniform * summed[count - 1])
