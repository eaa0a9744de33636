"""The rows of a CSV or TSV file."""

import csv
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice

from relicore._errors import LimitError, ModelError
from relicore.studies._data.cells import MAX_ROWS, Row
from relicore.studies._data.headers import ROWS_SEARCHED, has_number, header_place, roles_in

_DELIMITERS = "\t;|,"  # a comma comes last, since it may be part of a number
_NO_DELIMITER = "\x1f"  # for a single column


def delimited_rows(text: str, named: Collection[str], decimal: str | None) -> tuple[list[Row], str]:
    """Find the delimiter, and return the rows that are not blank along with it."""
    if text.count("\n") > MAX_ROWS:
        raise LimitError(f"it has more rows than the limit of {MAX_ROWS:,}")
    lines = [line + "\n" for line in text.rstrip("\x1a\n").split("\n")]  # DOS ends with Ctrl-Z
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "\n", declared[1]
    else:
        scores = {each: _delimiter_score(lines, each, named, decimal) for each in _DELIMITERS}
        delimiter = max(scores, key=scores.__getitem__) if any(scores.values()) else _NO_DELIMITER
    return list(_rows(lines, delimiter)), delimiter


def _delimiter_score(
    lines: list[str], delimiter: str, named: Collection[str], decimal: str | None
) -> int:
    """Score how well a delimiter splits the first rows into a header and numbers."""
    rows: list[Row] = []
    for number, line in enumerate(islice(filter(str.strip, lines), 2 * ROWS_SEARCHED)):
        with suppress(ModelError):  # a line at a time, so that a stray quote hides no others
            rows += [row._replace(number=number) for row in _rows([line], delimiter)]
    place = header_place(rows, named)
    if place is None and delimiter == decimal:
        return 0
    if place is not None and len(rows[place].cells) == 1:
        return 0
    body = rows if place is None else rows[place + 1 :]
    is_known = place is not None and len(roles_in(rows[place], named)) > 1
    split = [row for row in body if len(row.cells) > 1]
    has_digits = any(str(cell)[:1].isdigit() for row in split for cell in row.cells)
    return is_known + sum(map(has_number, split)) + (has_digits and place is not None)


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " "), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # a stray quote would swallow the rows after it
                spanned = lines[done : reader.line_num]
                next(csv.reader(spanned, reader.dialect, strict=True))
            row = Row(done + 1, [cell.strip().strip("\ufeff\u200b") for cell in cells])
            done = reader.line_num
            if any(row.cells):
                yield row
    except csv.Error:
        raise ModelError(
            f"row {done + 1} has a quotation mark that is not closed, or a very long cell"
        ) from None
