"""The loop over a batch, and the simplest batch: the integrals of a life."""

from libc.math cimport INFINITY, NAN

from relicore._kernels.common.interrupts cimport pace
from relicore._kernels.lifetimes.roots cimport narrow_bracket
from relicore._kernels.lifetimes.survival_table cimport give_up

from relicore._kernels.lifetimes.survival_table import Unsolved

cdef double MAX_EFFORT = 1e9  # about ten seconds


class BadMean(Unsolved):
    """The life's mean is 0 or infinite, which is the user's mistake."""


cdef class Problems:
    """Solves problems one by one, for one thread. It keeps the last life's table for the next."""

    def __init__(self, SurvivalTable table):
        self.table, self.failures = table, {}

    def solve(
        self, const Py_ssize_t[::1] members, const double[:, ::1] given, double[:, ::1] out,
        Py_ssize_t start, Py_ssize_t stop,
    ):
        """Each problem has a row of `given` and of `out`. One that fails is put in `failures`."""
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

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int spend(self, double effort) except -1 nogil:
        self.effort += effort
        if self.effort > MAX_EFFORT:
            give_up("it needs more than the limit of work for one problem")
        return pace(&self.table.pacer, <Py_ssize_t>effort)

    cdef int load_whole(self, Py_ssize_t member) except -1 nogil:
        """The table of a life whose mean is needed. Returns whether it is a new one."""
        cdef bint changed = self.table.load(member, INFINITY)
        if not 0 < self.table.mean < INFINITY:
            with gil:
                raise BadMean(member, self.table.mean)
        return changed

    cdef int evaluate(self, double x, Point* point) except -1 nogil:
        raise NotImplementedError

    cdef int find_minimum(self, Point* low, Point* high, Point* found) except -1 nogil:
        """Between a falling point and a rising one, by the root of the slope.

        Comparing values would fix a flat minimum to only half as many digits.
        """
        cdef Point left = low[0], right = high[0]
        self.find_level(&left, &right, NAN)
        found[0] = left if left.value < right.value else right
        return 0

    cdef int find_level(self, Point* low, Point* high, double level) except -1 nogil:
        """Closes in on where the value rises through the level. `low` stays at or under it."""
        if not narrow_bracket(_evaluate, <void*>self, low, high, level):
            give_up("the life could not be evaluated")
        return 0


cdef int _evaluate(void* solver, double x, Point* point) except -1 nogil:
    return (<Problems>solver).evaluate(x, point)


cdef class Integrals(Problems):
    """Given a time; gives the integrals of R and of F up to it."""

    cdef int solve_one(self, Py_ssize_t member, const double* given, double* out) except -1 nogil:
        self.table.load(member, INFINITY)
        if given[0] == INFINITY:
            out[0], out[1] = self.table.mean, INFINITY
        else:
            out[0], out[1] = self.table.uptime(given[0]), self.table.downtime(given[0])
        return 0
