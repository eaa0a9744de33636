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
LEAST_TERMS = 128

_OVERSAMPLING = 6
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
        """Equal panels out to the reach, in which the highest frequency turns by this much."""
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
        """`transforms` has a row for each function, and a column for each point of the line."""
        tapers, growth, columns = _plan(line.terms)
        scaled = transforms / line.top
        series = np.fft.ifft(scaled * tapers, _OVERSAMPLING * line.terms, norm="forward")
        series = series[..., columns] * growth
        values, last, earlier = series[0].real.copy(), abs(series[1]), abs(series[2])
        # Near a kink the bands shrink slowly, and those not taken add up to more than the last.
        ratio = np.minimum(last / (earlier + 1e-300), 0.9)
        rounding = 30 * _EPSILON * abs(scaled).sum(axis=1, keepdims=True) * growth
        folded = 1e-14 * abs(values).max(axis=1, keepdims=True)
        return Window(line, values, last / (1 - ratio), rounding + folded)

    @property
    def times(self) -> Array:
        columns = _plan(self.line.terms)[2]
        return np.arange(columns.start, columns.stop) * self._spacing

    def read(self, times: Array, errors: Array | None = None) -> Array:
        """[0 or 1, function, time]: values, and their whole errors or the ones given."""
        places = times / self._spacing - _plan(self.line.terms)[2].start
        errors = self.truncation + self.floor if errors is None else errors
        return read_tables(self.values, errors, places)

    @property
    def _spacing(self) -> float:
        return PERIOD * self.line.top / (_OVERSAMPLING * self.line.terms)


@lru_cache(maxsize=16)
def _plan(terms: int) -> tuple[Array, Array, slice]:
    """The taper and its last two bands; what undoes the damping; the FFT's useful columns."""
    full, shorter, shortest = (_taper(terms, part * terms) for part in (1, 0.8, 0.64))
    tapers = np.array([full, full - shorter, shorter - shortest])[:, None]
    tapers[0, 0, 0] /= 2
    per_top = _OVERSAMPLING * terms / PERIOD
    columns = slice(int(START * per_top) - TABLE_MARGIN, int(per_top) + TABLE_MARGIN + 1)
    growth = 2 / PERIOD * np.exp(DAMPING * np.arange(columns.start, columns.stop) / per_top)
    return tapers, growth, columns


def _taper(terms: int, end: float) -> Array:
    """Falls from 1 to 0 as the integral of a Kaiser-like bump, whose transform is the narrowest."""
    width = max(min(end, LEAST_TERMS), end / 2)
    across = 2 * (end - np.arange(terms) - 0.5) / width - 1
    sharpness = min(0.28 * width, 36.0)
    inside = np.maximum(1 - across**2, 0)
    bump = np.where(inside > 0, np.exp(sharpness * (np.sqrt(inside) - 1)), 0)
    ahead = np.cumsum(bump[::-1])[::-1]
    taper: Array = ahead / ahead[0]
    return taper
