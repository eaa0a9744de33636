"""Shares the outages of a system among periods, so that a period's mean is a true integral."""

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from relicore._kernels.common.memory cimport zeroed
from relicore._kernels.simulation.exact_sums cimport TickMoments, add_ticks, tick_sums
from relicore._kernels.simulation.instants cimport Outage, time_of
from relicore._kernels.simulation.totals cimport OpenPeriod


@cython.final
cdef class PeriodTally:
    def __init__(self, const double[::1] edges, double tick, PeriodTally other):
        """`edges` rise from 0 to the horizon. `other` is told all that this one is."""
        cdef Py_ssize_t i
        self.count, self.ticks_per_time, self.other = edges.shape[0] - 1, 1 / tick, other
        self.edges = <double*>zeroed(self.count + 1, sizeof(double))
        self.sums = <TickMoments*>zeroed(self.count, sizeof(TickMoments))
        self.periods_per_time = self.count / edges[self.count]
        for i in range(self.count + 1):
            self.edges[i] = edges[i]

    def __dealloc__(self):
        free(self.edges)
        free(self.sums)

    cdef void add_outages(
        self, OpenPeriod* current, const Outage* outages, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double start, end
        for i in range(count):
            start, end = time_of(outages[i].start), time_of(outages[i].end)
            if end <= self.edges[current.number + 1]:
                current.downtime += end - start
            else:
                self.share_out(current, start, min(end, self.edges[self.count]))
        if self.other is not None:
            self.other.add_outages(current + 1, outages, count)

    cdef void end_history(self, OpenPeriod* current) noexcept nogil:
        self.close_period(current)
        if self.other is not None:
            self.other.end_history(current + 1)

    cdef inline void share_out(self, OpenPeriod* current, double start, double end) noexcept nogil:
        """Book an outage that reaches past the current period."""
        # The guess is right if the periods are equal.
        cdef Py_ssize_t period = min(<Py_ssize_t>(start * self.periods_per_time), self.count - 1)
        while start < self.edges[period]:
            period -= 1
        while start > self.edges[period + 1]:
            period += 1
        if period != current.number:
            self.close_period(current)
            current.number = period
        while end > self.edges[current.number + 1]:
            current.downtime += self.edges[current.number + 1] - start
            self.close_period(current)
            current.number += 1
            start = self.edges[current.number]
        current.downtime += end - start

    cdef inline void close_period(self, OpenPeriod* current) noexcept nogil:
        if current.downtime > 0:
            add_ticks(
                &self.sums[current.number],
                <int64_t>(current.downtime * self.ticks_per_time + 0.5),
            )
            current.downtime = 0

    def period_sums(self):
        """For this division and the others, each period's sum and sum of squares of ticks."""
        own = [tick_sums(self.sums[i]) for i in range(self.count)]
        return [own] if self.other is None else [own, *self.other.period_sums()]
