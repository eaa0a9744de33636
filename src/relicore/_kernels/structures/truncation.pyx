"""A diagram that is kept small by erring, always to one side, in its least likely branches."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memset

from relicore._kernels.common.double_list cimport Doubles, push
from relicore._kernels.common.memory cimport table, zeroed
from relicore._kernels.structures.bdd cimport Builder, Choice, Frame, settle, split
from relicore._kernels.structures.diagram cimport DOWN, UP, Node
from relicore._kernels.structures.node_store cimport UNKNOWN, Store, find_or_add, mix

cdef struct Estimate:
    int32_t node
    float weight  # of the path for which it is good enough; infinite if it is exact

cdef struct Remembered:
    Choice choice
    Estimate estimate

cdef struct Branch:  # what a Frame lacks here
    Choice failed
    double weight
    Estimate if_working


@cython.final
cdef class TruncatingBuilder(Builder):
    """Only variables may be negated, so that an error in any gate has the same sign at the top."""

    cdef const double[::1] working, failed  # by level
    cdef bint optimistic
    cdef double least
    cdef Doubles down  # of each node
    cdef Remembered* remembered
    cdef size_t mask
    cdef Branch* branches

    def __init__(self, order, circuit, max_nodes, checkpoint, chances, bint optimistic, least):
        """A branch is cut short if that moves a gate's probability by less than `least`."""
        super().__init__(order, circuit, max_nodes, checkpoint)
        self.working, self.failed = chances
        self.optimistic, self.least = optimistic, least
        self.mask = (1 << min(int(max_nodes).bit_length() - 1, 22)) - 1
        self.remembered = <Remembered*>table(self.mask + 1, sizeof(Remembered))
        self.branches = <Branch*>zeroed(self.variables, sizeof(Branch))
        self.forget()

    def __dealloc__(self):
        free(self.down.data)
        free(self.remembered)
        free(self.branches)

    cdef int forget(self) except -1 nogil:
        memset(self.remembered, 0, (self.mask + 1) * sizeof(Remembered))
        self.down.size = 0
        push(&self.down, 1)
        return push(&self.down, 0)

    cdef int collect(self, int32_t* roots, Py_ssize_t count) except -1 nogil:
        Store.collect(self, roots, count)
        return self.forget()

    cdef int price_new_nodes(self) except -1 nogil:
        cdef Node node
        while self.down.size < self.size:
            node = self.nodes[self.down.size]
            push(
                &self.down,
                self.working[node.variable] * self.down.data[node.if_working]
                + self.failed[node.variable] * self.down.data[node.if_failed],
            )
        return 0

    cdef int32_t choose(self, Choice choice) except -1 nogil:
        """The working half goes first, since it is usually the likelier."""
        cdef Py_ssize_t depth = -1
        cdef double weight = 1
        cdef Branch* branch
        self.price_new_nodes()
        cdef Estimate found = self.estimate(&choice, weight)
        while found.node == UNKNOWN or depth >= 0:
            if found.node == UNKNOWN:
                depth += 1
                choice = split(self, choice, &self.stack[depth])
                self.branches[depth] = Branch(choice, weight, found)
                choice = self.stack[depth].working
                weight *= self.working[self.stack[depth].level]
                self.count_step()
            elif self.branches[depth].if_working.node == UNKNOWN:
                branch = &self.branches[depth]
                branch.if_working, choice = found, branch.failed
                weight = branch.weight * self.failed[self.stack[depth].level]
            else:
                self.join(&self.stack[depth], &self.branches[depth], &found)
                depth -= 1
                continue
            found = self.estimate(&choice, weight)
        return found.node

    cdef int join(self, const Frame* frame, const Branch* branch, Estimate* found) except -1 nogil:
        if found.node != branch.if_working.node:
            found.node = find_or_add(self, frame.level, found.node, branch.if_working.node)
        if min(found.weight, branch.if_working.weight) < INFINITY:
            found.weight = 2 * branch.weight
        self.memo(frame.choice)[0] = Remembered(frame.choice, found[0])
        return 0

    cdef inline Remembered* memo(self, Choice choice) noexcept nogil:
        return &self.remembered[mix(choice.f, choice.g, choice.h) & self.mask]

    cdef Estimate estimate(self, Choice* choice, double weight) noexcept nogil:
        cdef int32_t plain = settle(choice)
        if plain != UNKNOWN:
            return Estimate(plain, INFINITY)
        cdef const Remembered* memo = self.memo(choice[0])
        cdef bint known = (
            memo.choice.f == choice.f and memo.choice.g == choice.g and memo.choice.h == choice.h
        )
        if known and memo.estimate.weight >= weight:
            return memo.estimate
        cdef double error = 1
        cdef int32_t stand_in = self.stand_in(choice[0], &error)
        if weight * error >= self.least:
            return Estimate(UNKNOWN, 0)
        return Estimate(memo.estimate.node if known else stand_in, 0)

    cdef int32_t stand_in(self, Choice choice, double* error) noexcept nogil:
        """A node on the right side of the choice, and the most by which it is out."""
        cdef double f = self.down.data[choice.f], g = self.down.data[choice.g]
        cdef double h = self.down.data[choice.h]
        if choice.g == UP:  # f or h
            error[0] = min(f, h)
            return UP if self.optimistic else choice.f if f < h else choice.h
        if self.optimistic and choice.h == DOWN:  # f and g
            error[0] = min(f, g)
            return choice.f if f > g else choice.g
        error[0] = min(g + min(f, h), 1.0) if self.optimistic else 1
        return UP if self.optimistic else DOWN
