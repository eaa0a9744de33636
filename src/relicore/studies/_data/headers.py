"""Finds the header of a table, which may have a title and notes above it."""

import re
from collections.abc import Collection, Sequence

from relicore.studies._data import words
from relicore.studies._data.cells import Cell, Row, is_number

ROWS_SEARCHED = 200  # for the header, not counting blank rows; no title is longer
_CELLS_SEARCHED = 500  # in one row, so that a very wide file is refused quickly
_TIMES = {"time", "lower", "upper", "gap", "repair"}


def header_place(rows: Sequence[Row], named: Collection[str]) -> int | None:
    """Return the index of the header, or None if there is none.

    `named` holds the plain names of the columns that the user says there are.
    """
    first_rows = rows[:ROWS_SEARCHED]
    known, unknown = _by_its_words(first_rows, named), _by_its_place(first_rows)
    if known is None or unknown is None:
        return unknown if known is None else known
    is_title = known < unknown and len(rows[known].filled) == 1 < len(rows[unknown].filled)
    return unknown if is_title else known


def _by_its_words(rows: Sequence[Row], named: Collection[str]) -> int | None:
    """Find the row that names the most roles, one of which is a time or a column of the user's."""
    best, most = None, (0, 0)
    for place, row in enumerate(rows):
        found = roles_in(row, named) if _may_be_header(row) else set()
        if not found & {*_TIMES, *named}:
            continue
        score = len(found), len(row.filled)
        # Of two alike the first is a title, unless data follow it.
        later = rows[(best or 0) + 1 : place + 1]
        if score > most or (score == most and not any(map(_has_digit, later))):
            best, most = place, score
    return best


def _by_its_place(rows: Sequence[Row]) -> int | None:
    """Find the widest row of words above the numbers, or the first of a block of such rows."""
    widths = sorted(len(row.filled) for row in rows if has_number(row)) or [0]
    is_data = [has_number(row) and len(row.filled) >= widths[len(widths) // 2] for row in rows]
    best, width, follows = None, 0, None
    for place, row in enumerate(rows[: is_data.index(True) if any(is_data) else 1]):
        if not _may_be_header(row) or any(str(cell)[0].isdigit() for cell in row.filled):
            continue
        if len(row.filled) > width or (len(row.filled) == width and row.number != follows):
            best, width = place, len(row.filled)
        follows = row.number + 1 if len(row.filled) == width else None
    return best


def roles_in(row: Row, named: Collection[str] = ()) -> set[str]:
    """Return the roles that a row's cells would suggest if it were the header."""
    cells = row.filled[:_CELLS_SEARCHED]
    known = {words.plain(c) if words.plain(c) in named else words.role(c) for c in cells}
    return {role for role in known if role and role != "aside"}


def has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _has_digit(row: Row) -> bool:
    return any(character.isdigit() for cell in row.cells for character in str(cell))


def _may_be_header(row: Row) -> bool:
    """Say whether a row is words alone. A row of data with a bad time must not pass for one."""
    return not any(map(_is_like_data, row.filled)) and any(map(_is_word, row.filled))


def _is_like_data(cell: Cell) -> bool:
    if isinstance(cell, float) or words.plain(cell) in words.MISSING | {"f", "s"}:
        return True
    # A short cell that starts with a digit, such as 12h or <5, or a spreadsheet's error value.
    return bool(re.fullmatch(r"[-+<>~\u2212]?\s*[.,]?\d[\w.,:/+ -]{0,11}|#[A-Z/0]+[!?]", cell))


def _is_word(cell: Cell) -> bool:
    return any(map(str.isalpha, str(cell)))
