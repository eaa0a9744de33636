"""Text for a terminal."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._text import Lines, printable, table

TOTALS = {
    "mean_availability": "Mean availability",
    "mean_unavailability": "Mean unavailability",
    "expected_failures": "System failures",
    "downtime": "Downtime",
}
_TIMES_SHOWN = 6
_NAMES_SHOWN = 10


def by_name(kind: str, sizes: Mapping[Any, Any], columns: Mapping[str, Mapping[Any, str]]) -> Lines:
    """A table of the largest few, or nothing if there are none."""
    names = sorted(sizes, key=lambda name: -sizes[name])[:_NAMES_SHOWN]
    rows = [
        [printable(str(name)), *(column[name] for column in columns.values())] for name in names
    ]
    lines = table([[kind, *columns], *rows]) if rows else []
    return lines + left_out(len(sizes) - len(rows))


def left_out(count: int) -> Lines:
    return [f"and {count:,} more; --json lists them all"] if count else []


def shown_times(times: Any) -> list[int]:
    """The places of a few of them, in rising order, with the first and the last."""
    firsts = np.unique(times, return_index=True)[1]
    picked = np.unique(np.linspace(0, len(firsts) - 1, _TIMES_SHOWN).round().astype(int))
    return [int(firsts[i]) for i in picked]


def totals(result: object, errors: Mapping[str, float]) -> list[list[str]]:
    return [[label, estimate(getattr(result, key), errors[key])] for key, label in TOTALS.items()]


def curve(times: Any, columns: Mapping[str, tuple[Any, Any]]) -> Lines:
    """Each column has its values and their errors."""
    shown = shown_times(times)
    rows = [[f"{times[i]:g}", *(estimate(v[i], e[i]) for v, e in columns.values())] for i in shown]
    return table([["Time", *columns], *rows])


def at_horizon(kind: str, label: str, times: Any, curves: Mapping[Any, Any]) -> Lines:
    last = np.argmax(times)
    values = {name: own[last] for name, own in curves.items()}
    return largest(kind, f"{label} at {times[last]:g}", values)


def largest(kind: str, label: str, values: Mapping[Any, Any]) -> Lines:
    return by_name(kind, values, {label: {name: f"{v:.6g}" for name, v in values.items()}})


def estimate(value: float, error: float) -> str:
    if not 0 < error < math.inf:
        return rounded(value, error) + ("" if error == 0 else " +/- unknown")
    shown = rounded(error, error) if _is_fixed(error) else f"{error:.2g}"
    return f"{rounded(value, error)} +/- {shown}"


def rounded(value: float, error: float) -> str:
    """To the second figure of its error."""
    if not 0 < error < math.inf:
        return f"{value:.10g}" if error == 0 else f"{value:.6g}"
    if _is_fixed(error):
        return f"{value:.{max(_decimals(error), 0)}f}"
    figures = _decimals(error) + math.ceil(math.log10(abs(value) + error))
    return f"{value:.{min(max(figures, 1), 15)}g}"


def _decimals(error: float) -> int:
    return 1 - math.floor(math.log10(error))


def _is_fixed(error: float) -> bool:
    """Whether it is better shown without an exponent."""
    return -6 < _decimals(error) < 9
