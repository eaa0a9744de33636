"""Reads life data from a file, in any of the usual layouts."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import ModelError
from relicore._files import check_path
from relicore.fitting import LifeData
from relicore.fitting._data import TIME
from relicore.studies._data.options import Codes, Name, Names
from relicore.studies._data.readers import Reader
from relicore.studies._data.roles import WIDE, Roles, ambiguity
from relicore.studies._data.sheets import Column
from relicore.studies._data.statuses import statuses

_WIDE = tuple(WIDE.values())
_COUNTS = ("failure_count", "suspension_count")
_ROLES = ("time", "status", "count", "entry", "lower", "upper", *_WIDE, *_COUNTS)
# Each way of laying out the data, with the roles that it can have.
_LAYOUTS = (
    {"time", "status", "count", "entry"},
    {"lower", "upper", "status", "count", "entry"},
    {"time", *_COUNTS, "entry"},
    {"lower", "upper", *_COUNTS, "entry"},
    {*_WIDE},
)


def read_life_data(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, Name] | None = None,
    ignore: Names = (),
    failed: Codes = None,
    suspended: Codes = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Read life data from a file that has a row for each unit, or for each group of like units.

    Each column's role comes from its header. The options are needed only where the file is
    ambiguous.

    Parameters
    ----------
    path : path-like
        A CSV, TSV or xlsx file. An xlsx file needs the extra ``xlsx``.
    columns : mapping, optional
        The column for a role, by header or by number from 1. The roles are "time", "status",
        "count", "entry", "lower", "upper", "failures", "right_censored", "left_censored",
        "failure_count" and "suspension_count".
    ignore : str, int or sequence of them, optional
        Columns to leave out, by header or by number.
    failed : str, number or sequence of them, optional
        Statuses that mean a failure.
    suspended : str, number or sequence of them, optional
        Statuses that mean that the unit still worked. If only one of `failed` and `suspended` is
        given, the reader takes the other status in the column as its opposite.
    decimal : {".", ","}, optional
        The decimal mark. By default the file's numbers must show which it is.
    sheet : str, optional
        The sheet to read, if a workbook has data in several.
    encoding : str, optional
        The code page of a text file, such as "cp1251". Unicode and Windows-1252 need none.

    Returns
    -------
    LifeData
        The data, ready for `fitting.fit`.

    Raises
    ------
    ModelError
        If the file cannot be read, a cell is wrong, or a guess could change the answer. The message
        names the place, or the option that settles the doubt.
    LimitError
        If the file has more than 2,000,000 rows, or more than 64 MiB when unzipped.

    See Also
    --------
    read_histories : For units that were repaired and failed again.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.read_life_data("examples/bearing_lives.csv")
    <LifeData of 30 units, of which 15 failed>

    """
    data, _ = LIVES.read(
        check_path(path),
        columns=columns,
        ignore=ignore,
        failed=failed,
        suspended=suspended,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    return data


def _lives_in(roles: Roles) -> LifeData:
    """Build the data from the columns. Most layouts become an interval that holds each life."""
    if not any(roles.keys() <= layout for layout in _LAYOUTS):
        found = ", ".join(f"{role} in {column}" for role, column in roles.items())
        raise ModelError(f"these do not go together: {found}; leave one out with ignore (--ignore)")
    if ("lower" in roles) != ("upper" in roles):
        raise ModelError(
            'an interval needs both ends; name them, as in columns={"lower": 1, "upper": 2} '
            "(--column lower=1 --column upper=2)"
        )
    kinds = statuses(roles)
    decimal = roles.sheet.decimal([column for role, column in roles.items() if role != "status"])
    if roles.keys() & _WIDE:
        return _wide(roles, decimal)
    lower, upper = (_intervals if "upper" in roles else _times)(roles, kinds, decimal)
    entry = _entry(roles["entry"], decimal, lower, upper) if "entry" in roles else 0 * lower
    _check_not_histories(roles, lower, upper)
    if roles.keys() & _COUNTS:
        return _from_counts(roles, decimal, lower, upper, entry)
    counts = roles["count"].numbers(decimal, _checks.WHOLE) if "count" in roles else None
    return LifeData(interval_censored=np.column_stack([lower, upper]), counts=counts, entry=entry)


def _check_not_histories(roles: Roles, lower: Array, upper: Array) -> None:
    """Refuse running times at repeated failures, which would give a plausible but wrong fit."""
    if roles.keys() - {"time", "status"}:
        return
    for column in (own for own in roles.hints["unit"] if own in roles.unused):
        latest: dict[object, float] = {}
        for name, start, end in zip(column.cells, lower.tolist(), upper.tolist(), strict=True):
            if start < latest.get(name, 0):
                break
            latest[name] = end
        else:  # Each unit's times only rise, which is suspect if units have two rows on average.
            if 1 < len(latest) <= len(lower) / 2:
                raise ambiguity(
                    column,
                    "has units that fail again and again. For repair histories use read_histories "
                    "(--repairable). If the rows are separate lives",
                    joint=", ",
                )


def _entry(column: Column, decimal: str, lower: Array, upper: Array) -> Array:
    """Read the ages of late entry, each of which must come before its unit's failure."""
    entry = column.numbers(decimal, TIME, 0)
    is_left_censored = (lower == 0) & (upper < math.inf)
    column.refuse_any(
        ((entry > lower) & ~is_left_censored) | ((entry >= upper) & (entry > 0)),
        "an age before the unit failed or was last seen",
    )
    return entry


def _times(roles: Roles, kinds: Any, decimal: str) -> tuple[Array, Array]:
    """Turn a time and a status into the two ends of an interval that holds the life."""
    times = roles["time"].numbers(decimal, TIME)
    if kinds is None:
        return times, times
    if (wrong := kinds == "interval-censored").any():
        raise roles["status"].error(
            int(np.argmax(wrong)), "an interval needs columns lower and upper"
        )
    roles["time"].refuse_any(
        (kinds == "left-censored") & (times == 0), "a time above 0, by which the unit had failed"
    )
    lower = np.where(kinds == "left-censored", 0, times)
    return lower, np.where(kinds == "suspended", math.inf, times)


def _intervals(roles: Roles, kinds: Any, decimal: str) -> tuple[Array, Array]:
    """Read the ends of each interval. An empty start is 0, and an empty end means a survivor."""
    lower, upper = (
        roles["lower"].numbers(decimal, TIME, 0),
        roles["upper"].numbers(decimal, TIME, math.inf),
    )
    roles["lower"].refuse_any(
        _is_empty(roles["lower"]) & (upper == math.inf),
        "a time at one end of the interval at least",
    )
    roles["upper"].refuse_any(lower > upper, "a time no earlier than the interval's start")
    if kinds is None:
        return lower, upper
    is_survivor = kinds == "suspended"
    roles["upper"].refuse_any(
        ~is_survivor & (upper == math.inf), "the time by which the unit had failed"
    )
    roles["lower"].refuse_any(
        (kinds == "failed") & _is_empty(roles["lower"]),
        "0 if it failed by then, or the time if just then",
    )
    last_seen = np.where(upper < math.inf, upper, lower)
    return np.where(is_survivor, last_seen, lower), np.where(is_survivor, math.inf, upper)


def _from_counts(roles: Roles, decimal: str, lower: Array, upper: Array, entry: Array) -> LifeData:
    """Read rows that count both failures and suspensions, which are at the end of any interval."""
    failures, suspensions = (
        roles[role].numbers(decimal, _checks.WHOLE, 0) if role in roles else np.zeros(len(lower))
        for role in _COUNTS
    )
    tallies = [roles[role] for role in _COUNTS if role in roles]
    tallies[0].refuse_any(np.all(list(map(_is_empty, tallies)), axis=0), "a number of units")
    ends = roles.get("upper") or roles["time"]
    ends.refuse_any((failures > 0) & (upper == math.inf), "the time by which the units had failed")
    return LifeData(
        right_censored=np.where(upper < math.inf, upper, lower),
        interval_censored=np.column_stack([lower, upper]),
        counts=np.append(suspensions, failures),
        entry=np.tile(entry, 2),
    )


def _wide(roles: Roles, decimal: str) -> LifeData:
    """Read a column of ages for each kind of observation. The columns may differ in length."""
    next(iter(roles.values())).refuse_any(
        np.all(list(map(_is_empty, roles.values())), axis=0), TIME.description
    )
    times: Any = {
        role: column.numbers(decimal, TIME, 0)[~_is_empty(column)] for role, column in roles.items()
    }
    return LifeData(**times)


def _is_empty(column: Column) -> Any:
    return np.array([cell == "" for cell in column.cells])


LIVES = Reader(_ROLES, _lives_in)
