"""Merges lists of outages through a gate, at a cost for each outage that is nearly constant.

A gate is down while at least `fatal` of its inputs are. Each input's outages are in order of time,
and there are three cases.

- If all inputs must be down, the lists are intersected, two at a time, by walking along both.
- If one is enough, the outages are sorted by their starts, and those that overlap are joined.
- Otherwise starts and ends are sorted separately. Comparing each start with the end that is
  `fatal` - 1 places before it shows whether enough inputs are down.

The sort is by buckets of time, which is linear since outages are spread over the horizon. The inner
loops avoid branches that depend on the random times, which a processor cannot predict.

Components that fail at one instant are taken in order of their numbers, and the cause of an outage
is the one whose failure completes it. The event loop follows the same rule.
"""

cimport cython
from libc.stdlib cimport free, qsort
from libc.string cimport memcpy, memset

from relicore._kernels.common.memory cimport resized
from relicore._kernels.simulation.instants cimport Instant, Outage, time_of

cdef enum:
    CROWDED = 48  # outages in one bucket, past which insertion sort is too slow


@cython.final
cdef class Combiner:
    def __init__(self, double horizon):
        self.horizon = horizon

    def __dealloc__(self):
        free(self.scratch)
        free(self.buckets)

    cdef int reserve(self, Py_ssize_t outages) except -1 nogil:
        """Make ready for inputs that have this many outages in all."""
        if outages >= self.room:
            outages += outages // 2 + 1
            self.scratch = <Outage*>resized(self.scratch, 3 * outages, sizeof(Outage))
            self.buckets = <Py_ssize_t*>resized(self.buckets, 2 * outages + 2, sizeof(Py_ssize_t))
            self.room = outages
        return 0

    cdef Outage* combine(
        self, const Span* inputs, Py_ssize_t count, Py_ssize_t fatal, Outage* out
    ) noexcept nogil:
        """Write the outages of a gate that is down while `fatal` inputs are; return their end.

        `out` needs room for as many outages as the inputs have, and one more.
        """
        cdef Py_ssize_t i, total = 0
        cdef Outage* spare = self.scratch + self.room
        cdef const Outage* outage
        cdef Span so_far = inputs[0], starts, ends
        if count == 1:
            return _union(inputs[0], out)
        if fatal == count:
            # The partial results take turns in two parts of the scratch space.
            for i in range(1, count - 1):
                spare = self.scratch + (i % 2) * self.room
                so_far = Span(spare, _overlaps(so_far, inputs[i], spare))
            return _overlaps(so_far, inputs[count - 1], out)
        if count == 2:
            return _union(Span(spare, _interleave(inputs[0], inputs[1], spare)), out)
        for i in range(count):
            outage = inputs[i].first
            while outage < inputs[i].stop:
                self.scratch[total] = outage[0]
                total += 1
                outage += 1
        starts = self.sort(self.scratch, total, spare)
        if fatal == 1:
            return _union(starts, out)
        # The sort goes by `start`, so the ends are put there.
        for i in range(total):
            self.scratch[i].start = self.scratch[i].end
        ends = self.sort(self.scratch, total, spare + self.room)
        return _at_least(fatal, starts, ends.first, out)

    cdef void overlap_twice(self, const Span* inputs, Outage* out, Outage** ends) noexcept nogil:
        """Intersect two pairs of lists side by side, and give the end of each result in `ends`."""
        cdef Span a = inputs[0], b = inputs[1], c = inputs[2], d = inputs[3]
        cdef Outage* later = self.scratch
        while a.first < a.stop and b.first < b.stop and c.first < c.stop and d.first < d.stop:
            out, later = _step(&a, &b, out), _step(&c, &d, later)
        ends[0] = _overlaps(a, b, out)
        cdef Py_ssize_t count = _overlaps(c, d, later) - self.scratch
        memcpy(ends[0], self.scratch, count * sizeof(Outage))
        ends[1] = ends[0] + count

    cdef Span sort(self, Outage* unsorted, Py_ssize_t total, Outage* out) noexcept nogil:
        """Sort outages by their starts into `out`, by buckets and then by insertion."""
        cdef Py_ssize_t* buckets = self.buckets
        cdef Py_ssize_t i, bucket, count = 2 * total, most = 0
        cdef double horizon = self.horizon, scale = count / horizon if horizon > 0 else 0
        # Count each bucket's outages, sum the counts into offsets, and deal the outages out.
        memset(buckets, 0, (count + 2) * sizeof(Py_ssize_t))
        for i in range(total):
            buckets[1 + <Py_ssize_t>(min(time_of(unsorted[i].start), horizon) * scale)] += 1
        for bucket in range(1, count + 2):
            most = max(most, buckets[bucket])
            buckets[bucket] += buckets[bucket - 1]
        for i in range(total):
            bucket = <Py_ssize_t>(min(time_of(unsorted[i].start), horizon) * scale)
            out[buckets[bucket]] = unsorted[i]
            buckets[bucket] += 1
        if most > CROWDED:
            i = 0
            for bucket in range(count + 1):
                if buckets[bucket] - i > CROWDED:
                    qsort(out + i, buckets[bucket] - i, sizeof(Outage), _compare)
                i = buckets[bucket]
        _insertion_sort(out, total)
        return Span(out, out + total)


