"""Likelihood-ratio intervals: the range of a quantity over all the parameters that fit well enough.

The region is explored a parameter at a time: the outer one, then b, then a, in which every quantity
of interest rises or falls steadily.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from relicore.fitting._maximum import Maximum
from relicore.fitting._profiles import OUTER, Peak, Slice, Surface

Quantity = Callable[[float, float, float], float]  # of a, b and the outer parameter
_HUGE = 1e300  # stands for infinity in SciPy's searches, which need finite values
_KEPT_SECTIONS = 12  # enough for the points of one scan, each of which holds a copy of the data
_CUT_SLACK = 1e-6  # a section at the very end of the region may be below the cut by this much
_DEEPEST = -1e3  # a height is clipped to this, so that minus infinity cannot upset a root search
_ROOT_TOLERANCE = 1e-11  # as a share of the bracket
_SCAN_POINTS = 9  # over the range of a parameter, to bracket the extreme of a quantity
_ANGLE_TOLERANCE = 1e-5  # at a smooth extreme, the error of the value is the square of this


class ConfidenceRegion:
    """All the parameters whose log-likelihood is within `drop` of the maximum, so above the cut."""

    def __init__(self, surface: Surface, top: Maximum, drop: float) -> None:
        self.surface, self.top, self.cut = surface, top, top.peak.value - drop
        self.slice_at = lru_cache(_KEPT_SECTIONS)(self._slice_at)
        self.outer_ends = cache(self._outer_end)

    def extreme(self, quantity: Quantity | int, sign: int) -> float:
        """Return a quantity's greatest value over the region, or with a sign of -1 its least.

        An integer stands for that one of a, b and the outer parameter.
        """
        if quantity == OUTER:
            return self.outer_ends(sign)

        def within(outer: float) -> float:
            part = self.slice_at(outer)
            if part.peak.value < self.cut - _CUT_SLACK:
                return -math.inf
            if isinstance(quantity, int):
                return sign * part.end(quantity, sign)
            return part.greatest(lambda a, b: sign * quantity(a, b, outer))

        if not self.surface.searches or self.surface.is_ridge:
            return sign * within(self.top.outer)
        return sign * _greatest(within, self.outer_ends(-1), self.outer_ends(1), self.top.outer)

    def _slice_at(self, outer: float) -> "_Section":
        likelihood = self.surface.at(outer)
        return _Section(likelihood, likelihood.peak(self.top.peak), self.cut)

    def _outer_end(self, sign: int) -> float:
        """Return the upper (sign 1) or lower (sign -1) limit of the outer parameter.

        If the profile has several peaks, the limits take in all that are high enough. Toward an
        open end the profile may fall below the cut and then rise without limit. That rise is left
        out.
        """
        inner = self.top.outer
        beyond = sorted(
            (sign * x, value) for x, value in self.top.profile if sign * (x - inner) > 0
        )
        high_enough = [place for place, (_, value) in enumerate(beyond) if value >= self.cut]
        if sign > 0 and not self.surface.is_closed:
            high_enough = [place for n, place in enumerate(high_enough) if place == n]
        outside = high_enough[-1] + 1 if high_enough else 0
        inner = sign * beyond[outside - 1][0] if outside else inner
        if outside == len(beyond):
            return inner
        return _crossing(
            lambda x: self.surface.at(x).peak(self.top.peak).value - self.cut,
            inner,
            sign * beyond[outside][0],
        )


class _Section:
    """The part of the region in which the outer parameter has one value."""

    def __init__(self, likelihood: Slice, peak: Peak, cut: float) -> None:
        self.likelihood, self.peak, self.cut, self.family = (
            likelihood,
            peak,
            cut,
            likelihood.surface.family,
        )
        self.end, self.ends_of_a = cache(self._end), cache(self._ends_of_a)

    def _end(self, axis: int, sign: int) -> float:
        """Return a limit of a or b. It is infinite if the profile never falls to the cut."""
        held = list(self.likelihood.surface.held)

        def height(x: float) -> float:
            held[axis] = x
            return self.likelihood.holding(held[0], held[1], self.peak).value - self.cut

        return self._walk(height, self.peak, axis, sign)

    def _walk(self, height: Callable[[float], float], peak: Peak, axis: int, sign: int) -> float:
        """Go out from a peak in doubling steps until `height` is negative, and return its root."""
        inner, reach = float(peak[axis]), self.family.reach(axis)  # type: ignore[arg-type]
        if not self.likelihood.free[axis] or peak.value <= self.cut:
            return inner
        variance = peak.covariance[2 * axis] if peak.covariance else 1.0
        # The first step goes a little past where a parabola would meet the cut.
        step = min(1.1 * math.sqrt(2 * (peak.value - self.cut) * variance), 2.0) + 1e-13
        while sign * inner < reach:
            trial = sign * min(sign * inner + step, reach)
            if height(trial) < 0:
                return _crossing(height, inner, trial)
            inner, step = trial, 2 * step
        return sign * math.inf

    def _ends_of_a(self, b: float) -> tuple[float, float]:
        """Return the least and the greatest a in the section, for this b."""
        peak = self.likelihood.holding(self.likelihood.surface.held[0], b, self.peak)
        peak = peak._replace(a=self._clipped(peak.a, 0))
        low, high = (
            self._clipped(
                self._walk(lambda a: self.likelihood.value_at(a, b) - self.cut, peak, 0, sign), 0
            )
            for sign in (-1, 1)
        )
        return low, high

    def _clipped(self, x: float, axis: int) -> float:
        return max(-self.family.reach(axis), min(x, self.family.reach(axis)))

    def greatest(self, quantity: Callable[[float, float], float]) -> float:
        """Maximise a quantity that is monotone in a, and so is greatest on the section's edge."""

        def at(b: float) -> float:
            return max(quantity(a, b) for a in self.ends_of_a(b))

        if not self.likelihood.free[1]:
            return at(self.peak.b)
        low, high = (self._clipped(self.end(1, sign), 1) for sign in (-1, 1))
        return _greatest(at, low, high, self._clipped(self.peak.b, 1))


def _crossing(height: Callable[[float], float], inside: float, outside: float) -> float:
    """Find where `height` is 0, between a point inside the region and one outside it."""

    def bounded(x: float) -> float:
        return max(height(x), _DEEPEST)

    if bounded(inside) <= 0 or bounded(outside) >= 0:  # by rounding
        return inside if bounded(inside) <= 0 else outside
    tolerance = _ROOT_TOLERANCE * abs(outside - inside)
    return float(brentq(bounded, inside, outside, xtol=tolerance, disp=False))


def _greatest(function: Callable[[float], float], low: float, high: float, centre: float) -> float:
    """Maximise a function from `low` to `high`, by a scan that includes `centre`, then a search.

    A region's width vanishes like a square root at each end. Writing x as a sine makes that smooth.
    """

    def at(angle: float) -> float:
        x = min(max((low + high) / 2 + (high - low) / 2 * math.sin(angle), low), high)
        return max(-_HUGE, min(function(x), _HUGE))

    own = math.asin(min(max((2 * centre - low - high) / (high - low), -1), 1)) if high > low else 0
    angles = np.unique([*np.linspace(-math.pi / 2, math.pi / 2, _SCAN_POINTS), own])
    values = list(map(at, angles))
    best = int(np.argmax(values))
    if abs(values[best]) == _HUGE:
        return values[best] * math.inf
    bounds = angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)]
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda x: -at(x), bounds=bounds, options={"xatol": _ANGLE_TOLERANCE}
        )
    return max(values[best], -float(found.fun))
