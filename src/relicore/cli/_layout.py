"""Text for a terminal."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._text import Lines, printable, table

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
