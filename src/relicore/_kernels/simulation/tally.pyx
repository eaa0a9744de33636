"""Gathers every measure of availability from the outages of a system, in one pass.

The curve is kept as differences: an outage adds 1 at the first output time that it covers and takes
1 off at the first that it does not, so its cost does not depend on how many times it spans. A guide
table, which cuts the horizon into equal cells, finds those times without a search.

Durations are rounded to whole *ticks*, of which the horizon has about 2**62, and are summed with
their squares as integers. Such sums do not depend on their order, so neither does any result on the
number of threads. The quantiles of downtime come from a histogram with logarithmic bins.
"""

cimport cython
from libc.math cimport frexp, ldexp
from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from relicore._kernels.common.bits cimport to_bits
from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.simulation.exact_sums cimport (
    add_count, add_term, add_ticks, count_sums, integer, tick_sums
)
from relicore._kernels.simulation.instants cimport Instant, Outage, instant_after, time_of
from relicore._kernels.simulation.period_tally cimport PeriodTally
from relicore._kernels.simulation.totals cimport MAX_DIVISIONS, Totals, failures_caused


@cython.final
cdef class Tally:
    def __init__(self, const double[::1] times, Py_ssize_t components, divisions=()):
        """`times` rise, and the last is the horizon. Each division lists the edges of periods."""
        cdef Py_ssize_t i, cell = 0, cells = min(4 * times.shape[0], 1 << 16)
        cdef int exponent
        self.times, self.component_count = times.shape[0], components
        self.grid = <Instant*>zeroed(self.times + 1, sizeof(Instant))
        self.guide = <int32_t*>zeroed(cells + 1, sizeof(int32_t))
        self.down_steps = <int64_t*>zeroed(self.times + 1, sizeof(int64_t))
        self.first_failures = <int64_t*>zeroed(self.times + 1, sizeof(int64_t))
        self.components = <ComponentTally*>zeroed(components, sizeof(ComponentTally))
        self.horizon = times[self.times - 1]
        self.cells_per_time = cells / self.horizon if self.horizon > 0 else 0
        for i in range(self.times):
            self.grid[i] = instant_after(times[i])
            while cell <= <Py_ssize_t>(times[i] * self.cells_per_time):
                self.guide[cell] = <int32_t>i
                cell += 1
        self.grid[self.times] = UINT64_MAX
        # A tick is a power of two, so it loses nothing of a duration that is a round number.
        frexp(self.horizon, &exponent)
        self.ticks_per_time = ldexp(1, TICK_BITS - exponent)
        assert len(divisions) <= MAX_DIVISIONS
        for edges in reversed(divisions):
            self.periods = PeriodTally(np.array(edges), self.tick, self.periods)

    def __dealloc__(self):
        free(self.grid)
        free(self.guide)
        free(self.down_steps)
        free(self.first_failures)
        free(self.components)
        for octave in range(TICK_BITS + 1):
            free(self.octaves[octave])

    cdef inline Py_ssize_t times_before(self, Instant instant, double time) noexcept nogil:
        """How many output times come before an instant. `time` is its time, cut at the horizon."""
        cdef Py_ssize_t count = self.guide[<Py_ssize_t>(time * self.cells_per_time)], stride
        count += self.grid[count] < instant  # most cells hold one time or none
        while self.grid[count] < instant:  # but a logarithmic grid crowds the first
            stride = 1
            while count + 2 * stride < self.times and self.grid[count + 2 * stride] < instant:
                stride *= 2
            count += stride
        return count

    cdef inline uint64_t ticks(self, double duration) noexcept nogil:
        return <int64_t>(min(duration, self.horizon) * self.ticks_per_time + 0.5)

    cdef double add_downtime(self, Totals* totals, const Outage* outage) noexcept nogil:
        """Record downtime that is no failure of the system, and return its length."""
        if self.periods is not None:
            self.periods.add_outages(totals.periods, outage, 1)
        return self.count_downtime(totals, outage)

    cdef inline double count_downtime(self, Totals* totals, const Outage* outage) noexcept nogil:
        cdef double start = time_of(outage.start), end = min(time_of(outage.end), self.horizon)
        self.down_steps[self.times_before(outage.start, start)] += 1
        self.down_steps[self.times_before(outage.end, end)] -= 1
        totals.downtime += end - start
        return end - start

    cdef void add_outages(
        self, Totals* totals, const Outage* outages, Py_ssize_t count
    ) noexcept nogil:
        """Record failures of the system and their downtime, in the order of time."""
        cdef Py_ssize_t i
        if count and not totals.failures:
            self.first_failures[self.times_before(outages.start, time_of(outages.start))] += 1
        for i in range(count):
            self.count_downtime(totals, &outages[i])
            failures_caused(totals)[outages[i].cause] += 1
        totals.failures += count
        if self.periods is not None:
            self.periods.add_outages(totals.periods, outages, count)

    cdef void add_component(
        self, Totals* totals, Py_ssize_t component, uint64_t failures, double downtime
    ) noexcept nogil:
        cdef ComponentTally* tally = &self.components[component]
        cdef uint64_t caused = failures_caused(totals)[component]
        if not failures and not downtime and not caused:
            return
        add_count(&tally.failures, failures)
        add_ticks(&tally.downtime, self.ticks(downtime))
        add_count(&tally.caused, caused)
        add_term(&tally.caused_by_failures, caused * totals.failures)
        failures_caused(totals)[component] = 0

    cdef int end_history(self, Totals* totals) except -1 nogil:
        """Add a history's totals to the sums, and clear them for the next."""
        cdef uint64_t ticks = self.ticks(totals.downtime)
        cdef double downtime = min(totals.downtime, self.horizon)
        add_count(&self.failures, totals.failures)
        add_ticks(&self.downtime, ticks)
        if self.periods is not None:
            self.periods.end_history(totals.periods)
        if self.trace != NULL:
            self.trace[0], self.trace[1], self.trace[2] = totals.failures, ticks, totals.cost
            self.trace += 3
        memset(totals, 0, sizeof(Totals))

        # The leading bits of a double are its logarithm, piecewise linearly. 0 has octave 0.
        cdef uint64_t bits = to_bits(<double><int64_t>ticks)
        cdef Py_ssize_t octave = (bits >> 52) - 1022 if ticks else 0
        if self.octaves[octave] == NULL:
            self.octaves[octave] = <Bin*>zeroed(1 << BIN_BITS, sizeof(Bin))
        cdef Bin* found = &self.octaves[octave][(bits >> (52 - BIN_BITS)) % (1 << BIN_BITS)]
        found.least = min(found.least, downtime) if found.count else downtime
        found.most = max(found.most, downtime)
        found.count += 1
        return 0

    def traced(self, run, uint64_t start, uint64_t stop):
        """Calls run(start, stop). Gives each history's failures, and ticks of downtime and cost."""
        totals = np.empty((stop - start, 3), dtype=np.uint64)
        cdef uint64_t[:, ::1] rows = totals
        self.trace = &rows[0, 0]
        try:
            run(start, stop)
        finally:
            self.trace = NULL
        return totals

    @property
    def tick(self):
        return 1 / self.ticks_per_time

    def counts_by_time(self):
        """At each time, the histories that are down, and those that have failed at least once."""
        return (
            np.cumsum(<int64_t[:self.times]>self.down_steps),
            np.cumsum(<int64_t[:self.times]>self.first_failures),
        )

    def system_sums(self):
        """The sum and the sum of squares of failures, then of ticks of downtime."""
        return [*count_sums(self.failures), *tick_sums(self.downtime)]

    def component_sums(self):
        """The same for each component, then for the system failures that it caused, and last the
        sum of their products with all system failures.
        """
        return [
            [
                *count_sums(tally.failures),
                *tick_sums(tally.downtime),
                *count_sums(tally.caused),
                integer(tally.caused_by_failures),
            ]
            for tally in self.components[:self.component_count]
        ]

    def period_sums(self):
        """For each division, the sum and the sum of squares of each period's ticks of downtime."""
        return [] if self.periods is None else self.periods.period_sums()

    def histogram(self):
        """A row for each bin in use, rising: its number, count, and least and most downtime."""
        cdef Py_ssize_t octave, step, used = 0
        cdef const Bin* found
        for octave in range(TICK_BITS + 1):
            used += self.octaves[octave] != NULL
        table = np.empty((used << BIN_BITS, 4))
        cdef double[:, ::1] rows = table
        used = 0
        for octave in range(TICK_BITS + 1):
            for step in range(1 << BIN_BITS if self.octaves[octave] != NULL else 0):
                found = &self.octaves[octave][step]
                if found.count:
                    rows[used, 0], rows[used, 1] = (octave << BIN_BITS) + step, found.count
                    rows[used, 2], rows[used, 3] = found.least, found.most
                    used += 1
        return table[:used]
