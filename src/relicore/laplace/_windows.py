"""A function over one window of time, from its transform on a vertical line.

The trapezoid rule turns the Bromwich integral into a Fourier series of the damped function. As in
Euler summation (Abate and Whitt 1995) the series is tapered rather than cut, so that a kink spoils
only its own neighbourhood. But one line serves a whole window, and one FFT sums it for all times.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relicore._checks import Array, Complex
from relicore._kernels.solvers.interpolation import TABLE_MARGIN, read_tables

# All in units of the window's top. Later periods are folded in at exp(-3*11.5) = 1e-15, and
# rounding grows by at most exp(11.5) = 1e5.
PERIOD, DAMPING = 3.0, 11.5
RATIO = 4.0  # of the top of one window to the next
START = 0.22  # a little below the next window's top, so that the two can be compared
REACH = 1.25  # a law may be cut off here: the cut is then as far from the window as time 0 is
LEAST_TERMS = 128  # with which each line starts

_OVERSAMPLING = 6  # times in a table for each term, so that interpolating in it is accurate
_TAPER_ENDS = (1, 0.8, 0.64)  # shares of the terms; the differences between these give the error
_SLOWEST_DECAY = 0.9  # taken from one band to the next, which keeps the sum of the rest finite
_ROUNDINGS = 30  # that a term may gather in its transform and in the FFT
_ALIASING = 1e-14  # allows for later periods, where the function may be ten times as large
# A wider taper can be sharper, until its ends are at exp(-36), which is rounding.
_SHARPNESS_PER_TERM, _MOST_SHARPNESS = 0.28, 36.0
_TINY = 1e-300  # keeps a band of 0 from making a quotient NaN
_EPSILON = float(np.finfo(float).eps)


class Line(NamedTuple):
    """The points at which a transform is wanted, for times up to `top`."""

    top: float
    terms: int

    @property
    def damping(self) -> float:
        return DAMPING / self.top

    @property
    def step(self) -> float:
        return 2 * np.pi / (PERIOD * self.top)

    @property
    def points(self) -> Complex:
        return self.damping + 1j * self.step * np.arange(self.terms)

    def edges(self, radians: float) -> Array:
        """Cut time up to REACH into equal panels, in which the top frequency turns by `radians`."""
        panels = int(np.ceil(2 * np.pi * self.terms * REACH / PERIOD / radians))
        return np.arange(panels + 1, dtype=np.float64) * (REACH * self.top / panels)


class Window(NamedTuple):
    """Tables with a row for each function, at evenly spaced times."""

    line: Line
    values: Array
    truncation: Array  # the error that more terms would reduce
    floor: Array  # and the error that they would not

    @staticmethod
    def of(line: Line, transforms: Complex) -> "Window":
        """Sum the series, given a row of the transform at the line's points for each function."""
        tapers, growth, columns = _plan(line.terms)
        scaled = transforms / line.top
        series = np.fft.ifft(scaled * tapers, _OVERSAMPLING * line.terms, norm="forward")
        series = series[..., columns] * growth
        values, last, earlier = series[0].real.copy(), abs(series[1]), abs(series[2])
        # Near a kink the bands shrink slowly, and those not taken add up to more than the last.
        ratio = np.minimum(last / (earlier + _TINY), _SLOWEST_DECAY)
        rounding = _ROUNDINGS * _EPSILON * abs(scaled).sum(axis=1, keepdims=True) * growth
        folded = _ALIASING * abs(values).max(axis=1, keepdims=True)
        return Window(line, values, last / (1 - ratio), rounding + folded)

    @property
    def times(self) -> Array:
        columns = _plan(self.line.terms)[2]
        return np.arange(columns.start, columns.stop) * self._spacing

    def read(self, times: Array, errors: Array | None = None) -> Array:
        """Interpolate the values at the times, with their whole errors or the `errors` given."""
        places = times / self._spacing - _plan(self.line.terms)[2].start
        errors = self.truncation + self.floor if errors is None else errors
        return read_tables(self.values, errors, places)

    @property
    def _spacing(self) -> float:
        return PERIOD * self.line.top / (_OVERSAMPLING * self.line.terms)


@lru_cache(maxsize=16)
def _plan(terms: int) -> tuple[Array, Array, slice]:
    """Return what all lines of this many terms share.

    That is the taper with its last two bands, the factors that undo the damping, and the columns of
    the FFT that lie in the window.
    """
    full, shorter, shortest = (_taper(terms, part * terms) for part in _TAPER_ENDS)
    tapers = np.array([full, full - shorter, shorter - shortest])[:, None]
    tapers[0, 0, 0] /= 2  # The trapezoid rule gives its end point half a weight.
    per_top = _OVERSAMPLING * terms / PERIOD
    columns = slice(int(START * per_top) - TABLE_MARGIN, int(per_top) + TABLE_MARGIN + 1)
    growth = 2 / PERIOD * np.exp(DAMPING * np.arange(columns.start, columns.stop) / per_top)
    return tapers, growth, columns


def _taper(terms: int, end: float) -> Array:
    """Return weights that fall from 1 to 0 at the term `end`.

    They are the integral of a Kaiser-like bump, whose narrow transform keeps a kink's error local.
    """
    width = max(min(end, LEAST_TERMS), end / 2)
    across = 2 * (end - np.arange(terms) - 0.5) / width - 1
    sharpness = min(_SHARPNESS_PER_TERM * width, _MOST_SHARPNESS)
    inside = np.maximum(1 - across**2, 0)
    bump = np.where(inside > 0, np.exp(sharpness * (np.sqrt(inside) - 1)), 0)
    ahead = np.cumsum(bump[::-1])[::-1]
    taper: Array = ahead / ahead[0]
    return taper
