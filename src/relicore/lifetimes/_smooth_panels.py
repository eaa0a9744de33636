"""Cuts a span of time into panels on which a rate is a polynomial.

A rule that looks only at its own nodes cannot know what lies between them. So a panel must also
agree with independent evidence: samples of the rate, and its integral where that is known.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._errors import LimitError
from relicore._quadrature import HUGE, INSIDE, just_inside

Rate: TypeAlias = Callable[[Array], Array]

MAX_PANELS = 100_000  # bounds the time and the memory
TOLERANCE = 1e-9  # relative to the largest rate in a panel
NOISE = 1e-6  # allowed instead, once halving a panel helps neither half

_LEAST_GAIN = 50  # halving cuts a smooth rate's misfit by far more than this factor
_NARROWEST = 2e-14  # relative to its time; such a panel holds only about a hundred doubles
_NEAREST_ZERO = 1e-280  # of the span; closing in on time 0 stops short of underflow
_TIME_ROUNDING = 4e-15  # the relative error of a node, with its step off an edge
_EDGE_ROUNDING = 4e-16  # that of an edge alone
_INTEGRAL_ERROR, _INTEGRAL_NOISE = 1e-12, 1e-7  # relative, in a law's H: as a rule, and at worst
_SLIVER = 1e-5  # relative to its time; in a narrower panel, the rounding of an age shows
_INTERPOLATION_GROWTH = 4  # about how much interpolation can magnify an error at the nodes

_TERMS = 16
_NODES = chebyshev.chebpts2(_TERMS)  # They include the ends, or a jump could hide beside one.
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
_MEANS = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(_TERMS)])  # of each polynomial


class TooIrregular(LimitError):
    """A rate has more features, or finer ones, than can be followed."""


class Samples(NamedTuple):
    """A rate's values at rising times."""

    times: Array
    values: Array


class Panels(NamedTuple):
    """Rising edges, and how many cuts it took to reach the panel after each but the last."""

    edges: Array
    depths: NDArray[np.intp]


def smooth_panels(
    rate: Rate, edges: Array, samples: Samples, negligible: float, integral: Rate | None = None
) -> Panels:
    """Halve the panels between `edges` until the rate is smooth on each.

    A misfit is let pass if it could change the rate's integral by no more than `negligible`.
    """
    lows, highs, before = edges[:-1], edges[1:], np.full(edges.size - 1, np.inf)
    kept: list[Array] = []
    while lows.size:
        if lows.size + sum(map(len, kept)) > MAX_PANELS:
            raise TooIrregular(
                f"it has more jumps, bends or swings than {MAX_PANELS:,} panels hold"
            )
        misfits, allowed, noise = _misfits(rate, lows, highs, samples, negligible, integral)
        # A feature spoils one half of a panel, and noise spoils both. The halves lie size/2 apart.
        stalled = (misfits > before / _LEAST_GAIN) & (misfits < noise)
        done = (misfits <= allowed) | (stalled & np.roll(stalled, lows.size // 2))
        done |= highs - lows < np.maximum(_NARROWEST * highs, _NEAREST_ZERO * edges[-1])
        kept.append(lows[done])
        lows, highs, before = lows[~done], highs[~done], np.tile(misfits[~done], 2)
        # A rate is often singular at time 0, so it pays to close in faster there.
        middles = np.where(lows == 0, highs / 16, (lows + highs) / 2)
        lows, highs = np.append(lows, middles), np.append(middles, highs)
    starts = np.concatenate(kept)
    order, depths = np.argsort(starts), np.repeat(np.arange(len(kept)), list(map(len, kept)))
    return Panels(np.append(starts[order], edges[-1]), depths[order])


def _misfits(
    rate: Rate,
    lows: Array,
    highs: Array,
    samples: Samples,
    negligible: float,
    integral: Rate | None,
) -> tuple[Array, Array, Array]:
    """Return how far each panel's polynomial is out, how far it may be, and how far if noisy."""
    widths = highs - lows
    values = rate(just_inside(lows[:, None] + widths[:, None] * (1 + _NODES) / 2, lows, highs))
    values = np.minimum(values, HUGE)
    series, sizes = values @ _TO_SERIES, values.max(axis=1)
    misfits = abs(series[:, -2:]).sum(axis=1)
    # Rounding a time moves the rate too, which no narrower panel could mend.
    jitter = _TIME_ROUNDING * highs / widths * np.ptp(values, axis=1)
    allowed, noise = TOLERANCE * sizes + jitter + negligible / widths, NOISE * sizes
    if integral is not None:
        first, last = integral(np.array([lows, highs]))
        misfits = np.maximum(misfits, abs(series @ _MEANS - (last - first) / widths))
        allowed += (_INTEGRAL_ERROR * last + _EDGE_ROUNDING * highs * sizes) / widths
        # A law that adds an age to the time rounds it more coarsely, which shows in a sliver.
        noise += _INTEGRAL_NOISE * (last + (widths < _SLIVER * highs)) / widths
    hopeful = misfits <= np.maximum(allowed, noise)
    misses = _misses(series[hopeful], lows[hopeful], highs[hopeful], samples)
    misfits[hopeful] = np.maximum(misfits[hopeful], misses / _INTERPOLATION_GROWTH)
    return misfits, allowed, noise


def _misses(series: Array, lows: Array, highs: Array, samples: Samples) -> Array:
    """Return the largest distance of each polynomial from the samples inside its panel."""
    firsts = np.searchsorted(samples.times, lows * (1 + INSIDE), side="right")
    counts = np.maximum(np.searchsorted(samples.times, highs * (1 - INSIDE)) - firsts, 0)
    panels = np.repeat(np.arange(lows.size), counts)
    chosen = np.arange(panels.size) + (firsts - counts.cumsum() + counts)[panels]
    places = 2 * (samples.times[chosen] - lows[panels]) / (highs - lows)[panels] - 1
    fitted = chebyshev.chebval(places, series.T[:, panels], tensor=False)
    misses = np.zeros(lows.size)
    np.maximum.at(misses, panels, abs(fitted - samples.values[chosen]))
    return misses
