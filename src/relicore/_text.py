"""Plain text that is safe to show."""

from collections.abc import Sequence

Lines = list[str]


def printable(text: str) -> str:
    """Control characters in a user's name must not reach the terminal as commands."""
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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines: Lines = []
    for cells in rows:
        line = Row("   ".join(map(str.ljust, cells, widths)).rstrip())
        line.cells, line.is_header = cells, has_header and not lines
        lines.append(line)
    return lines


def figure_list(rows: Sequence[Sequence[str]]) -> Lines:
    """Each row is a label and its figure."""
    return table(rows, has_header=False)
