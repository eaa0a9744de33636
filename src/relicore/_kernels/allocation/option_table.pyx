"""Searches a range of options for the one whose term in the Lagrangian is least.

A catalogue is simply scanned. A curve may have many thousands of options, and is searched by
halving. Since ln r is concave in ln q, only the cost can make the Lagrangian dip below the chord
between two options. A bound on the cost's second derivative limits that dip, so most of a range is
ruled out by its two ends, and a search usually takes logarithmic time.
"""

cimport cython

import numpy as np

cdef enum:
    SHORT = 6  # a range that is quicker to scan

cdef struct Found:  # the best option so far
    int32_t option
    double lagrangian


@cython.final
cdef class OptionTable:
    def __init__(self, options, failed, working, is_curve, curvatures):
        self.options, self.failed, self.working, self.is_curve = options, failed, working, is_curve
        self.width = options.shape[1]
        self.resources = self.width - USES
        self.costs = options[:, USES].copy()
        self.curvatures = _tree_of_maxima(curvatures)

    cdef void weigh(self, int32_t low, int32_t high, const double* shares) noexcept nogil:
        """Set the cost of each option in a range from these shares of the resources."""
        cdef int32_t option
        if self.resources > 1:
            self.visits += (high - low + 1) * self.resources
            for option in range(low, high + 1):
                self.costs[option] = cost_of(self, &self.options[option, 0], shares)

    cdef int32_t best(self, Py_ssize_t choice, int32_t low, int32_t high, Weights w) noexcept nogil:
        """Return the option in the range whose Lagrangian is least."""
        cdef double first = lagrangian(self, low, w), last = lagrangian(self, high, w)
        cdef Found found = Found(low, first) if first <= last else Found(high, last)
        self.visits += 2
        if self.is_curve[choice]:
            _descend(self, low, high, first, last, &w, &found)
        else:
            _scan(self, low, high, &w, &found)
        return found.option

    cdef void approach(
        self, Py_ssize_t choice, int32_t low, int32_t high, int32_t best, Weights w,
        double stiffness, double* blend,
    ) noexcept nogil:
        """Move a blend toward the best option, by a proximal step.

        The step minimises the Lagrangian plus stiffness/2 times the squared change in ln q, as if a
        spring held the blend. At the minimum, the spring's pull tilts the Lagrangian so that the
        two options in the blend are equally the best.
        """
        cdef double start = blend[LOG_FAILED], goal = self.options[best, LOG_FAILED]
        cdef double pull, span, rest = goal
        cdef int32_t near, middle
        cdef Weights tilted = w
        tilted.log_failed += stiffness * (goal - start)
        low, high = (best, high) if goal > start else (low, best)
        near = best if low == high else self.best(choice, low, high, tilted)
        # The answer lies between `near` and `best`. Tilt until those two tie, and if some option
        # between them is then better still, let it replace one of them.
        while near != best:
            goal = self.options[best, LOG_FAILED]
            span = goal - self.options[near, LOG_FAILED]
            if span == 0:
                break
            pull = (lagrangian(self, near, w) - lagrangian(self, best, w)) / span
            rest, tilted.log_failed = start + pull / stiffness, w.log_failed + pull
            low, high = min(near, best), max(near, best)
            middle = low if high - low < 2 else self.best(choice, low, high, tilted)
            if middle == low or middle == high:
                break
            if (rest - self.options[middle, LOG_FAILED]) * span > 0:
                near = middle
            else:
                best = middle
        self.mix(best, near, rest, blend)

    cdef int32_t outermost(
        self, Py_ssize_t choice, int32_t end, int32_t inner, Weights w, double most
    ) noexcept nogil:
        """Move one end of a range inward, past the options whose Lagrangian is above `most`.

        It stops at `inner` at the latest, which must not be above it.
        """
        cdef int32_t inward = 1 if end < inner else -1, first = end
        if not self.is_curve[choice]:
            while end != inner and lagrangian(self, end, w) > most:
                end += inward
            return end
        if end != inner and lagrangian(self, end, w) > most:
            end = _first_within(self, end, inner, &w, most)
        return end if end == first else end - inward  # the line from there is partly within

    cdef int32_t reaching(self, int32_t low, int32_t high, double log_failed) noexcept nogil:
        """Return the first option that is at least this reliable, or else the last."""
        cdef int32_t middle
        while low < high:
            middle = (low + high) // 2
            if self.options[middle, LOG_FAILED] > log_failed:
                low = middle + 1
            else:
                high = middle
            self.visits += 2
        return low

    cdef void mix(
        self, int32_t first, int32_t second, double log_failed, double* out
    ) noexcept nogil:
        """Write the blend of two options that has this ln q, or else the nearer of the two."""
        cdef const double* a = &self.options[first, 0]
        cdef const double* b = &self.options[second, 0]
        cdef double span = b[LOG_FAILED] - a[LOG_FAILED], share = 0
        cdef Py_ssize_t k
        if span != 0:
            share = max(0.0, min((log_failed - a[LOG_FAILED]) / span, 1.0))
        for k in range(self.width):
            out[k] = (1 - share) * a[k] + share * b[k]

    cdef void interpolate(
        self, int32_t low, int32_t high, double log_failed, double* out
    ) noexcept nogil:
        """Write the blend of two neighbouring options in the range that has this ln q."""
        cdef int32_t option = self.reaching(low, high, log_failed)
        self.mix(option, max(option - 1, low), log_failed, out)


