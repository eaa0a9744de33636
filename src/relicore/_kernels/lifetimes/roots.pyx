"""Two root finders. Each keeps the root within a bracket, so neither can diverge.

Both interpolate while the function looks smooth, and bisect when it does not. The *residual* of a
point is how far the function there is from the level that is sought: it is negative at the low end
of a bracket, and positive at the high end.

`narrow_bracket` serves the policies, whose functions are costly, and stops at a relative tolerance.
`first_reaching` gives the quantiles of a law, and goes on to the last bit.
"""

from libc.math cimport INFINITY, NAN, fabs, isnan, log
from libc.stdint cimport uint64_t

from relicore._kernels.common.bits cimport from_bits, to_bits

# The relative width at which a bracket counts as a root. In a narrower one, rounding would decide
# the sign of the residual.
cdef double ROOT_TOLERANCE = 2e-13


cdef int narrow_bracket(
    Evaluator evaluate, void* owner, Point* low, Point* high, double level
) except -1 nogil:
    """Close `low` and `high` in on the place where the value rises through `level`.

    If `level` is NaN, the root of the slope is sought instead. The method is that of Chandrupatla
    (1997): inverse quadratic interpolation where that is safe, and otherwise bisection. It returns
    false if the function gave NaN.
    """
    # The bracket runs from `new` to `other`, and `old` is the point that left it last. Their
    # residuals are a, b and c.
    cdef Point new = low[0], other = high[0], old
    cdef double a = _residual(low, level), b = _residual(high, level), c, residual, least
    cdef double share = a / (a - b) if b - a < INFINITY else 0.5
    while high.x - low.x > ROOT_TOLERANCE * high.x and a != 0:
        # A trial keeps a part of the tolerance from each end, so that the far end moves in too.
        least = 0.4 * ROOT_TOLERANCE * high.x / (high.x - low.x)
        old = new
        evaluate(owner, new.x + min(max(share, least), 1 - least) * (other.x - new.x), &new)
        residual = _residual(&new, level)
        if isnan(residual):
            return False
        if (residual > 0) == (a > 0):
            c = a
        else:
            old, other, c, b = other, old, b, a
        a = residual
        low[0], high[0] = (other, new) if a > 0 else (new, other)
        share = _next_share(new.x, other.x, old.x, a, b, c)
    if a == 0 and isnan(level):
        high[0] = low[0]
    return True


cdef inline double _residual(const Point* point, double level) noexcept nogil:
    return point.slope if isnan(level) else point.value - level


cdef inline double _next_share(
    double new, double other, double old, double a, double b, double c
) noexcept nogil:
    """Return how far across the bracket the next trial lies, starting from the newest point."""
    cdef double place = (new - other) / (old - other), rise = (a - b) / (c - b)
    # This is Chandrupatla's test that the inverse parabola through the three points is monotone.
    if not (rise * rise < place and (1 - rise) * (1 - rise) < 1 - place and fabs(c) < INFINITY):
        return 0.5
    return a / (b - a) * (c / (b - c)) + (old - new) / (other - new) * (a / (c - a)) * (b / (c - b))


cdef double first_reaching(const Law* law, double level, double low, double high) noexcept nogil:
    """Return the least t from `low` to `high` at which the cumulative hazard H reaches `level`.

    It is for a law with no formula for its inverse. The method is false position (Anderson and
    Bjorck 1973) on log(H) against the bits of t. Those bits, read as an integer, grow like log(t),
    so the curve is nearly a straight line. Whenever three steps have not halved the bracket a
    bisection does, so jumps and flat stretches end on the right double too.
    """
    cdef uint64_t[2] ends = [to_bits(low), to_bits(high)]
    cdef double[2] residuals = [_log_residual(law, level, low), _log_residual(law, level, high)]
    cdef uint64_t trial, width, earlier_width = ends[1] - ends[0]
    cdef double residual, share, shrink
    cdef int side, last_side = -1, steps = 0
    if residuals[0] >= 0:
        return low
    while ends[1] - ends[0] > 1:
        width = ends[1] - ends[0]
        share = residuals[0] / (residuals[0] - residuals[1])
        steps += 1
        if not 0 < share <= 1 or (steps % 4 == 0 and width > earlier_width // 2):
            share = 0.5
        if steps % 4 == 0:
            earlier_width = width
        trial = ends[0] + max(<uint64_t>1, min(<uint64_t>(share * width), width - 1))
        residual = _log_residual(law, level, from_bits(trial))
        if isnan(residual):
            return NAN
        side = residual >= 0
        if side == last_side:
            # The other end is stuck, so its residual is scaled down to draw the next trial to it.
            shrink = 1 - residual / residuals[side]
            residuals[1 - side] *= shrink if shrink > 0 else 0.5
        ends[side], residuals[side], last_side = trial, residual, side
    return from_bits(ends[1])


cdef inline double _log_residual(const Law* law, double level, double t) noexcept nogil:
    return log(law.family.cumulative_hazard(law, t) / level)
