"""Reads repair histories from a file."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore._errors import ModelError, show
from relicore._files import check_path
from relicore.fitting import Histories
from relicore.fitting._data import TIME
from relicore.studies._data import words
from relicore.studies._data.cells import as_text
from relicore.studies._data.options import Codes, Name, Names
from relicore.studies._data.readers import Reader
from relicore.studies._data.roles import Roles, how_to_name
from relicore.studies._data.statuses import statuses

_ROLES = ("time", "gap", "unit", "status", "end")


def read_histories(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, Name] | None = None,
    ignore: Names = (),
    failed: Codes = None,
    suspended: Codes = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Histories:
    """Read the histories of repaired units from a file that has a row for each failure.

    A row has its unit's running time from new, or the gap since its last failure. A unit's
    observation ends at a suspended row, or at the time in an "end" column, or else at its last
    failure. The options are needed only where the file is ambiguous.

    Parameters
    ----------
    path : path-like
        A CSV, TSV or xlsx file. An xlsx file needs the extra ``xlsx``.
    columns : mapping, optional
        The column for a role, by header or by number from 1. The roles are "time", "gap", "unit",
        "status" and "end".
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
    Histories
        The data, ready for `fitting.fit_repairable`.

    Raises
    ------
    ModelError
        If the file cannot be read, a cell is wrong, or a guess could change the answer. The message
        names the place, or the option that settles the doubt.
    LimitError
        If the file has more than 2,000,000 rows, or more than 64 MiB when unzipped.

    See Also
    --------
    read_life_data : For units that each fail at most once.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.read_histories("examples/compressor_repairs.csv")
    <Histories of 4 units, with 37 failures>

    """
    data, _ = HISTORIES.read(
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


def _histories_in(roles: Roles) -> Histories:
    if "time" in roles and "gap" in roles:
        raise ModelError("columns may name the time or the gap, not both")
    column, kinds = roles.get("time") or roles["gap"], statuses(roles)
    decimal = roles.sheet.decimal([roles[role] for role in ("time", "gap", "end") if role in roles])
    # A unit that never failed may have just its end.
    times = column.numbers(decimal, TIME, math.nan if "end" in roles else None)
    ends = roles["end"].numbers(decimal, TIME, math.nan) if "end" in roles else times * math.nan
    kinds = np.full(len(times), "failed") if kinds is None else kinds
    if "status" in roles:
        are_others = (kinds != "failed") & (kinds != "suspended")
        roles["status"].refuse_any(are_others, "a failure, or the end of observation")
    column.refuse_any(np.isnan(times) & np.isnan(ends), TIME.description)
    units = {
        name: _history(roles, rows, times[rows], kinds[rows] == "failed", ends[rows])
        for name, rows in _rows_by_unit(roles).items()
    }
    return Histories(
        {name: failures for name, (failures, _) in units.items()},
        end={name: end for name, (_, end) in units.items()},
    )


def _rows_by_unit(roles: Roles) -> dict[str, list[int]]:
    """Group the rows by unit. Names that differ only in letter case or spacing are one unit's."""
    if "unit" not in roles:
        return {"unit": list(range(len(roles.sheet.rows)))}
    rows, spellings = defaultdict(list), dict[str, str]()
    for index, name in enumerate(map(as_text, roles["unit"].cells)):
        if not name:
            raise roles["unit"].refusal(index, "the name of a unit")
        rows[spellings.setdefault(" ".join(name.casefold().split()), name)].append(index)
    return rows


def _history(
    roles: Roles, rows: list[int], times: Array, failed: Any, ends: Array
) -> tuple[Array, float]:
    """Return one unit's failure times and the end of its observation, if its rows agree."""
    column, known = roles.get("time") or roles["gap"], ~np.isnan(times)
    times = np.nancumsum(times) if "gap" in roles else times
    failed, stops = failed & known, np.where(~failed & known, times, ends)
    failures, places = times[failed], np.array(rows)[failed].tolist()
    if len(failures) and not failures.min():
        raise column.refusal(places[np.argmin(failures)], "a time above 0, since a new unit works")
    if (falls := np.diff(failures) < 0).any() and not words.is_running_total(column.name):
        raise column.error(
            places[np.argmax(falls) + 1],
            "the time is less than the unit's last; sort the rows, or if these are times between "
            f"failures, give {how_to_name('gap', column)}",
        )
    stated = np.flatnonzero(~np.isnan(stops)).tolist()
    end = float(stops[stated[0]] if stated else failures.max())
    # An empty end is NaN, which is neither greater nor less, so it is no contradiction.
    for own in (own for own in stated if stops[own] != end or ends[own] > end or ends[own] < end):
        raise column.error(rows[own], f"the unit's observation has another end, at {show(end)}")
    if len(failures) and failures.max() > end:
        raise column.error(
            places[np.argmax(failures)], f"the unit's observation had ended, at {show(end)}"
        )
    return np.sort(failures), end


HISTORIES = Reader(_ROLES, _histories_in)
