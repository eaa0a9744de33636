"""A function at any time after 0, pieced together from windows that are made as they are needed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.laplace._windows import LEAST_TERMS, RATIO, START, Line, Window

MAX_TERMS = 2**16  # on one line, which bounds the work where a jump keeps the series from settling
_MAX_CHAIN = 40  # windows below the top, which span 24 decades
_ROUNDING = 1e-9  # of a time's place among the windows
_SAMPLES = np.array([0.4, 0.7, 1])  # shares of a window's top at which the function's size is taken


class TooCostly(Exception):
    """Raised by a transform for a line that is past its limit of work."""


class Goal(NamedTuple):
    """The accuracy wanted. Errors must meet both bounds at the rising `times`, and on average."""

    times: Array
    absolute: Array  # a column, with a row for each function
    relative: float

    def allowed(self, values: Array) -> Array:
        """Return the error allowed. All functions but the last are judged against their sum."""
        sizes = abs(values)
        sizes[:-1] = sizes[:-1].sum(axis=0)
        return np.minimum(self.absolute, self.relative * sizes)


class Inverse:
    """Several functions of time, up to `top`, that are inverted a window at a time.

    `solve` inverts on one line. If it leaves out a part of the functions, `known` gives that part.

    An oscillation beyond a line's last frequency leaves no trace on it. So each window must agree
    with the one below, which sees frequencies four times as high. That chain of checks ends at
    `smooth_until`, before which nothing can oscillate.
    """

    def __init__(
        self,
        solve: Callable[[Line], Window],
        top: float,
        goal: Goal,
        smooth_until: float,
        known: Callable[[Array], Array] | None = None,
    ) -> None:
        self.solve, self.top, self.goal, self.smooth_until, self.known = (
            solve,
            top,
            goal,
            smooth_until,
            known,
        )
        self.windows: dict[int, Window] = {}

    def __call__(self, times: Array) -> Array:
        """Return the values and then the errors, each with a row for each function."""
        numbers = self._numbers(times)
        out = np.empty((2, len(self.goal.absolute), times.size))
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            inside = numbers == number
            out[..., inside] = self._window(number).read(times[inside])
        if self.known is not None:
            out[0] += self.known(times)
        return out

    def _numbers(self, times: Array) -> Array:
        """Return the window of each time, counted down from 0 at the top."""
        # A time at the top of a window belongs to it, whatever the rounding.
        numbers: Array = np.floor(
            (math.log(self.top) - np.log(times)) / math.log(RATIO) + _ROUNDING
        )
        return numbers.astype(int)

    def _window(self, number: int) -> Window:
        if number not in self.windows:
            top = self.top * RATIO**-number
            checked = top > self.smooth_until and number < _MAX_CHAIN
            self.windows[number] = self._refined(top, self._window(number + 1) if checked else None)
        return self.windows[number]

    def _refined(self, top: float, below: Window | None) -> Window:
        """Make a window, doubling its terms until it meets the goal or reaches a limit."""
        low, high = np.searchsorted(self.goal.times, [top / RATIO, top], side="right")
        times = np.concatenate([self.goal.times[low:high], top * _SAMPLES])
        known = 0.0 if self.known is None else self.known(times)
        window = _with_missed_error(self.solve(Line(top, LEAST_TERMS)), below)
        while window.line.terms < MAX_TERMS and not self._is_enough(window, times, known):
            try:
                window = _with_missed_error(self.solve(Line(top, 2 * window.line.terms)), below)
            except TooCostly:
                break
        return window

    def _is_enough(self, window: Window, times: Array, known: Array | float) -> bool:
        """Say whether a window meets the goal. The last three times only sample its size."""
        # More terms cannot remove what is within the floor of the error.
        reducible = window.truncation - 2 * window.floor
        values, excess = window.read(times, reducible)
        allowed = self.goal.allowed(values + known)
        on_average = reducible.mean(axis=1)
        return bool(
            (excess[:, :-3] <= allowed[:, :-3]).all()
            and (on_average <= allowed[:, -3:].max(axis=1)).all()
        )


def _with_missed_error(window: Window, below: Window | None) -> Window:
    """Add to a window's error what it misses of the one below, and what that may have missed."""
    if below is None:
        return window
    times = below.times
    shared = slice(*np.searchsorted(times, [START * window.line.top, below.line.top]))
    values, errors = window.read(times[shared])
    errors_below = below.truncation[:, shared]
    gaps = abs(values - below.values[:, shared]) - 2 * (
        errors + errors_below + below.floor[:, shared]
    )
    # A gap beyond twice both windows' errors is something that this window does not resolve.
    missed = np.maximum(gaps.max(axis=1, keepdims=True), 0)
    # The median error below may be an oscillation that both have missed.
    inherited = np.sort(errors_below, axis=1)[:, [errors_below.shape[1] // 2]]
    return window._replace(
        truncation=window.truncation + 2 * missed, floor=window.floor + inherited
    )
