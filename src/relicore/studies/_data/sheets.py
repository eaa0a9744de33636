"""A data file as named columns of cells, each of which knows where it is."""

import math
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relicore._caching import cached_property
from relicore._checks import Array, Domain
from relicore._errors import ModelError, show
from relicore._files import decode_text, read_bytes
from relicore.studies._data import words
from relicore.studies._data.cells import Cell, Row, as_text, decimal_mark, is_number, number_in
from relicore.studies._data.delimited import delimited_rows
from relicore.studies._data.headers import ROWS_SEARCHED, has_number, header_place
from relicore.studies._data.options import Options
from relicore.studies._data.workbooks import UNCOMPUTED, is_workbook, workbook_rows

_MAX_COLUMNS = 16_384  # as many as a spreadsheet has


class Column:
    """The cells below one header. It makes errors that name a cell's row and column."""

    def __init__(self, place: int, name: Cell, rows: Sequence[Row]) -> None:
        self.place, self.name, self.rows = place, as_text(name), rows

    @cached_property
    def cells(self) -> list[Cell]:
        return [row.at(self.place) for row in self.rows]

    @cached_property
    def values(self) -> set[str]:
        """The distinct cells in plain form, with "" for an empty one."""
        return set(map(words.plain, set(self.cells)))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether half or more of its first cells are numbers, so that a bad one hides nothing."""
        filled = [cell for cell in self.cells if cell != ""][:ROWS_SEARCHED]
        return 0 < len(filled) <= 2 * sum(map(is_number, filled))

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ({show(self.name)})" if self.name else "")

    def where(self, index: int) -> str:
        return f"row {self.rows[index].number}, {self}"

    def error(self, index: int, message: str) -> ModelError:
        return ModelError(f"{self.where(index)}: {message}")

    def refusal(self, index: int, wanted: str) -> ModelError:
        cell = self.rows[index].at(self.place)
        if cell == UNCOMPUTED:
            return self.error(
                index, f"it is {cell}; open the workbook in a spreadsheet and save it"
            )
        found = "an empty cell" if cell == "" else show(as_text(cell))
        return self.error(index, f"expected {wanted}, not {found}")

    def refuse_any(self, are_wrong: Any, wanted: str) -> None:
        """Raise an error for the first row that is marked as wrong, if any is."""
        if are_wrong.any():
            raise self.refusal(int(np.argmax(are_wrong)), wanted)

    def numbers(self, decimal: str, domain: Domain, empty: float | None = None) -> Array:
        """Return the cells as numbers, with the value `empty` for a blank, if one is allowed.

        If that value is infinity, a cell may also spell it out.
        """
        values: Array = np.array([number_in(cell, decimal) for cell in self.cells], dtype=float)
        is_bad = np.isnan(values) | ~domain.contains(values)
        blanks = {"", "inf", "infinity", "\u221e"} if empty == math.inf else {""}
        for index in np.flatnonzero(is_bad).tolist():
            if empty is None or as_text(self.cells[index]).lower().lstrip("+") not in blanks:
                raise self.refusal(index, domain.description)
            values[index] = empty
        return np.abs(values)  # with no negative zero


class Sheet:
    """The table in a file, with its header found and the rows above that set aside."""

    def __init__(self, path: Path, options: Options) -> None:
        rows, self.delimiter = _rows(path, options)
        place = header_place(rows, options.named)
        self.options, self.has_header = options, place is not None
        self.header = Row(0, []) if place is None else rows[place]
        self.above, self.rows = ([], rows) if place is None else (rows[:place], rows[place + 1 :])
        self.rows = list(self._without_more_headers())
        if not self.rows:
            raise ModelError("it has no rows of data")
        width = max(len(row.cells) for row in (self.header, *self.rows))
        if width > _MAX_COLUMNS:
            raise ModelError(f"it has more than {_MAX_COLUMNS:,} columns; put each unit in a row")
        used = {n for row in self.rows for n, cell in enumerate(row.cells) if cell != ""}
        used |= {n for n, name in enumerate(self.header.cells) if name != ""}
        self.columns = [Column(n, self.header.at(n), self.rows) for n in sorted(used)]
        self._check_rows()

    def _without_more_headers(self) -> Iterable[Row]:
        """Leave out a row of units, and the header where joined files have repeated it."""
        for index, row in enumerate(self.rows):
            is_units = index == 0 and self.has_header and _is_units(row)
            if not is_units and row.cells != self.header.cells:
                yield row

    def _check_rows(self) -> None:
        width = len(self.header.cells)
        for row in self.rows:
            # A comma within a number, or within a name, shifts the cells after it.
            if self.has_header and self.delimiter and any(row.cells[width:]):
                raise ModelError(
                    f"row {row.number} has more cells than the header in row {self.header.number}; "
                    "name every column, and put quotes round any cell that holds the delimiter"
                )
            label = next(cell for cell in row.cells if cell != "")
            if isinstance(label, str) and label.lower().rstrip(": ") in words.SUMMARIES:
                raise ModelError(f"row {row.number} is a summary ({show(label)}); remove it")

    def check_nothing_above(self, columns: Collection[Column]) -> None:
        """Refuse data above the header, where sorting a sheet can put them."""
        for row in self.above:
            cells = [row.at(column.place) for column in columns]
            if "" in cells or not any(map(is_number, cells)) or self._is_note(row):
                continue
            has_status = any(words.plain(cell) in words.STATUSES for cell in cells)
            if len(cells) == 1 or has_status or is_number(row.filled[0]):
                raise ModelError(
                    f"row {row.number} looks like data, but is above the header in row "
                    f"{self.header.number}; move it or remove it"
                )

    def _is_note(self, row: Row) -> bool:
        return as_text(row.filled[0]).endswith(":") or len(row.filled) < len(self.rows[0].filled)

    def decimal(self, columns: Collection[Column]) -> str:
        """Return the user's decimal mark, or else the one that these columns show."""
        texts = (
            (cell, (column, index))
            for column in columns
            for index, cell in enumerate(column.cells)
            if isinstance(cell, str)
        )
        return self.options.decimal or decimal_mark(
            texts, self.delimiter, lambda key: Column.where(*key)
        )


def _rows(path: Path, options: Options) -> tuple[list[Row], str | None]:
    data = read_bytes(path)
    if is_workbook(data):
        if options.encoding is not None:
            raise ModelError("encoding has no meaning for a workbook; leave it out")
        return workbook_rows(data, options.sheet, options.named), None
    if options.sheet is not None:
        raise ModelError("it is text, and so has no sheets; leave sheet out")
    # A wrong code page can garble a name, but never a number.
    text = decode_text(data, options.encoding, mixed=True)
    return delimited_rows(text, options.named, options.decimal)


def _is_units(row: Row) -> bool:
    labels = [words.plain(cell) for cell in row.filled]
    is_unit = [label in words.UNITS and label != "s" for label in labels]
    return any(is_unit) and not has_number(row) and not words.STATUSES.keys() & labels
