"""The rows of one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from relicore._errors import LimitError, ModelError, extra_module, listing, show, suggestion
from relicore._files import MAX_BYTES
from relicore.studies._data.cells import MAX_ROWS, Cell, Row
from relicore.studies._data.headers import ROWS_SEARCHED, has_number, header_place, roles_in

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 20_000_000  # with the empty ones to the left of any that is filled
_STRAY_ROWS = 2  # a sheet of notes may have this many rows with a number, such as a year
UNCOMPUTED = "a formula with no saved value"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_rows(data: bytes, sheet: str | None, named: Collection[str]) -> list[Row]:
    """Return the rows of the sheet that are not blank, even if they are hidden."""
    if data.startswith(_OLD_EXCEL):
        raise ModelError("it is an .xls workbook, or has a password; save it as plain .xlsx or CSV")
    openpyxl = extra_module("openpyxl", "xlsx", "an xlsx file, unless it is saved as CSV,")
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it leaves out
            load = partial(openpyxl.load_workbook, read_only=True)
            book = load(io.BytesIO(data), data_only=True)
            name = _chosen(book, sheet, named)
            return _rows(book[name], lambda: load(io.BytesIO(data))[name], MAX_ROWS)
    except (ModelError, LimitError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file happens to cause
        raise ModelError(f"it is not an xlsx workbook, or is damaged: {show(str(error))}") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise ModelError("it is a zip file but not an xlsx workbook; save it as .xlsx or CSV")
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise LimitError(
                f"unzipped, it is past the limit of {MAX_BYTES >> 20} MiB; save as CSV"
            )


def _chosen(book: Any, wanted: str | None, named: Collection[str]) -> str:
    """Return the name of the sheet that is wanted, or else of the only one that has data."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        for name in (
            name for name in sheets if name.strip().casefold() == wanted.strip().casefold()
        ):
            return str(name)
        raise ModelError(f"it has no sheet {show(wanted)}; {suggestion(wanted, sheets)}")
    starts = {name: _rows(sheet, None, ROWS_SEARCHED) for name, sheet in sheets.items()}
    tables = [name for name, rows in starts.items() if _may_hold_data(rows, named)] or list(sheets)
    if len(tables) > 1:
        raise ModelError(f"it has the sheets {listing(tables)}; choose one with sheet (--sheet)")
    return str(tables[0])


def _may_hold_data(rows: list[Row], named: Collection[str]) -> bool:
    numbers = sum(map(has_number, rows))
    place = header_place(rows, named)
    return numbers > _STRAY_ROWS or (
        numbers > 0 and place is not None and bool(roles_in(rows[place], named))
    )


def _rows(values: Any, formulas: Callable[[], Any] | None, most: int) -> list[Row]:
    """Read up to `most` rows.

    `formulas` loads the sheet again with its formulas, which is needed only if a cell has no value.
    """
    values.reset_dimensions()  # some programs write them wrongly, which would hide rows
    rows, size, gaps = list[Row](), 0, set[tuple[int, int]]()
    for number, cells in enumerate(values.iter_rows(), 1):
        size += len(cells)
        if number > MAX_ROWS or size > _MAX_CELLS:
            raise LimitError(
                f"a sheet is past the limit of {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells"
            )
        row = Row(number, [_cell(cell.value) for cell in cells])
        # A formula that gave an empty text has the type "str".
        empty = [c for c in cells if c.value is None and c.data_type == "n" and hasattr(c, "row")]
        gaps.update((number, cell.column) for cell in empty)
        if row.filled or (empty and formulas):
            rows.append(row)
        if len(rows) == most:
            break
    if gaps and formulas:
        _mark_uncomputed(rows, gaps, formulas())
    return [row for row in rows if row.filled]


def _mark_uncomputed(rows: list[Row], gaps: set[tuple[int, int]], formulas: Any) -> None:
    """Mark the formulas that have no saved value, which would pass for empty cells."""
    formulas.reset_dimensions()
    by_number = {row.number: row for row in rows}
    for number, cells in enumerate(formulas.iter_rows(), 1):
        for column, cell in enumerate(cells, 1):
            if cell.data_type == "f" and (number, column) in gaps:
                by_number[number].cells[column - 1] = UNCOMPUTED


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
