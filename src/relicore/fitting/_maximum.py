"""The maximum of a surface, with its covariance."""

import math
from typing import Any, NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.fitting._differences import by_differences
from relicore.fitting._profiles import NoMaximumError, Peak, Surface

_LEVEL = 1e-9  # a difference in log-likelihood that may be just rounding


class Maximum(NamedTuple):
    peak: Peak
    outer: float
    covariance: Array  # of a, b and the outer parameter, with zeros for any that is held
    is_regular: bool = True  # the outer parameter, if it was estimated, is in the covariance
    profile: tuple[tuple[float, float], ...] = ()  # values of the outer parameter, and the peaks'


def maximum(surface: Surface) -> Maximum:
    if not surface.searches:
        outer = surface.fixed.get(surface.outer or "", 0.0)
        peak = _checked(surface, surface.at(outer).peak())
        return Maximum(peak, outer, conditional(peak))
    grid, peaks = _profile(surface)
    tops = [_refined(surface, grid, peaks, place) for place in _local_maxima(surface, peaks)]
    if not tops:
        _checked(surface, peaks[0])
        raise NoMaximumError(
            f"the likelihood has no finite maximum: it keeps rising as the {surface.outer} runs "
            f"toward {surface.outer_at(grid[-1] - 50):.12g}; fix the {surface.outer}"
        )
    best = max(tops, key=lambda top: top.peak.value)
    _checked(surface, best.peak)
    profile = tuple((surface.outer_at(y), peak.value) for y, peak in zip(grid, peaks, strict=True))
    return best._replace(profile=profile)


def _checked(surface: Surface, peak: Peak) -> Peak:
    family, point = surface.family, (peak.a, peak.b)
    axes = [axis for axis in range(len(family.coordinates)) if surface.free[axis]]
    if peak.covariance and all(abs(point[axis]) <= family.reach(axis) for axis in axes):
        return peak
    if not axes:
        raise NoMaximumError("the data are impossible under the fixed parameters")
    values = family.values(*point)
    reached = ", ".join(
        f"{family.coordinates[n]} = {values[family.coordinates[n]]:.3g}" for n in axes
    )
    raise NoMaximumError(
        f"the {family.name} likelihood has no finite maximum that a law can have: it is flat, or "
        f"still rising, at {reached}; fix a parameter, or try another family"
    )


def conditional(peak: Peak) -> Array:
    aa, ab, bb = peak.covariance or (0, 0, 0)
    return np.array([[aa, ab, 0], [ab, bb, 0], [0, 0, 0]], dtype=float)


def _profile(surface: Surface) -> tuple[list[float], list[Peak]]:
    grid, peaks = surface.grid().tolist(), list[Peak]()
    for y in grid:
        near = peaks[-1] if peaks and peaks[-1].covariance else None
        peaks.append(surface.at(surface.outer_at(y)).peak(near))
        if len(peaks) > 2 and surface.only_rises_after(peaks[-2]):
            break
    return grid[: len(peaks)], peaks


def _local_maxima(surface: Surface, peaks: list[Peak]) -> list[int]:
    """A top counts only if the profile really falls after it, or may end there."""
    values = np.array([peak.value for peak in peaks])
    if len(values) == 1:
        return [0]
    lowest_after = np.minimum.accumulate(values[::-1])[::-1]
    falls = surface.is_closed | (lowest_after < values - _LEVEL - 1e-13 * np.abs(values))
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    places = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & falls)
    tops = sorted(places.tolist(), key=lambda place: -values[place])[:3]
    # Between points of the grid, a top rises by less than it falls to its neighbours.
    drops = [values[place] - values[max(place - 1, 0) : place + 2].min() for place in tops]
    return [
        n for n, drop in zip(tops, drops, strict=True) if values[n] + 2 * drop + 1 > values[tops[0]]
    ]


def _refined(surface: Surface, grid: list[float], peaks: list[Peak], place: int) -> Maximum:
    near = peaks[place]
    for end in (0, len(grid) - 1) if surface.is_closed else (0,):
        if (
            abs(place - end) <= 3
            and peaks[end].value >= near.value - _LEVEL * (place != end) * 1e-3
        ):
            return Maximum(peaks[end], surface.outer_at(grid[end]), conditional(peaks[end]), False)

    def peak_at(y: float) -> Peak:
        return surface.at(surface.outer_at(y)).peak(near)

    low, high = sorted([grid[place - 1], grid[place + 1]])
    # Far from its bracket the parameter may have no meaning.
    profile = by_differences(
        lambda y, _: peak_at(y).value if low - 0.1 < y < high + 0.1 else -math.inf,
        (True, False),
        100 + abs(near.value),
    )
    y, _, _, found = (
        (0, 0, 0, None) if surface.is_ridge else profile.maximise(grid[place], 0, True, False)
    )
    if found is None or not low <= y <= high:  # it has a corner, or is all but flat
        from scipy.optimize import minimize_scalar

        options: Any = {"xatol": 1e-11}
        y = minimize_scalar(lambda y: -peak_at(y).value, bounds=(low, high), options=options).x
        peak = peak_at(y)
        return Maximum(peak, surface.outer_at(y), conditional(peak), False)
    # The other parameters follow the outer one, and so take on its variance.
    peak, before, after = (peak_at(y + step) for step in (0, -1e-4, 1e-4))
    moved = surface.outer_at(y + 1e-4) - surface.outer_at(y - 1e-4)
    slopes = np.array([after.a - before.a, after.b - before.b, moved]) / 2e-4
    return Maximum(
        peak, surface.outer_at(y), conditional(peak) + found[0] * np.outer(slopes, slopes)
    )
