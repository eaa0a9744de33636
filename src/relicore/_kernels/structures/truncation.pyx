"""Builds a diagram that is kept small by erring, always to one side, in its least likely branches.

The method is that of `bdd.pyx`, but each ite carries a *weight*: the chance of the path that led to
it. If the weight, times the most error that a simple stand-in could make, is below a cutoff, the
stand-in is used and the ite is not split.

An optimistic stand-in works in every state in which the true function does, and a pessimistic one
works only in such states. So the two finished diagrams bound the system's reliability from above
and from below, whatever the cutoff.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memset

from relicore._kernels.common.double_list cimport Doubles, push
from relicore._kernels.common.memory cimport table, zeroed
from relicore._kernels.structures.bdd cimport BddBuilder, Frame, Ite, simplify, split
from relicore._kernels.structures.diagram cimport DOWN, UP, Node
from relicore._kernels.structures.node_store cimport UNKNOWN, NodeStore, find_or_add, mix

cdef enum:
    MAX_MEMO_BITS = 22  # which keeps the table of estimates within 80 MiB

cdef struct Estimate:
    int32_t node  # the result of an ite, which may err to the permitted side
    float weight  # of the likeliest path for which it is good enough; infinite if it is exact

cdef struct Remembered:  # an entry of the computed table
    Ite ite
    Estimate estimate

cdef struct Branch:  # what is needed here beside each Frame
    Ite failed           # the half that is worked out second
    double weight        # of the path to the frame
    Estimate if_working  # the result of the first half, once it is known


@cython.final
cdef class TruncatingBuilder(BddBuilder):
    """Builds a diagram that bounds its circuit from one side.

    Only variables may be negated, so that an error in any gate has the same sign at the top.
    """

    cdef const double[::1] working, failed  # by level
    cdef bint optimistic
    cdef double least                       # the cutoff
    cdef Doubles down                       # P(down) at each node
    cdef Remembered* remembered
    cdef size_t mask
    cdef Branch* branches

    def __init__(self, order, circuit, max_nodes, checkpoint, chances, bint optimistic, least):
        """A branch is cut short if that moves a gate's probability by less than `least`."""
        super().__init__(order, circuit, max_nodes, checkpoint)
        self.working, self.failed = chances
        self.optimistic, self.least = optimistic, least
        self.mask = (1 << min(int(max_nodes).bit_length() - 1, <int>MAX_MEMO_BITS)) - 1
        self.remembered = <Remembered*>table(self.mask + 1, sizeof(Remembered))
        self.branches = <Branch*>zeroed(self.variables, sizeof(Branch))
        self.forget()

    def __dealloc__(self):
        free(self.down.data)
        free(self.remembered)
        free(self.branches)

    cdef int forget(self) except -1 nogil:
        """Clear all that is stored by node, as a collection renumbers them."""
        memset(self.remembered, 0, (self.mask + 1) * sizeof(Remembered))
        self.down.size = 0
        push(&self.down, 1)
        return push(&self.down, 0)

    cdef int collect(self, int32_t* roots, Py_ssize_t count) except -1 nogil:
        NodeStore.collect(self, roots, count)
        return self.forget()

    cdef int evaluate_new_nodes(self) except -1 nogil:
        cdef Node node
        while self.down.size < self.size:
            node = self.nodes[self.down.size]
            push(
                &self.down,
                self.working[node.variable] * self.down.data[node.if_working]
                + self.failed[node.variable] * self.down.data[node.if_failed],
            )
        return 0

    cdef int32_t apply(self, Ite ite) except -1 nogil:
        """Return a node that bounds the ite. The working half, usually the likelier, goes first."""
        cdef Py_ssize_t depth = -1
        cdef double weight = 1
        cdef Branch* branch
        self.evaluate_new_nodes()
        cdef Estimate found = self.estimate(&ite, weight)
        while found.node == UNKNOWN or depth >= 0:
            if found.node == UNKNOWN:
                depth += 1
                ite = split(self, ite, &self.stack[depth])
                self.branches[depth] = Branch(ite, weight, found)
                ite = self.stack[depth].working
                weight *= self.working[self.stack[depth].level]
                self.count_step()
            elif self.branches[depth].if_working.node == UNKNOWN:
                branch = &self.branches[depth]
                branch.if_working, ite = found, branch.failed
                weight = branch.weight * self.failed[self.stack[depth].level]
            else:
                self.join(&self.stack[depth], &self.branches[depth], &found)
                depth -= 1
                continue
            found = self.estimate(&ite, weight)
        return found.node

    cdef int join(self, const Frame* frame, const Branch* branch, Estimate* found) except -1 nogil:
        """Make the node for a frame's two halves, and remember it. `found` is the failed half."""
        if found.node != branch.if_working.node:
            found.node = find_or_add(self, frame.level, found.node, branch.if_working.node)
        # An inexact result may be reused on paths up to twice as likely, which saves working it out
        # again for every slightly greater weight.
        if min(found.weight, branch.if_working.weight) < INFINITY:
            found.weight = 2 * branch.weight
        self.memo(frame.ite)[0] = Remembered(frame.ite, found[0])
        return 0

    cdef inline Remembered* memo(self, Ite ite) noexcept nogil:
        return &self.remembered[mix(ite.f, ite.g, ite.h) & self.mask]

    cdef Estimate estimate(self, Ite* ite, double weight) noexcept nogil:
        """Return a result that is good enough for a path of this weight, or UNKNOWN to split."""
        cdef int32_t plain = simplify(ite)
        if plain != UNKNOWN:
            return Estimate(plain, INFINITY)
        cdef const Remembered* memo = self.memo(ite[0])
        cdef bint known = (
            memo.ite.f == ite.f and memo.ite.g == ite.g and memo.ite.h == ite.h
        )
        if known and memo.estimate.weight >= weight:
            return memo.estimate
        cdef double error = 1
        cdef int32_t stand_in = self.stand_in(ite[0], &error)
        if weight * error >= self.least:
            return Estimate(UNKNOWN, 0)
        return Estimate(memo.estimate.node if known else stand_in, 0)

    cdef int32_t stand_in(self, Ite ite, double* error) noexcept nogil:
        """Return an existing node on the permitted side of the ite, and set its greatest error."""
        cdef double f = self.down.data[ite.f], g = self.down.data[ite.g]
        cdef double h = self.down.data[ite.h]
        if ite.g == UP:  # f or h
            error[0] = min(f, h)
            return UP if self.optimistic else ite.f if f < h else ite.h
        if self.optimistic and ite.h == DOWN:  # f and g
            error[0] = min(f, g)
            return ite.f if f > g else ite.g
        error[0] = min(g + min(f, h), 1.0) if self.optimistic else 1
        return UP if self.optimistic else DOWN
