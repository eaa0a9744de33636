"""Text for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Lines = list[str]

_TIMES_SHOWN = 6
_NAMES_SHOWN = 10


def printable(text: str) -> str:
    """Control characters in a user's name must not reach the terminal as commands."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> Lines:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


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
