"""Finds the maximum of a likelihood surface, and the covariance of the estimates.

With no outer parameter, that is one run of Newton's method. Otherwise the *profile*, which is the
greatest log-likelihood at each value of the outer parameter, may have several peaks. It is scanned
on a grid, and the highest peaks are refined.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.fitting._differences import by_differences
from relicore.fitting._profiles import NoMaximumError, Peak, Surface

# A difference in log-likelihood may be just rounding if it is within the sum of these two, the
# second being relative.
_ROUNDING, _RELATIVE_ROUNDING = 1e-9, 1e-13
_MOST_PEAKS = 3  # of the profile that are refined
_NEAR_BOUND = 3  # a peak within so many grid points of a bound, and no higher, is that bound
_BOUND_TIE = _ROUNDING * 1e-3  # how much higher than the bound such a peak may be
_BRACKET_MARGIN = 0.1  # in y, which leaves room for the differences at the ends of a bracket
_CORNER_TOLERANCE = 1e-11  # in y; at a corner the value changes in proportion to the error
_SLOPE_STEP = 1e-4  # in y, for the slopes of a and b along the profile


class Maximum(NamedTuple):
    """The highest point of a surface, with what intervals need to know about it."""

    peak: Peak
    outer: float
    covariance: Array  # of a, b and the outer parameter, with zeros for any that is held
    is_regular: bool = True  # the outer parameter, if it was estimated, is in the covariance
    profile: tuple[tuple[float, float], ...] = ()  # pairs of the outer parameter and the profile


def find_maximum(surface: Surface) -> Maximum:
    """Maximise the likelihood over every free parameter, or raise `NoMaximumError`."""
    if not surface.searches:
        outer = surface.fixed.get(surface.outer or "", 0.0)
        peak = _checked(surface, surface.at(outer).peak())
        return Maximum(peak, outer, conditional_covariance(peak))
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
    """Return the peak if it is a true maximum within the family's range, and otherwise raise."""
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


def conditional_covariance(peak: Peak) -> Array:
    """Return the covariance of a, b and the outer parameter, with the last taken as known."""
    aa, ab, bb = peak.covariance or (0, 0, 0)
    return np.array([[aa, ab, 0], [ab, bb, 0], [0, 0, 0]], dtype=float)


def _profile(surface: Surface) -> tuple[list[float], list[Peak]]:
    """Scan the grid, starting each fit from the one before. Return the grid and the peaks."""
    grid, peaks = surface.grid().tolist(), list[Peak]()
    for y in grid:
        near = peaks[-1] if peaks and peaks[-1].covariance else None
        peaks.append(surface.at(surface.outer_at(y)).peak(near))
        if len(peaks) > 2 and surface.only_rises_after(peaks[-2]):
            break
    return grid[: len(peaks)], peaks


def _local_maxima(surface: Surface, peaks: list[Peak]) -> list[int]:
    """Return the places in the grid that are worth refining.

    A place counts only if the profile really falls after it, or if the range may end there.
    """
    values = np.array([peak.value for peak in peaks])
    if len(values) == 1:
        return [0]
    lowest_after = np.minimum.accumulate(values[::-1])[::-1]
    falls = surface.is_closed | (
        lowest_after < values - _ROUNDING - _RELATIVE_ROUNDING * np.abs(values)
    )
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    places = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & falls)
    tops = sorted(places.tolist(), key=lambda place: -values[place])[:_MOST_PEAKS]
    # Between points of the grid, a top rises by less than it falls to its neighbours.
    drops = [values[place] - values[max(place - 1, 0) : place + 2].min() for place in tops]
    return [
        n for n, drop in zip(tops, drops, strict=True) if values[n] + 2 * drop + 1 > values[tops[0]]
    ]


def _refined(surface: Surface, grid: list[float], peaks: list[Peak], place: int) -> Maximum:
    """Find the maximum near one place in the grid. It may be a bound of the outer parameter."""
    near = peaks[place]
    for end in (0, len(grid) - 1) if surface.is_closed else (0,):
        if abs(place - end) <= _NEAR_BOUND and peaks[end].value >= near.value - _BOUND_TIE * (
            place != end
        ):
            return Maximum(
                peaks[end], surface.outer_at(grid[end]), conditional_covariance(peaks[end]), False
            )

    def peak_at(y: float) -> Peak:
        return surface.at(surface.outer_at(y)).peak(near)

    low, high = sorted([grid[place - 1], grid[place + 1]])
    # Far from its bracket the parameter may have no meaning.
    least, most = low - _BRACKET_MARGIN, high + _BRACKET_MARGIN
    profile = by_differences(
        lambda y, _: peak_at(y).value if least < y < most else -math.inf,
        (True, False),
        100 + abs(near.value),  # stands for the size of the sample, which sets the steps
    )
    y, _, _, found = (
        (0, 0, 0, None) if surface.is_ridge else profile.maximise(grid[place], 0, True, False)
    )
    if found is None or not low <= y <= high:  # it has a corner, or is all but flat
        from scipy.optimize import minimize_scalar

        options: Any = {"xatol": _CORNER_TOLERANCE}
        y = minimize_scalar(lambda y: -peak_at(y).value, bounds=(low, high), options=options).x
        peak = peak_at(y)
        return Maximum(peak, surface.outer_at(y), conditional_covariance(peak), False)
    # The other parameters follow the outer one, and so take on its variance.
    peak, before, after = (peak_at(y + step) for step in (0, -_SLOPE_STEP, _SLOPE_STEP))
    moved = surface.outer_at(y + _SLOPE_STEP) - surface.outer_at(y - _SLOPE_STEP)
    slopes = np.array([after.a - before.a, after.b - before.b, moved]) / (2 * _SLOPE_STEP)
    return Maximum(
        peak,
        surface.outer_at(y),
        conditional_covariance(peak) + found[0] * np.outer(slopes, slopes),
    )
