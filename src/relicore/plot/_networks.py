"""A network as a one-line diagram: each node is an upright bar, and each link a level wire.

Bars stand between the columns of blocks, and a lane holds links that do not overlap. So whatever
the network, nothing is drawn over a block. A wire that crosses a bar with no dot does not join it.
"""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from relicore.plot._sketches import GAP, HEIGHT, Mark, Sketch, Wire
from relicore.structures._gates import SOURCE, TARGET, Network

_PITCH = HEIGHT + GAP
_LEAD = 1.8 * GAP  # on each side of a link's block, with room for an arrow
_LEAK = 1e-9  # a conductance to earth, which gives a voltage to nodes that nothing reaches
_VOLTAGE_DECIMALS = 6  # few enough that symmetric nodes tie, in spite of the leak and of rounding


class _Link(NamedTuple):
    left: int  # the columns of its nodes
    right: int
    arrow: str | None


def network_sketch(network: Network, blocks: Sequence[Sketch]) -> Sketch:
    """Sketch a network. The blocks are those of its links, and then those of its failing nodes."""
    links, columns = _in_columns(network)
    lanes = _lanes(links, len(columns))
    heads = {columns[v]: b for v, b in zip(network.failing, blocks[len(links) :], strict=True)}
    bars = _bar_positions(links, blocks, heads, len(columns))
    middle = (min(lanes) + max(lanes)) / 2
    levels = [(middle - lane) * _PITCH for lane in lanes]
    top, margin = max(levels), max([GAP, *(head.width / 2 for head in heads.values())])
    bars = [x + margin for x in bars]
    above = top + HEIGHT / 2 + (_PITCH if heads else 0)
    whole = Sketch(bars[-1] + margin, above, top + HEIGHT / 2, [], [])
    joints: list[list[float]] = [[0.0], *([] for _ in bars[2:]), [0.0]]
    for link, part, y in zip(links, blocks, levels, strict=False):
        _add_link(whole, link, part, bars, y)
        joints[link.left].append(y)
        joints[link.right].append(y)
    for column, (x, own) in enumerate(zip(bars, joints, strict=True)):
        _add_node(whole, x, own, heads.get(column), top + _PITCH)
    whole.join((0, 0), (bars[0], 0))
    whole.join((bars[-1], 0), (whole.width, 0))
    return whole


def _add_link(whole: Sketch, link: _Link, part: Sketch, bars: list[float], y: float) -> None:
    x = (bars[link.left] + bars[link.left + 1] - part.width) / 2
    whole.span(part, bars[link.left], x, bars[link.right], y)
    if link.arrow:
        beside = x + part.width + _LEAD / 2.5 if link.arrow == "forward" else x - _LEAD / 2.5
        whole.marks.append(Mark(link.arrow, beside, y))


def _add_node(whole: Sketch, x: float, joints: list[float], head: Sketch | None, y: float) -> None:
    """Add a node's bar. One that can fail reaches up to a block at level y, which names it."""
    whole.marks.extend(Mark("joint", x, level) for level in set(joints))
    if head is None:
        whole.wires.append(Wire((x, min(joints)), (x, max(joints)), "node"))
    else:
        whole.wires.append(Wire((x, min(joints)), (x, y - HEIGHT / 2), "failing node"))
        whole.add(head, x - head.width / 2, y)


def _in_columns(network: Network) -> tuple[list[_Link], dict[int, int]]:
    """Order the nodes by their voltage if links were resistors, so most links lead rightward."""
    count, ends = max(max(tail, head) for tail, head, _ in network.links) + 1, []
    for tail, head, _ in network.links:
        # A link from a node to itself leads nowhere, and is drawn as a dead end.
        ends.append((tail, count if tail == head else head))
        count += tail == head
    conductance = _LEAK * np.eye(count)
    for pair in ends:
        conductance[np.ix_(pair, pair)] += [[1, -1], [-1, 1]]
    voltages = np.linalg.solve(conductance[2:, 2:], -conductance[2:, TARGET])
    inner = (2 + np.argsort(voltages.round(_VOLTAGE_DECIMALS), kind="stable")).tolist()
    columns = {vertex: column for column, vertex in enumerate([SOURCE, *inner, TARGET])}
    links = []
    for (tail, head), (*_, one_way) in zip(ends, network.links, strict=True):
        a, b = columns[tail], columns[head]
        arrow = ("forward" if a < b else "backward") if one_way else None
        links.append(_Link(min(a, b), max(a, b), arrow))
    return links, columns


def _lanes(links: list[_Link], columns: int) -> list[int]:
    """Put each link, shortest first, in the free lane where it makes the fewest crossings."""
    middle = len(links)
    taken = np.zeros((2 * middle + 1, columns), dtype=bool)  # the gap to the right of each column
    passed, barred = np.zeros_like(taken), np.zeros_like(taken)  # by a wire, and by the node's bar
    lanes = [0] * len(links)

    def reach(column: int, lane: int) -> slice:
        own = [lane, *np.flatnonzero(barred[:, column])]
        return slice(min(own), max(own) + 1)

    def crossings(link: _Link, lane: int) -> tuple[int, int]:
        added = sum(passed[reach(end, lane), end].sum() for end in (link.left, link.right))
        return added + barred[lane, link.left + 1 : link.right].sum(), abs(lane - middle)

    for i, link in sorted(enumerate(links), key=lambda own: own[1].right - own[1].left):
        used = [middle, *np.flatnonzero(taken.any(axis=1)).tolist()]
        near = range(min(used) - 1, max(used) + 2)
        free = [lane for lane in near if not taken[lane, link.left : link.right].any()]
        lanes[i] = lane = min(free, key=partial(crossings, link))
        taken[lane, link.left : link.right] = passed[lane, link.left + 1 : link.right] = True
        for end in (link.left, link.right):
            barred[reach(end, lane), end] = True
    return lanes


def _bar_positions(
    links: list[_Link], blocks: Sequence[Sketch], heads: dict[int, Sketch], columns: int
) -> list[float]:
    halves = [heads[column].width / 2 if column in heads else 0 for column in range(columns)]
    gaps = [max(a + b + GAP, 2 * GAP) for a, b in pairwise(halves)]
    for link, part in zip(links, blocks, strict=False):
        gaps[link.left] = max(gaps[link.left], part.width + 2 * _LEAD)
    return list(accumulate(gaps, initial=0.0))
