"""Searches a range of options for the least of a linear function, on a curve in logarithmic time.

ln r is concave in ln q, so only the cost can make the function dip below a chord. A bound on the
cost's second derivative limits the dip, and most of a range is ruled out by its two ends.
"""

cimport cython

import numpy as np

cdef enum:
    SHORT = 6  # a range that is quicker to scan

cdef struct Found:
    int32_t option
    double worth


@cython.final
cdef class Menu:
    def __init__(self, options, failed, working, is_curve, bends):
        self.options, self.failed, self.working, self.is_curve = options, failed, working, is_curve
        self.width = options.shape[1]
        self.resources = self.width - USES
        self.costs = options[:, USES].copy()
        self.bends = _heap_of_maxima(bends)

    cdef void weigh(self, int32_t low, int32_t high, const double* shares) noexcept nogil:
        cdef int32_t option
        if self.resources > 1:
            self.visits += (high - low + 1) * self.resources
            for option in range(low, high + 1):
                self.costs[option] = cost_of(self, &self.options[option, 0], shares)

    cdef int32_t best(self, Py_ssize_t choice, int32_t low, int32_t high, Weights w) noexcept nogil:
        cdef double first = worth(self, low, w), last = worth(self, high, w)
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
        """Moves a blend toward the best option, against a spring that holds its ln q.

        At rest the spring's pull tilts the worth so that the blend's options are the best.
        """
        cdef double start = blend[LOG_FAILED], goal = self.options[best, LOG_FAILED]
        cdef double pull, span, rest = goal
        cdef int32_t near, middle
        cdef Weights tilted = w
        tilted.log_failed += stiffness * (goal - start)
        low, high = (best, high) if goal > start else (low, best)
        near = best if low == high else self.best(choice, low, high, tilted)
        while near != best:
            goal = self.options[best, LOG_FAILED]
            span = goal - self.options[near, LOG_FAILED]
            if span == 0:
                break
            pull = (worth(self, near, w) - worth(self, best, w)) / span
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
        """The new end of a range that drops what is worth more than `most`, as `inner` is not."""
        cdef int32_t inward = 1 if end < inner else -1, first = end
        if not self.is_curve[choice]:
            while end != inner and worth(self, end, w) > most:
                end += inward
            return end
        if end != inner and worth(self, end, w) > most:
            end = _first_within(self, end, inner, &w, most)
        return end if end == first else end - inward  # the line from there is partly within

    cdef int32_t reaching(self, int32_t low, int32_t high, double log_failed) noexcept nogil:
        """The first option that is as reliable as this, or else the last."""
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
        """The blend of two options that has this reliability, or else the nearer of them."""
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
        cdef int32_t option = self.reaching(low, high, log_failed)
        self.mix(option, max(option - 1, low), log_failed, out)


def _heap_of_maxima(values):
    size = 1 << (len(values) - 1).bit_length()
    heap = np.zeros(2 * size)
    heap[size:size + len(values)] = values
    while size > 1:
        heap[size // 2:size] = np.maximum(heap[size:2 * size:2], heap[size + 1:2 * size:2])
        size //= 2
    return heap


cdef inline double _floor(
    Menu menu, int32_t low, int32_t high, double first, double last, const Weights* w,
    int32_t* middle,
) noexcept nogil:
    """No option between the two is worth less. `middle` cuts them where the heap does."""
    cdef size_t differing = (low + 1) ^ (high - 1), level = 0
    while differing >> level:
        level += 1
    middle[0] = (high - 1) >> (level - 1) << (level - 1) if level else low + 1
    cdef double span = menu.options[low, LOG_FAILED] - menu.options[high, LOG_FAILED]
    cdef double bend = menu.bends[(menu.bends.shape[0] // 2 + low + 1) >> level]
    cdef double sag = 0.5 * w.cost * bend * span * span, rise = last - first
    menu.visits += 6
    if sag <= abs(rise):
        return min(first, last)
    return first - (sag - rise) / (4 * sag) * (sag - rise)


cdef inline void _scan(
    Menu menu, int32_t low, int32_t high, const Weights* w, Found* found
) noexcept nogil:
    cdef int32_t option
    cdef double value
    menu.visits += high - low
    for option in range(low + 1, high):
        value = worth(menu, option, w[0])
        if value < found.worth:
            found[0] = Found(option, value)


cdef void _descend(
    Menu menu, int32_t low, int32_t high, double first, double last, const Weights* w, Found* found
) noexcept nogil:
    cdef int32_t middle
    if high - low <= SHORT:
        _scan(menu, low, high, w, found)
        return
    if _floor(menu, low, high, first, last, w, &middle) >= found.worth:
        return
    cdef double value = worth(menu, middle, w[0])
    if value < found.worth:
        found[0] = Found(middle, value)
    if first <= last:
        _descend(menu, low, middle, first, value, w, found)
    _descend(menu, middle, high, value, last, w, found)
    if first > last:
        _descend(menu, low, middle, first, value, w, found)


cdef int32_t _first_within(
    Menu menu, int32_t start, int32_t stop, const Weights* w, double most
) noexcept nogil:
    """Going either way, the first option after `start` that is worth at most so much, or `stop`."""
    cdef int32_t middle, found, low = min(start, stop), high = max(start, stop)
    if high - low < 2:
        return stop
    if _floor(menu, low, high, worth(menu, low, w[0]), worth(menu, high, w[0]), w, &middle) > most:
        return stop
    found = _first_within(menu, start, middle, w, most)
    if found != middle or worth(menu, middle, w[0]) <= most:
        return found
    return _first_within(menu, middle, stop, w, most)
