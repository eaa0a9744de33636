"""Reads whether the units in each row failed or were suspended."""

from collections import Counter
from typing import Any

import numpy as np

from relicore._errors import ModelError, listing, show
from relicore.studies._data import words
from relicore.studies._data.options import Options
from relicore.studies._data.roles import Roles
from relicore.studies._data.sheets import Column

_OPPOSITE = {"failed": "suspended", "suspended": "failed"}


def statuses(roles: Roles) -> Any:
    """Return each row's status, as a value of `words.STATUSES`, or None if the file has none."""
    options = roles.options
    if "status" not in roles:
        if options.failed or options.suspended:
            raise ModelError(
                'failed and suspended need a status column; name it, as in columns={"status": 2} '
                "(--column status=2)"
            )
        times = roles.get("time") or roles.get("gap")
        return _from_plus_signs(times) if times else None
    column = roles["status"]
    meanings = (
        _meanings_from_options(column, options)
        if options.failed | options.suspended
        else _meanings_from_file(column)
    )
    by_cell = {cell: meanings.get(words.plain(cell)) for cell in set(column.cells)}
    found = [by_cell[cell] for cell in column.cells]
    if None in found:
        example = "0 or 1" if column.values & meanings.keys() & {"0", "1"} else "F or S"
        wanted = f"a status such as {example}, or one given in failed or suspended"
        raise column.refusal(found.index(None), f"{wanted} (--failed, --suspended)")
    return np.array(found)


def _from_plus_signs(times: Column) -> Any:
    """Take a time such as 500+ to be a survivor's, and strip the signs from the column."""
    marked = [isinstance(cell, str) and cell.endswith("+") for cell in times.cells]
    if not any(marked):
        return None
    times.cells = [c.rstrip("+ ") if isinstance(c, str) else c for c in times.cells]
    return np.where(marked, "suspended", "failed")


def _meanings_from_options(column: Column, options: Options) -> dict[str, str]:
    """Return the meaning of each code, given the user's `failed` or `suspended`."""
    told = dict.fromkeys(options.failed, "failed") | dict.fromkeys(options.suspended, "suspended")
    if not told.keys() & column.values:
        raise ModelError(
            f"{column} never has {listing(sorted(told))}; it has {listing(sorted(column.values))}"
        )
    if options.failed and options.suspended:
        return told
    # The commonest other status is the opposite. Any more may be slips of the keys.
    opposite = "suspended" if options.failed else "failed"
    codes = Counter(map(words.plain, column.cells))
    others = [code for code, _ in codes.most_common() if code not in {"", *told, *words.MISSING}]
    known = [code for code in others if words.STATUSES.get(code) == opposite]
    unknown = [code for code in others if code not in words.STATUSES]
    return told | dict.fromkeys(known or unknown[:1], opposite)


def _meanings_from_file(column: Column) -> dict[str, str]:
    """Return the meaning of each code, from the words in the cells or else from the header."""
    legend, truths = words.legend(column.name), dict(words.TRUTHS)
    if "t" in column.values:  # then F is false, not a failure
        truths |= {"t": True, "f": False}
    used = sorted(column.values & truths.keys())
    when_true = words.sense(column.name)
    for code in legend.keys() & truths.keys():
        when_true = legend[code] if truths[code] else _OPPOSITE.get(legend[code])
    if used and when_true not in _OPPOSITE and not column.values & words.STATUSES.keys() - {*used}:
        raise ModelError(
            f"{column} has {listing(sorted(column.values))}, but does not say which means a "
            f"failure; say so, as in failed={show(used[-1])} (--failed {used[-1]})"
        )
    if when_true not in _OPPOSITE:
        return words.STATUSES | legend
    flags = {code: when_true if truth else _OPPOSITE[when_true] for code, truth in truths.items()}
    if column.values == {"x", ""}:
        flags[""] = flags["0"]
    return words.STATUSES | flags | legend
