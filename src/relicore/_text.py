"""Plain text that is safe to show."""

from collections.abc import Sequence

Lines = list[str]


def printable(text: str) -> str:
    """Control characters in a user's name must not reach the terminal as commands."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> Lines:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
