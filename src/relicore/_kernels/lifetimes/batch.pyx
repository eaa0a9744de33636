"""The loop over a batch of problems, and the simplest batch: the integrals of a life.

A problem is one member of a lifetime and one row of numbers, and its solution is another row. A
solver reads and writes those rows as two structs of doubles. It publishes the names of their fields
as `inputs` and `outputs`, from which `lifetimes/_batches.py` lays out the columns. So the order of
the fields is stated only in the struct.

The loop runs without the GIL. A problem that is too hard raises `Unsolved`, which gives it a row of
NaN, and the loop goes on with the next.
"""

from libc.math cimport INFINITY, NAN

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.lifetimes.roots cimport narrow_bracket
from relicore._kernels.lifetimes.survival_table cimport give_up

from relicore._kernels.lifetimes.survival_table import Unsolved

cdef double MAX_EFFORT = 1e9  # for one problem, which is about ten seconds

cdef struct TimeLimit:
    double t

cdef struct TailIntegrals:  # from 0 to t
    double uptime    # of R
    double downtime  # of F


class BadMean(Unsolved):
    """The life's mean is 0 or infinite, which is the user's mistake."""


cdef class BatchSolver:
    """Solves problems one by one, for one thread. It keeps the last life's table for the next."""

    def __init__(self, SurvivalTable table):
        self.table, self.failures = table, {}

    def solve(
        self, const Py_ssize_t[::1] members, const double[:, ::1] given, double[:, ::1] out,
        Py_ssize_t start, Py_ssize_t stop,
    ):
        """Solve the problems from `start` to `stop`, noting any that fail in `failures`.

        Each has an entry in `members`, and a row of `given` and of `out`.
        """
        self.index = start
        while self.index < stop:
            try:
                with nogil:
                    while self.index < stop:
                        self.effort = 0
                        self.solve_one(
                            members[self.index], &given[self.index, 0], &out[self.index, 0]
                        )
                        self.index += 1
            except BadMean:
                raise
            except Unsolved as error:
                self.failures[self.index] = str(error)
                out[self.index, :] = NAN
                self.index += 1

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        raise NotImplementedError

    cdef int spend(self, double effort) except -1 nogil:
        """Count work toward the limit for one problem, and let Ctrl-C through."""
        self.effort += effort
        if self.effort > MAX_EFFORT:
            give_up("it needs more than the limit of work for one problem")
        return pace(&self.table.pacer, <Py_ssize_t>effort)

    cdef int load_whole(self, Py_ssize_t member) except -1 nogil:
        """Tabulate a life whose mean must be finite. Return whether the table has changed."""
        cdef bint changed = self.table.load(member, INFINITY)
        if not 0 < self.table.mean < INFINITY:
            with gil:
                raise BadMean(member, self.table.mean)
        return changed

    cdef int evaluate(self, double x, Point* point) except -1 nogil:
        raise NotImplementedError

    cdef int find_minimum(self, Point* low, Point* high, Point* found) except -1 nogil:
        """Find the minimum between a falling point and a rising one, as the root of the slope.

        Comparing values would fix a flat minimum to only half as many digits.
        """
        cdef Point left = low[0], right = high[0]
        self.find_level(&left, &right, NAN)
        found[0] = left if left.value < right.value else right
        return 0

    cdef int find_level(self, Point* low, Point* high, double level) except -1 nogil:
        """Close in on where the value rises through the level. `low` stays at or under it."""
        if not narrow_bracket(_evaluate, <void*>self, low, high, level):
            give_up("the life could not be evaluated")
        return 0


cdef int _evaluate(void* solver, double x, Point* point) except -1 nogil:
    return (<BatchSolver>solver).evaluate(x, point)


cdef class Integrals(BatchSolver):
    """Integrates R and F from 0 to a time, which may be infinite."""

    inputs, outputs = field_names(TimeLimit(0)), field_names(TailIntegrals(0, 0))

    cdef int solve_one(self, Py_ssize_t member, const void* given, void* out) except -1 nogil:
        cdef double t = (<const TimeLimit*>given).t
        cdef TailIntegrals* found = <TailIntegrals*>out
        self.table.load(member, INFINITY)
        if t == INFINITY:
            found.uptime, found.downtime = self.table.mean, INFINITY
        else:
            found.uptime, found.downtime = self.table.uptime(t), self.table.downtime(t)
        return 0