cdef inline bint _precedes(const Outage* a, const Outage* b) noexcept nogil:
    # An instant is below 2**64 - 1, so this is the order of (start, cause) in one comparison.
    return a.start < b.start + (a.cause < b.cause)


cdef int _compare(const void* a, const void* b) noexcept nogil:
    return _precedes(<const Outage*>b, <const Outage*>a) - _precedes(
        <const Outage*>a, <const Outage*>b
    )


cdef inline void _insertion_sort(Outage* outages, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, place
    cdef Outage moved
    for i in range(1, count):
        if _precedes(&outages[i], &outages[i - 1]):
            moved, place = outages[i], i
            while place and _precedes(&moved, &outages[place - 1]):
                outages[place] = outages[place - 1]
                place -= 1
            outages[place] = moved


cdef inline Outage* _overlaps(Span a, Span b, Outage* out) noexcept nogil:
    """Write the periods in which both are down, and return the end of what was written."""
    while a.first < a.stop and b.first < b.stop:
        out = _step(&a, &b, out)
    return out


cdef inline Outage* _step(Span* a, Span* b, Outage* out) noexcept nogil:
    """Write the overlap of the two first outages, if any, and drop the one that ends first.

    Which list steps next is a coin toss, so that is done by masks and not by a branch.
    """
    # A list stays put if its outage ends after the other's starts. If both do, the two overlap.
    cdef size_t a_stays = _mask(b.first.start < a.first.end)
    cdef size_t b_stays = _mask(a.first.start < b.first.end)
    if a_stays & b_stays:
        out.start = max(a.first.start, b.first.start)
        out.cause = b.first.cause if _precedes(a.first, b.first) else a.first.cause
        out.end = min(a.first.end, b.first.end)
        out += 1
        a_stays = _mask(b.first.end < a.first.end)
        b_stays = ~a_stays
    a.first, b.first = _step_unless(a.first, a_stays), _step_unless(b.first, b_stays)
    return out


cdef inline size_t _mask(bint test) noexcept nogil:
    """Return all ones if the test holds, and otherwise 0."""
    return -<size_t>test


cdef inline const Outage* _step_unless(const Outage* outage, size_t mask) noexcept nogil:
    """Return the next outage, or the same one if the mask is all ones."""
    return <const Outage*>(<const char*>(outage + 1) + (mask & -sizeof(Outage)))


cdef inline Outage* _interleave(Span a, Span b, Outage* out) noexcept nogil:
    """Merge two lists in order of their starts, and return the end of what was written."""
    cdef Py_ssize_t from_a
    cdef const Outage* heads[2]
    while a.first < a.stop and b.first < b.stop:
        from_a = _precedes(a.first, b.first)
        heads[0], heads[1] = b.first, a.first
        out[0] = heads[from_a][0]
        out += 1
        a.first += from_a
        b.first += 1 - from_a
    if a.first == a.stop:
        a = b
    while a.first < a.stop:
        out[0] = a.first[0]
        out += 1
        a.first += 1
    return out


cdef inline Outage* _union(Span starts, Outage* out) noexcept nogil:
    """Write the periods in which any is down, from outages in order of their starts."""
    cdef Instant down_until = 0
    cdef const Outage* outage = starts.first
    while outage < starts.stop:
        # Always written, but kept only if it does not begin inside the last.
        out.start, out.cause = outage.start, outage.cause
        out += outage.start >= down_until
        down_until = max(down_until, outage.end)
        (out - 1).end = down_until
        outage += 1
    return out


cdef inline Outage* _at_least(
    Py_ssize_t fatal, Span starts, const Outage* ends, Outage* out
) noexcept nogil:
    """Write the periods in which `fatal` or more are down, from the sorted starts and ends.

    Start i leaves that many down just when end i + 1 - fatal is still to come, and the gate is then
    down at least until that end.
    """
    cdef Instant down_until = 0
    cdef const Outage* outage = starts.first + fatal - 1
    while outage < starts.stop:
        if outage.start < ends.end:
            if outage.start >= down_until:
                out[0] = outage[0]
                out += 1
            (out - 1).end = down_until = ends.end
        outage += 1
        ends += 1
    return out
