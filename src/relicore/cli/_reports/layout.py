"""Lays out the tables that several reports share, and rounds figures to suit their errors."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from relicore._text import Lines, printable, table

Formatter = Callable[[float, float], str]  # of a value and its error

TOTALS = {
    "mean_availability": "Mean availability",
    "mean_unavailability": "Mean unavailability",
    "expected_failures": "System failures",
    "downtime": "Downtime",
}
_TIMES_SHOWN = 6
_NAMES_SHOWN = 10
_FIGURES = 10  # of a value that is as good as exact
_SOLVER_ROUNDING = 1e-10  # the least tolerance that a solver takes


def by_name(kind: str, sizes: Mapping[Any, Any], columns: Mapping[str, Mapping[Any, str]]) -> Lines:
    """Tabulate the few names of largest size, or give nothing if there are none."""
    names = sorted(sizes, key=lambda name: -sizes[name])[:_NAMES_SHOWN]
    rows = [
        [printable(str(name)), *(column[name] for column in columns.values())] for name in names
    ]
    lines = table([[kind, *columns], *rows]) if rows else []
    return lines + left_out(len(sizes) - len(rows))


def left_out(count: int) -> Lines:
    return [f"and {count:,} more; --json lists them all"] if count else []


def shown_times(times: Any) -> list[int]:
    """Return the indices of a few times in rising order, with the first and the last."""
    firsts = np.unique(times, return_index=True)[1]
    picked = np.unique(np.linspace(0, len(firsts) - 1, _TIMES_SHOWN).round().astype(int))
    return [int(firsts[i]) for i in picked]


def totals(result: object, errors: Mapping[str, float], show: Formatter) -> list[list[str]]:
    return [[label, show(getattr(result, key), errors[key])] for key, label in TOTALS.items()]


def at_horizon(kind: str, label: str, times: Any, curves: Mapping[Any, Any]) -> Lines:
    last = np.argmax(times)
    values = {name: own[last] for name, own in curves.items()}
    return largest(kind, f"{label} at {times[last]:g}", values)


def largest(kind: str, label: str, values: Mapping[Any, Any]) -> Lines:
    return by_name(kind, values, {label: {name: f"{v:.6g}" for name, v in values.items()}})


def estimate(value: float, error: float) -> str:
    """Write a value with its error, unless that is too small to show in its figures."""
    if _is_negligible(value, error):
        return rounded(value, error)
    if not error < math.inf:
        return f"{rounded(value, error)} +/- unknown"
    shown = rounded(error, error) if _is_fixed(error) else f"{error:.2g}"
    return f"{rounded(value, error)} +/- {shown}"


def solved(value: float, error: float) -> str:
    """Write a solver's value as `estimate` does, but leave out an error that is only rounding."""
    if 0 < error < _SOLVER_ROUNDING and not _is_negligible(value, error):
        if abs(value) <= error:
            return f"about {value:.0e}" if value > 0 else "0"
        return rounded(value, 100 * error)  # which drops the two figures that the error would show
    return estimate(value, error)


def rounded(value: float, error: float) -> str:
    """Round a value to the second figure of its error, or to ten figures if that is negligible."""
    if not error < math.inf:
        return f"{value:.6g}"
    if _is_negligible(value, error):
        return f"{value + 0.0:.{_FIGURES}g}"
    if _is_fixed(error):
        return f"{value:z.{max(_decimals(error), 0)}f}"
    figures = _decimals(error) + math.ceil(math.log10(abs(value) + error))
    return f"{value:.{min(max(figures, 1), _FIGURES + 2)}g}"


def accuracy(relative_error: float) -> str:
    """Return a clause that states a method's error."""
    if relative_error < 10.0**-_FIGURES:
        return "to all the figures shown"
    return f"to a relative error of {relative_error:.0e}"


def _is_negligible(value: float, error: float) -> bool:
    return error <= abs(value) * 10.0**-_FIGURES


def _decimals(error: float) -> int:
    return 1 - math.floor(math.log10(error))


def _is_fixed(error: float) -> bool:
    """Say whether an error of this size is better shown without an exponent."""
    return -6 < _decimals(error) < 9
