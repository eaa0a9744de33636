"""Evaluates a function at one chunk of points. This is what travels to a worker."""

import errno
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from relicore import _parallel
from relicore._errors import LimitError, ModelError
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import ALL_OR_NOTHING, BROADCASTING
from relicore.sweeps._columns import (
    Column,
    Columns,
    as_text,
    gathered,
    joined,
    named_once,
    snapshot,
    spread,
)

ERROR = "error_message"
_LONGEST_MESSAGE = 1000  # characters
_SECONDS_BETWEEN_CHECKS = 0.05  # for an interruption, so that one is noticed at once
_FEW = 4  # a failed chunk this small is tried point by point, which is quicker than halving it


class WrongSweep(ModelError):
    """A mistake in the sweep as a whole, after which no other point is worth trying."""


class Functions(NamedTuple):
    """A function of one point, a function of a chunk of points, or both.

    With both, a chunk that fails is tried again point by point.
    """

    of_point: Callable[..., Any] | None
    of_chunk: Callable[..., Any] | None


class Outcome(NamedTuple):
    """What a worker sends back for one chunk."""

    points: int  # that were reached
    columns: Columns
    errors: dict[int, str]  # by their places in the chunk


def broadcasts(function: Callable[..., Any], columns: Columns) -> bool:
    """Say whether a function can be given whole chunks without being asked.

    It must be an analysis that is marked as `broadcasting`, with only single values bound to it.
    """
    bound = [*function.args, *function.keywords.values()] if type(function) is partial else []
    inner = function.func if type(function) is partial else function
    return (
        any(inner is analysis for analysis in BROADCASTING)
        and not any(v._batch if isinstance(v, Lifetime) else np.ndim(v) for v in bound)
        and all(column.ndim == 1 and column.dtype.kind in "if" for column in columns.values())
    )


def evaluate(functions: Functions, rows: Columns, seconds: float) -> tuple[int, Outcome]:
    """Evaluate a chunk, and give the number of points that were reached with their outcome.

    Work that goes point by point stops once the time is up, so slow points are shared out again.
    """
    if functions.of_chunk is None:
        outcome = _one_by_one(functions.of_point, rows, seconds)
    else:
        outcome = _together(functions, {name: _numeric(column) for name, column in rows.items()})
    return outcome.points, outcome


def _one_by_one(function: Any, rows: Columns, seconds: float) -> Outcome:
    names, results, errors = tuple(rows), list[Any](), {}
    next_check, deadline = (perf_counter() + wait for wait in (_SECONDS_BETWEEN_CHECKS, seconds))
    for values in zip(*map(_arguments, rows.values()), strict=True):
        try:
            result = _returned(function(**dict(zip(names, values))))  # noqa: B905
        except Exception as error:
            result, errors[len(results)] = None, _message(error)
        results.append(result)
        if (now := perf_counter()) > next_check:
            _parallel.checkpoint()
            next_check = now + _SECONDS_BETWEEN_CHECKS
            if now > deadline:
                break
    return Outcome(len(results), gathered(results), errors)


def _together(functions: Functions, rows: Columns) -> Outcome:
    """Evaluate a chunk in one call, halving it on failure until the bad points stand alone."""
    points = len(next(iter(rows.values())))
    _parallel.checkpoint()
    token = ALL_OR_NOTHING.set(True)
    try:
        result = functions.of_chunk(**{name: own.copy() for name, own in rows.items()})  # type: ignore[misc]
        return Outcome(points, named_once(spread("", _returned(_unpadded(result)), points)), {})
    except Exception as error:
        message = _message(error)
    finally:
        ALL_OR_NOTHING.reset(token)
    if functions.of_point is not None and points <= _FEW:
        return _one_by_one(functions.of_point, rows, np.inf)
    if points == 1:
        return Outcome(1, {}, {0: message})
    first, second = (
        _together(functions, {name: column[half] for name, column in rows.items()})
        for half in (slice(points // 2), slice(points // 2, None))
    )
    later = {first.points + place: own for place, own in second.errors.items()}
    return Outcome(points, joined([first[:2], second[:2]]), first.errors | later)


def _unpadded(result: Any) -> Any:
    """Pad a batch's shorter schedules with NaN, as single calls would be, and not infinity."""
    if hasattr(result, "expected_inspections") and np.ndim(getattr(result, "times", 0)) == 2:
        return result._contents() | {"times": np.where(result.times < np.inf, result.times, np.nan)}
    return result


def _returned(result: object) -> Any:
    if result is None:
        raise ModelError("the function returned None; return a dict or a result")
    return snapshot(result)


def _arguments(column: Column) -> list[Any]:
    values: list[Any] = (
        column.tolist() if column.ndim == 1 and column.dtype.kind != "M" else list(column.copy())
    )
    return values


def _numeric(column: Column) -> Column:
    is_mixed = column.dtype == object and set(map(type, column.flat)) <= {int, float}
    return column.astype(float) if is_mixed else column


def _message(error: Exception) -> str:
    # A full disk is no fault of the point, which should be tried again when the sweep is resumed.
    is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if is_full or isinstance(error, WrongSweep):
        raise error
    kind = "" if isinstance(error, ModelError | LimitError) else type(error).__name__
    return as_text(": ".join(filter(None, [kind, str(error)]))[:_LONGEST_MESSAGE] or "failed")


def failures(outcome: Outcome) -> Column:
    """Give each point's error message. A result that did not converge is a failure too."""
    errors = np.empty(outcome.points, dtype=object)
    errors.fill("")
    for name, column in reversed(outcome.columns.items()):
        if name.rpartition(".")[2] == "converged" and column.dtype != object:
            errors[(column == 0).reshape(len(column), -1).any(axis=1)] = f"{name} is false"
    errors[list(outcome.errors)] = list(outcome.errors.values())
    return errors
