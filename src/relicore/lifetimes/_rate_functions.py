"""Calls a user's function of time at many times, whether or not it was written for arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore._user_code import is_deliberate, refuses

_AGREEMENT = 1e-6  # loose, since array and scalar arithmetic may round differently


def values_of(function: Callable[[Any], Any], times: Array) -> Array:
    """Return the function at each time, with NaN wherever it gives something that is no number."""
    flat = times.ravel()
    values = _all_at_once(function, flat) if flat.size else flat
    return (_one_by_one(function, flat) if values is None else values).reshape(times.shape)


def _all_at_once(function: Callable[[Any], Any], times: Array) -> Array | None:
    """Return None unless the function treats an array as it would treat each time in it."""
    values = _attempt(
        lambda t: np.broadcast_to(np.asarray(function(t.copy()), float), t.shape), times
    )
    if values is None:
        return None
    for index in {0, times.size - 1, int(values.argmin()), int(values.argmax())}:
        alone = _attempt(lambda time: float(function(time)), float(times[index]))
        if alone is None:  # It is written for arrays alone.
            return np.asarray(values)
        if not math.isclose(alone, values[index], rel_tol=_AGREEMENT):
            return None
    # One answer for all the times may come from any() or max(), and not from a constant.
    return None if values.strides == (0,) else np.asarray(values)


def _attempt(function: Callable[[Any], Any], argument: Any) -> Any:
    """Return the function's value, or None if it does not take such an argument."""
    try:
        return function(argument)
    except Exception as error:
        # A function that raises and then accepts the same argument had another reason.
        if is_deliberate(error) and not refuses(function, argument):
            raise
        return None


def _one_by_one(function: Callable[[Any], Any], times: Array) -> Array:
    try:
        return np.fromiter(map(function, times.tolist()), float, times.size)
    except (OverflowError, TypeError, ValueError) as error:
        if is_deliberate(error):
            raise
    return np.array([_one_value(function, time) for time in times.tolist()])


def _one_value(function: Callable[[Any], Any], time: float) -> float:
    try:
        value = function(time)
    except OverflowError as error:
        if is_deliberate(error):
            raise
        return math.inf
    try:
        return float(np.asarray(value, dtype=float).item())
    except (TypeError, ValueError):
        return math.nan
