"""The geometry of a block diagram, in points, with y rising. It knows nothing of Matplotlib."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

HEIGHT = 22.0  # of a block
GAP = 10.0
VOTE_RADIUS = 13.0
_ROW_WIDTH = 720.0  # past which the whole system's series carries on below

Point = tuple[float, float]


class Mark(NamedTuple):
    """A block or a symbol, centred on a point."""

    kind: str  # "block", "vote", "joint", "forward" or "backward"
    x: float
    y: float
    text: str = ""  # a block's component, or a vote's count
    width: float = 0.0


class Wire(NamedTuple):
    start: Point
    end: Point
    kind: str = "plain"  # or a network's "node" or "failing node"


class Sketch(NamedTuple):
    """A part of a diagram, which is entered at (0, 0) and left at (width, 0).

    No wire runs under a block.
    """

    width: float
    above: float
    below: float
    marks: list[Mark]
    wires: list[Wire]

    def add(self, part: "Sketch", x: float, y: float) -> None:
        self.marks.extend(mark._replace(x=mark.x + x, y=mark.y + y) for mark in part.marks)
        self.wires.extend(
            Wire((x0 + x, y0 + y), (x1 + x, y1 + y), kind)
            for (x0, y0), (x1, y1), kind in part.wires
        )

    def join(self, *points: Point) -> None:
        self.wires.extend(map(Wire, points, points[1:]))

    def span(self, part: "Sketch", left: float, x: float, right: float, y: float) -> None:
        """Add a part at x, with leads out to both sides."""
        self.add(part, x, y)
        self.join((left, y), (x, y))
        self.join((x + part.width, y), (right, y))


def block(name: str, width: float) -> Sketch:
    return Sketch(width, HEIGHT / 2, HEIGHT / 2, [Mark("block", width / 2, 0, name, width)], [])


def in_series(parts: Sequence[Sketch]) -> Sketch:
    above, below = max(part.above for part in parts), max(part.below for part in parts)
    whole, x = Sketch(_length(parts), above, below, [], []), 0.0
    for part in parts:
        if x:
            whole.join((x - 1.5 * GAP, 0), (x, 0))
        whole.add(part, x, 0)
        x += part.width + 1.5 * GAP
    return whole


def side_by_side(parts: Sequence[Sketch], needed: int) -> Sketch:
    """Put parts in parallel. If more than one is needed, they lead to a vote."""
    levels = _stacked(parts, GAP)
    levels = [level - levels[-1] / 2 for level in levels]
    rail, count = max(part.width for part in parts) + 2 * GAP, f"{needed}/{len(parts)}"
    across = max(2 * VOTE_RADIUS, 6.0 * len(count) + 6)
    width = rail + (GAP + across if needed > 1 else 0)
    whole = Sketch(width, levels[0] + parts[0].above, parts[-1].below - levels[-1], [], [])
    for part, y in zip(parts, levels, strict=True):
        whole.span(part, 0, (rail - part.width) / 2, rail, y)
    for x in (0, rail):
        whole.join((x, levels[0]), (x, levels[-1]))
    if needed > 1:
        whole.join((rail, 0), (rail + GAP, 0))
        whole.marks.append(Mark("vote", width - across / 2, 0, count, across))
    return whole


def between_terminals(parts: Sequence[Sketch]) -> Sketch:
    """Sketch the whole system from its parts in series, folding a long one into rows."""
    lines = [in_series(row) for row in _rows(parts)]
    levels, lead = _stacked(lines, 3 * GAP), 2 * GAP
    width = max(line.width for line in lines) + 2 * lead
    whole = Sketch(width, lines[0].above, lines[-1].below - levels[-1], [], [])
    for line, y, next_y in zip(lines, levels, [*levels[1:], None], strict=True):
        end, back = line.width + 2 * lead, y - line.below - 1.5 * GAP
        whole.span(line, 0, lead, end, y)
        if next_y is not None:
            whole.join((end, y), (end, back), (0, back), (0, next_y))
    whole.marks.extend([Mark("joint", 0, 0), Mark("joint", end, levels[-1])])
    return whole


def _rows(parts: Iterable[Sketch]) -> list[list[Sketch]]:
    rows: list[list[Sketch]] = [[]]
    for part in parts:
        if rows[-1] and _length([*rows[-1], part]) > _ROW_WIDTH:
            rows.append([])
        rows[-1].append(part)
    return rows


def _length(parts: Sequence[Sketch]) -> float:
    return sum(part.width for part in parts) + 1.5 * GAP * (len(parts) - 1)


def _stacked(parts: Sequence[Sketch], gap: float) -> list[float]:
    """Give the level of each part, from 0 downward."""
    levels = [0.0]
    for upper, lower in pairwise(parts):
        levels.append(levels[-1] - upper.below - gap - lower.above)
    return levels
