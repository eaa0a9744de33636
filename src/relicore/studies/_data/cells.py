"""The rows of a sheet, and the numbers in their cells."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from relicore._errors import ModelError, show

Cell: TypeAlias = str | float  # only a workbook has cells that are numbers already
MAX_ROWS = 2_000_000


class Row(NamedTuple):
    number: int  # from 1, counting blank rows too
    cells: list[Cell]

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    marks = f"[{group} '\u2019\u00a0\u2009\u202f]"
    thousands = rf"[1-9]\d{{0,2}}({marks})\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    digits = rf"(?:\d+|{thousands}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPS = {mark: re.compile(rf"[^-+\deE{mark}]") for mark in _NUMBERS}
_SETTLE = 'say which is the decimal mark with decimal="." or decimal="," (--decimal)'


def number_in(cell: Cell, decimal: str) -> float | None:
    if isinstance(cell, float):
        return cell
    if cell.replace(decimal, "", 1).isdecimal():  # the common case, quickly
        return float(cell.replace(",", "."))
    if not _NUMBERS[decimal].fullmatch(cell):
        return None
    return float(_GROUPS[decimal].sub("", cell).replace(",", "."))


def is_number(cell: Cell) -> bool:
    """With either decimal mark, and perhaps with the + that follows the time of a survivor."""
    if isinstance(cell, float):
        return True
    return any(pattern.fullmatch(cell.rstrip("+ ")) for pattern in _NUMBERS.values())


def decimal_mark(
    cells: Iterable[tuple[str, object]], delimiter: str | None, place: Callable[..., str]
) -> str:
    """The one mark that suits all the numbers of a file. Each comes with a key for `place`."""
    proofs: dict[str, tuple[str, object]] = {}
    doubts: dict[str, tuple[str, object]] = {}
    has_whole = False
    for text, key in cells:
        if "," not in text and "." not in text:
            has_whole = has_whole or text.isdigit()
            continue
        if len(proofs) == 1 and text.replace(min(proofs), "", 1).isdecimal():
            continue
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if len(marks) == 1:
            proofs.setdefault(marks[0], (text, key))
        elif marks:
            doubts.setdefault("," if "," in text else ".", (text, key))
    if len(proofs) == 2:
        both = " but ".join(f"{place(key)} has {show(text)}" for text, key in proofs.values())
        raise ModelError(f"the decimal marks differ: {both}; write them alike")
    if proofs:
        return next(iter(proofs))
    # Where commas part the cells, or every number has three decimals, a point is what it seems.
    if delimiter == "," or (delimiter != ";" and not has_whole):
        doubts.pop(".", None)
    for text, key in doubts.values():
        small, large = sorted(number_in(text, mark) or 0 for mark in _NUMBERS)
        raise ModelError(f"{place(key)}: {show(text)} may be {small:g} or {large:g}; {_SETTLE}")
    return "."


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)
