"""Finds the features of a rate that is known only by its values: jumps, kinks and narrow bumps.

The rate is probed on a fine grid, and cut into panels that agree with every probe. If it has any
sharp feature, other grids must confirm the panels, since where there is one there may be more.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relicore._checks import Array
from relicore._quadrature import INSIDE, distinct
from relicore.lifetimes._smooth_panels import (
    MAX_PANELS,
    NOISE,
    TOLERANCE,
    Panels,
    Rate,
    Samples,
    TooIrregular,
    smooth_panels,
)

OVERSAMPLING = 1.1  # With so many probes to the length of a pulse, one must fall inside it.

_MAX_GRIDS, _MAX_PROBES = 5, 2**22  # These bound the time and the memory.
_REFINEMENT = 2.5  # A grid is this much finer if the last one found what those before it missed.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples keep the grids off round times, and off each other.
_STRIDE = 32  # Where the probes lie on a smooth curve, one in so many speaks for the rest.
_NARROW = 1e-6  # A panel this short, beside its time, has been closing in on a corner.
_EARLY_RANGE = 1e-9, 0.01  # These shares of the span get extra probes, spaced by ratio.
_EXTRA_CUTS = 3  # A panel that was cut so much more often than one nearby holds a feature,
_WIDEST_FEATURE = 1 / 256  # provided that it is no wider than this, beside its time.
_JUMP_RATIO = 4  # A step between probes may be a jump if it is so many times a neighbouring step.
_MELTED = 1000  # A step that shrinks by this factor under bisection was only a steep slope.
_UNDONE = 10  # A jump undoes the last if it returns to within one part in so many of its size.
_SETTLING_PROBES = 100  # Pulses among so many probes from time 0 do not set the spacing.


class Survey(NamedTuple):
    """The edges of panels on which a rate is smooth, and the times at which it turns sharply."""

    edges: Array
    corners: Array
    shortest_pulse: float = np.inf


class _Jumps(NamedTuple):
    times: Array
    before: Array
    after: Array


def survey(rate: Rate, known: Array, probes: int, negligible: float) -> Survey:
    """Survey the rate from the first to the last of the `known` edges, on at least so many probes.

    Raises TooIrregular if its features cannot be pinned down.
    """
    found, span = Survey(known, np.empty(0)), known[-1] - known[0]
    for attempt in range(1, _MAX_GRIDS + 1):
        spacing = span / (probes + _GOLDEN)
        times = known[0] + spacing * (np.arange(probes) + attempt * _GOLDEN % 1)
        grid = Samples(times, rate(times))
        jumps = _jumps_in(rate, grid, found.edges, negligible / span)
        samples = _with_early_times(rate, _informative(grid), known[0], probes // _STRIDE)
        edges, corners = _refined(rate, distinct(found.edges, jumps.times), samples, negligible)
        shortest = min(found.shortest_pulse, _shortest_pulse(jumps, spacing))
        found = Survey(edges, distinct(found.corners, jumps.times, corners), shortest)
        if not (jumps.times.size or corners.size) and spacing < shortest:
            return found
        growth = OVERSAMPLING if attempt == 1 else _REFINEMENT
        probes = int(max(probes * growth, OVERSAMPLING * span / shortest))
        if probes > _MAX_PROBES:
            break
    raise TooIrregular(
        f"it has spells of about {min(shortest, spacing):.2g}, too short to be sure of finding all"
    )


def _informative(grid: Samples) -> Samples:
    """Keep every probe that stands out from its neighbours, and a few of the rest."""
    kept = np.zeros(grid.times.size, dtype=bool)
    kept[2:-2] = abs(np.diff(grid.values, 4)) > TOLERANCE * grid.values[2:-2]
    kept[::_STRIDE] = kept[:2] = kept[-2:] = True
    return Samples(grid.times[kept], grid.values[kept])


def _with_early_times(rate: Rate, samples: Samples, start: float, count: int) -> Samples:
    """Add probes that crowd toward time 0, if the span starts there."""
    if start > 0:
        return samples
    early = samples.times[-1] * np.geomspace(*_EARLY_RANGE, count)
    times, values = np.append(samples.times, early), np.append(samples.values, rate(early))
    order = np.argsort(times)
    return Samples(times[order], values[order])


def _refined(rate: Rate, edges: Array, samples: Samples, negligible: float) -> tuple[Array, Array]:
    """Return the edges that these samples call for, and the corners that they show."""
    panels = smooth_panels(rate, edges, samples, negligible)
    lows, highs = _deepest(panels)
    narrow = highs - lows < _NARROW * highs
    bumps, sharp = lows[~narrow], _corners_near(rate, lows[narrow], highs[narrow], edges)
    if sharp.size:  # With these known, far fewer panels will do.
        panels = smooth_panels(rate, distinct(edges, sharp), samples, negligible)
    return distinct(panels.edges, bumps), distinct(sharp, bumps)


def _deepest(panels: Panels) -> tuple[Array, Array]:
    """Return the ends of the panels that took many more cuts than those around them."""
    depths, lows, highs = panels.depths, panels.edges[:-1], panels.edges[1:]
    # Each panel must be the deepest of its nearest 5, and stand out among its nearest 17.
    around = sliding_window_view(np.pad(depths, 8, mode="edge"), 17)
    peak = (depths >= around[:, 6:11].max(axis=1)) & (depths >= around.min(axis=1) + _EXTRA_CUTS)
    peak &= highs - lows < _WIDEST_FEATURE * highs
    peak[1:] &= ~peak[:-1]  # The two halves of a panel are one find.
    return lows[peak], highs[peak]


def _corners_near(rate: Rate, lows: Array, highs: Array, edges: Array) -> Array:
    """Locate the jump or kink that lies in each of these panels, or in the one after it."""
    if not lows.size:
        return lows
    times = lows + np.outer([-2, -1, 3, 4], highs - lows)
    values = rate(times.clip(edges[0], edges[-1] * (1 - INSIDE)))
    left, right = (np.diff(values, axis=0) / (highs - lows))[[0, 2]]
    # At a kink, the lines through the points on either side meet.
    meeting = times[1] + (values[2] - values[1] - right * (times[2] - times[1])) / (left - right)
    corners = np.where((meeting > times[1]) & (meeting < times[2]), meeting, highs)
    jumps = _bisected(rate, times[1], times[2], values[1], values[2]).times
    corners[np.searchsorted(times[2], jumps).clip(max=lows.size - 1)] = jumps
    # Beside a known edge, the panels were only closing in on that edge.
    new: Array = corners[np.searchsorted(edges, times[0]) == np.searchsorted(edges, times[3])]
    return new


def _jumps_in(rate: Rate, grid: Samples, edges: Array, least: float) -> _Jumps:
    """Find the jumps above `least` between neighbouring probes, other than those at the edges."""
    times, values = grid
    steps = abs(np.diff(values))
    beside = np.minimum(np.append(np.inf, steps[:-1]), np.append(steps[1:], np.inf))
    at = np.flatnonzero((steps > _JUMP_RATIO * beside) & (steps > NOISE * values[1:] + least))
    at = at[np.searchsorted(edges, times[at]) == np.searchsorted(edges, times[at + 1], "right")]
    if at.size > MAX_PANELS:
        raise TooIrregular(f"it has more than {MAX_PANELS:,} jumps or swings")
    return _bisected(rate, times[at], times[at + 1], values[at], values[at + 1])


def _bisected(rate: Rate, lows: Array, highs: Array, before: Array, after: Array) -> _Jumps:
    """Close in on the larger change in each bracket, and drop those in which it melts away."""
    least = abs(after - before) / _MELTED
    while (highs - lows > np.spacing(lows)).any():
        middles = (lows + highs) / 2
        values = rate(middles)
        early = abs(values - before) > abs(after - values)
        lows, before = np.where(early, (lows, before), (middles, values))
        highs, after = np.where(early, (middles, values), (highs, after))
        live = abs(after - before) > least
        lows, highs, before, after, least = (x[live] for x in (lows, highs, before, after, least))
    return _Jumps(highs, before, after)


def _shortest_pulse(jumps: _Jumps, spacing: float) -> float:
    """Return the least time between a jump and one that undoes it.

    The start of a span does not count, since a rate often has a finer scale of its own there.
    """
    undone = (
        abs(jumps.after[1:] - jumps.before[:-1]) < abs(jumps.after - jumps.before)[1:] / _UNDONE
    )
    counted = undone & (jumps.times[1:] > _SETTLING_PROBES * spacing)
    return float(np.diff(jumps.times)[counted].min(initial=np.inf))
