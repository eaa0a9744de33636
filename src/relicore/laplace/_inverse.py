"""A function at any time after 0, pieced together from windows that are made as they are needed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.laplace._windows import LEAST_TERMS, RATIO, START, Line, Window

MAX_TERMS = 2**16
_MAX_CHAIN = 40  # windows below the top, which span 24 decades


class TooCostly(Exception):
    """Raised by a transform for a line that is past its limit of work."""


class Goal(NamedTuple):
    """Errors must be below both bounds at each of `times`, which rise, and on average."""

    times: Array
    absolute: Array  # a column, with a row for each function
    relative: float

    def allowed(self, values: Array) -> Array:
        """The functions before the last are parts of a whole, and are judged against that."""
        sizes = abs(values)
        sizes[:-1] = sizes[:-1].sum(axis=0)
        return np.minimum(self.absolute, self.relative * sizes)


class Inverse:
    """`solve` inverts on one line. If it leaves out a part of the function, `known` gives that.

    An oscillation beyond a line's last frequency leaves no trace on it. So each window must agree
    with the one below, which sees four times as much, down to a time when all is `calm`.
    """

    def __init__(
        self,
        solve: Callable[[Line], Window],
        top: float,
        goal: Goal,
        calm: float,
        known: Callable[[Array], Array] | None = None,
    ) -> None:
        self.solve, self.top, self.goal, self.calm, self.known = solve, top, goal, calm, known
        self.windows: dict[int, Window] = {}

    def __call__(self, times: Array) -> Array:
        """[0 or 1, function, time]: values and errors."""
        numbers = self._numbers(times)
        out = np.empty((2, len(self.goal.absolute), times.size))
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            inside = numbers == number
            out[..., inside] = self._window(number).read(times[inside])
        if self.known is not None:
            out[0] += self.known(times)
        return out

    def _numbers(self, times: Array) -> Array:
        # A time at the top of a window belongs to it, whatever the rounding.
        numbers: Array = np.floor((math.log(self.top) - np.log(times)) / math.log(RATIO) + 1e-9)
        return numbers.astype(int)

    def _window(self, number: int) -> Window:
        if number not in self.windows:
            top = self.top * RATIO**-number
            checked = top > self.calm and number < _MAX_CHAIN
            self.windows[number] = self._refined(top, self._window(number + 1) if checked else None)
        return self.windows[number]

    def _refined(self, top: float, below: Window | None) -> Window:
        low, high = np.searchsorted(self.goal.times, [top / RATIO, top], side="right")
        times = np.concatenate([self.goal.times[low:high], top * np.array([0.4, 0.7, 1])])
        known = 0.0 if self.known is None else self.known(times)
        window = _compared(self.solve(Line(top, LEAST_TERMS)), below)
        while window.line.terms < MAX_TERMS and not self._is_enough(window, times, known):
            try:
                window = _compared(self.solve(Line(top, 2 * window.line.terms)), below)
            except TooCostly:
                break
        return window

    def _is_enough(self, window: Window, times: Array, known: Array | float) -> bool:
        """The last three times only sample the function's size, for the test on average."""
        reducible = window.truncation - 2 * window.floor
        values, excess = window.read(times, reducible)
        allowed = self.goal.allowed(values + known)
        on_average = reducible.mean(axis=1)
        return bool(
            (excess[:, :-3] <= allowed[:, :-3]).all()
            and (on_average <= allowed[:, -3:].max(axis=1)).all()
        )


def _compared(window: Window, below: Window | None) -> Window:
    """Charges a window with what it misses of the one below, and with what that may have missed."""
    if below is None:
        return window
    times = below.times
    shared = slice(*np.searchsorted(times, [START * window.line.top, below.line.top]))
    values, errors = window.read(times[shared])
    doubt = below.truncation[:, shared]
    gaps = abs(values - below.values[:, shared]) - 2 * (errors + doubt + below.floor[:, shared])
    missed = np.maximum(gaps.max(axis=1, keepdims=True), 0)
    inherited = np.sort(doubt, axis=1)[:, [doubt.shape[1] // 2]]
    return window._replace(
        truncation=window.truncation + 2 * missed, floor=window.floor + inherited
    )
