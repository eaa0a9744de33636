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
    """Match a number that has this decimal mark, and perhaps marks between groups of digits."""
    marks = f"[{group} '\u2019\u00a0\u2009\u202f]"
    thousands = rf"[1-9]\d{{0,2}}({marks})\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    digits = rf"(?:\d+|{thousands}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPS = {mark: re.compile(rf"[^-+\deE{mark}]") for mark in _NUMBERS}
_SETTLE = 'say which is the decimal mark with decimal="." or decimal="," (--decimal)'


def number_in(cell: Cell, decimal: str) -> float | None:
    """Return the number in a cell, or None if it holds none with this decimal mark."""
    if isinstance(cell, float):
        return cell
    if cell.replace(decimal, "", 1).isdecimal():  # the common case, quickly
        return float(cell.replace(",", "."))
    if not _NUMBERS[decimal].fullmatch(cell):
        return None
    return float(_GROUPS[decimal].sub("", cell).replace(",", "."))


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number with either decimal mark, perhaps with a survivor's +."""
    if isinstance(cell, float):
        return True
    return any(pattern.fullmatch(cell.rstrip("+ ")) for pattern in _NUMBERS.values())


def decimal_mark(
    cells: Iterable[tuple[str, object]], delimiter: str | None, place: Callable[..., str]
) -> str:
    """Return the one decimal mark that suits all the numbers of a file, or ask for it.

    Each cell comes with a key, from which `place` says where it is.
    """
    # By mark: the first number that can be read only with it, and the first that reads both ways.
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
