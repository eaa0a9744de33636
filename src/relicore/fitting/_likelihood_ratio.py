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
from relicore.fitting._profiles import Peak, Slice, Surface

Quantity = Callable[[float, float, float], float]  # of a, b and the outer parameter
_HUGE = 1e300


class Region:
    def __init__(self, surface: Surface, top: Maximum, drop: float) -> None:
        self.surface, self.top, self.cut = surface, top, top.peak.value - drop
        self.slice_at = lru_cache(12)(self._slice_at)
        self.outer_ends = cache(self._outer_end)

    def extreme(self, quantity: Quantity | int, sign: int) -> float:
        """The greatest value, or with a sign of -1 the least. A number stands for a coordinate."""
        if quantity == 2:
            return self.outer_ends(sign)

        def within(outer: float) -> float:
            part = self.slice_at(outer)
            if part.peak.value < self.cut - 1e-6:
                return -math.inf
            if isinstance(quantity, int):
                return sign * part.end(quantity, sign)
            return part.greatest(lambda a, b: sign * quantity(a, b, outer))

        if not self.surface.searches or self.surface.is_ridge:
            return sign * within(self.top.outer)
        return sign * _greatest(within, self.outer_ends(-1), self.outer_ends(1), self.top.outer)

    def _slice_at(self, outer: float) -> "_Part":
        whole = self.surface.at(outer)
        return _Part(whole, whole.peak(self.top.peak), self.cut)

    def _outer_end(self, sign: int) -> float:
        """If the profile has several peaks, this takes in all that are high enough.

        Toward an open end it may fall below the cut and then rise without limit. That is left out.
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


class _Part:
    """The region within one slice."""

    def __init__(self, whole: Slice, peak: Peak, cut: float) -> None:
        self.whole, self.peak, self.cut, self.family = whole, peak, cut, whole.surface.family
        self.end, self.ends_of_a = cache(self._end), cache(self._ends_of_a)

    def _end(self, axis: int, sign: int) -> float:
        """Of a coordinate's own interval. It is infinite if the profile never falls to the cut."""
        held = list(self.whole.surface.held)

        def height(x: float) -> float:
            held[axis] = x
            return self.whole.holding(held[0], held[1], self.peak).value - self.cut

        return self._walk(height, self.peak, axis, sign)

    def _walk(self, height: Callable[[float], float], peak: Peak, axis: int, sign: int) -> float:
        inner, reach = float(peak[axis]), self.family.reach(axis)  # type: ignore[arg-type]
        if not self.whole.free[axis] or peak.value <= self.cut:
            return inner
        variance = peak.covariance[2 * axis] if peak.covariance else 1.0
        step = min(1.1 * math.sqrt(2 * (peak.value - self.cut) * variance), 2.0) + 1e-13
        while sign * inner < reach:
            trial = sign * min(sign * inner + step, reach)
            if height(trial) < 0:
                return _crossing(height, inner, trial)
            inner, step = trial, 2 * step
        return sign * math.inf

    def _ends_of_a(self, b: float) -> tuple[float, float]:
        peak = self.whole.holding(self.whole.surface.held[0], b, self.peak)
        peak = peak._replace(a=self._clipped(peak.a, 0))
        low, high = (
            self._clipped(
                self._walk(lambda a: self.whole.value_at(a, b) - self.cut, peak, 0, sign), 0
            )
            for sign in (-1, 1)
        )
        return low, high

    def _clipped(self, x: float, axis: int) -> float:
        return max(-self.family.reach(axis), min(x, self.family.reach(axis)))

    def greatest(self, quantity: Callable[[float, float], float]) -> float:
        def at(b: float) -> float:
            return max(quantity(a, b) for a in self.ends_of_a(b))

        if not self.whole.free[1]:
            return at(self.peak.b)
        low, high = (self._clipped(self.end(1, sign), 1) for sign in (-1, 1))
        return _greatest(at, low, high, self._clipped(self.peak.b, 1))


def _crossing(height: Callable[[float], float], inside: float, outside: float) -> float:
    def bounded(x: float) -> float:
        return max(height(x), -1e3)

    if bounded(inside) <= 0 or bounded(outside) >= 0:  # by rounding
        return inside if bounded(inside) <= 0 else outside
    return float(brentq(bounded, inside, outside, xtol=1e-11 * abs(outside - inside), disp=False))


def _greatest(function: Callable[[float], float], low: float, high: float, centre: float) -> float:
    """A region's width vanishes as a square root at each end, which the sine makes smooth."""

    def at(angle: float) -> float:
        x = min(max((low + high) / 2 + (high - low) / 2 * math.sin(angle), low), high)
        return max(-_HUGE, min(function(x), _HUGE))

    own = math.asin(min(max((2 * centre - low - high) / (high - low), -1), 1)) if high > low else 0
    angles = np.unique([*np.linspace(-math.pi / 2, math.pi / 2, 9), own])
    values = list(map(at, angles))
    best = int(np.argmax(values))
    if abs(values[best]) == _HUGE:
        return values[best] * math.inf
    bounds = angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)]
    with np.errstate(all="ignore"):
        found = minimize_scalar(lambda x: -at(x), bounds=bounds, options={"xatol": 1e-5})
    return max(values[best], -float(found.fun))
