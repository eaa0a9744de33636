"""Lists, in order and on demand, the times at which a count of failures may jump or bend.

If a life has corners, the count has one at every sum of them. So each breakpoint is an earlier one
plus a corner, and the list is the merge of one shifted copy of itself for each corner.

The sums soon become too many, so each has a *strength*, and a weak one has no successors. A jump is
handed on in proportion to its probability. A bend is smoother after each life, so it is handed on
only a few times; the search for a piece's width copes with what is left of it.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free

from relicore._kernels.common.bisection cimport count_below
from relicore._kernels.common.double_list cimport last, push
from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.lifetimes.survival_table cimport Panel, give_up

cdef double SAME = 1 + 4e-15  # the ratio of two sums that differ by rounding alone
cdef double WEAKEST = 1e-14   # a strength below which a jump is far within the curves' tolerance
cdef double BEND = 0.01       # the weight of a bend, for a life with one corner
cdef double MAX_BREAKS = 1e6, MAX_EFFORT = 1e9  # limits on memory and on time


@cython.final
cdef class Breakpoints:
    def __dealloc__(self):
        free(self.corners.data)
        free(self.weights.data)
        free(self.partners.data)
        free(self.times.data)
        free(self.residues.data)
        free(self.strengths.data)

    cdef int prepare(self, SurvivalTable table) except -1 nogil:
        """Start a list for the life in the table, with one breakpoint at 0."""
        cdef const Panel* panel
        cdef Py_ssize_t p
        self.corners.size = self.weights.size = self.partners.size = 0
        self.times.size = self.residues.size = self.strengths.size = 0
        self.exhausted, self.pacer = False, &table.pacer
        for p in range(1, table.count + 1):
            panel = &table.panels[p]
            if panel.corner:
                push(&self.corners, panel.low)
                push(&self.weights, panel.atom / table.panels[0].survival)
                push(&self.partners, 0)
        for p in range(self.corners.size if table.has_density else 0):
            self.weights.data[p] += BEND / self.corners.size / self.corners.size
        push(&self.times, 0)
        push(&self.residues, 0)
        return push(&self.strengths, 1)

    cdef int around(self, double t, double* before, double* after) except -1 nogil:
        """Find the last breakpoint up to t, and the next one or else infinity."""
        while last(&self.times) <= t and not self.exhausted:
            if self.times.size > MAX_BREAKS or self.effort > MAX_EFFORT:
                give_up("the count of failures has too many jumps or bends by that time")
            pace(self.pacer, self.corners.size)
            self.extend()
        cdef Py_ssize_t passed = count_below(self.times.data, self.times.size, t)
        passed += passed < self.times.size and self.times.data[passed] == t
        before[0] = self.times.data[passed - 1]
        after[0] = self.times.data[passed] if passed < self.times.size else INFINITY
        return 0

    cdef int extend(self) except -1 nogil:
        """Add the soonest sum that is not yet listed, merging any that differ by rounding."""
        cdef double soonest = INFINITY, strength = 0, residue = 0, t, corner
        cdef Py_ssize_t c, partner
        for c in range(self.corners.size):
            partner, corner = <Py_ssize_t>self.partners.data[c], self.corners.data[c]
            while (
                partner < self.times.size
                and self.strengths.data[partner] * self.weights.data[c] < WEAKEST
            ):
                partner += 1
            self.partners.data[c] = partner
            if partner < self.times.size and self.times.data[partner] + corner < soonest:
                t = self.times.data[partner]
                soonest = t + corner
                # What rounding has taken is carried, or a long run of 0.1s would drift.
                residue = min(t, corner) - (soonest - max(t, corner))
                residue += self.residues.data[partner]
        self.effort += self.corners.size
        self.exhausted = soonest == INFINITY
        for c in range(0 if self.exhausted else self.corners.size):
            partner = <Py_ssize_t>self.partners.data[c]
            if (
                partner < self.times.size
                and self.times.data[partner] + self.corners.data[c] <= soonest * SAME
            ):
                strength += self.strengths.data[partner] * self.weights.data[c]
                self.partners.data[c] += 1
        if not self.exhausted:
            push(&self.times, soonest + residue)
            push(&self.residues, residue - (last(&self.times) - soonest))
            push(&self.strengths, min(strength, 1.0))
        return 0
