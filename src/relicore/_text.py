"""Plain text that is safe to show."""

from collections.abc import Sequence

Lines = list[str]


def printable(text: str) -> str:
    """Escape control characters, so that a user's name cannot send commands to a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Row(str):
    """A line of a table that remembers its cells, so that a page can lay them out afresh."""

    cells: Sequence[str]
    is_header: bool


class Subtitle(str):
    """A line that begins a part of one analysis's report."""


class Caution(str):
    """A line that a reader must not miss."""


def table(rows: Sequence[Sequence[str]], *, has_header: bool = True) -> Lines:
    """Lay out rows of cells as lines with aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines: Lines = []
    for cells in rows:
        line = Row("   ".join(map(str.ljust, cells, widths)).rstrip())
        line.cells, line.is_header = cells, has_header and not lines
        lines.append(line)
    return lines


def figure_list(rows: Sequence[Sequence[str]]) -> Lines:
    """Lay out a table without a header, in which each row is a label and its figure."""
    return table(rows, has_header=False)