def _tree_of_maxima(values):
    """Return a tree whose leaves are the values, and whose entry i is the greater of 2i and 2i+1.
    """
    size = 1 << (len(values) - 1).bit_length()
    tree = np.zeros(2 * size)
    tree[size:size + len(values)] = values
    while size > 1:
        tree[size // 2:size] = np.maximum(tree[size:2 * size:2], tree[size + 1:2 * size:2])
        size //= 2
    return tree


cdef inline double _lower_bound(
    OptionTable table, int32_t low, int32_t high, double first, double last, const Weights* w,
    int32_t* middle,
) noexcept nogil:
    """Bound the Lagrangian between two options, at which it is `first` and `last`.

    It also sets `middle`, which splits the range where the tree of curvatures does.
    """
    # The highest bit in which the inner options differ gives the lowest entry that covers them.
    cdef size_t differing = (low + 1) ^ (high - 1), level = 0
    while differing >> level:
        level += 1
    middle[0] = (high - 1) >> (level - 1) << (level - 1) if level else low + 1
    cdef double span = table.options[low, LOG_FAILED] - table.options[high, LOG_FAILED]
    cdef double curvature = table.curvatures[(table.curvatures.shape[0] // 2 + low + 1) >> level]
    cdef double sag = 0.5 * w.cost * curvature * span * span, rise = last - first
    table.visits += 6
    # The bound is the least value of the parabola through both ends with that curvature.
    if sag <= abs(rise):
        return min(first, last)
    return first - (sag - rise) / (4 * sag) * (sag - rise)


cdef inline void _scan(
    OptionTable table, int32_t low, int32_t high, const Weights* w, Found* found
) noexcept nogil:
    cdef int32_t option
    cdef double value
    table.visits += high - low
    for option in range(low + 1, high):
        value = lagrangian(table, option, w[0])
        if value < found.lagrangian:
            found[0] = Found(option, value)


cdef void _descend(
    OptionTable table, int32_t low, int32_t high, double first, double last, const Weights* w,
    Found* found,
) noexcept nogil:
    """Improve `found` from the options between two, searching the more promising half first."""
    cdef int32_t middle
    if high - low <= SHORT:
        _scan(table, low, high, w, found)
        return
    if _lower_bound(table, low, high, first, last, w, &middle) >= found.lagrangian:
        return
    cdef double value = lagrangian(table, middle, w[0])
    if value < found.lagrangian:
        found[0] = Found(middle, value)
    if first <= last:
        _descend(table, low, middle, first, value, w, found)
    _descend(table, middle, high, value, last, w, found)
    if first > last:
        _descend(table, low, middle, first, value, w, found)


cdef int32_t _first_within(
    OptionTable table, int32_t start, int32_t stop, const Weights* w, double most
) noexcept nogil:
    """Return the first option after `start` whose Lagrangian is at most `most`, or else `stop`.

    It may go in either direction.
    """
    cdef int32_t middle, found, low = min(start, stop), high = max(start, stop)
    if high - low < 2:
        return stop
    cdef double first = lagrangian(table, low, w[0]), last = lagrangian(table, high, w[0])
    if _lower_bound(table, low, high, first, last, w, &middle) > most:
        return stop
    found = _first_within(table, start, middle, w, most)
    if found != middle or lagrangian(table, middle, w[0]) <= most:
        return found
    return _first_within(table, middle, stop, w, most)
