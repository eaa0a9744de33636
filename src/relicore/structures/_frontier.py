"""Chooses the order in which to decide a network's links, so that its frontier stays narrow.

The frontier is the vertices that have both decided and undecided links, and the size of the diagram
grows exponentially with its width. Four orders are tried, from either terminal by either of two
rules, and the one with the fewest estimated states is kept. The kernel `network_bdd` follows it.
"""

import heapq
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._errors import LimitError
from relicore._kernels.structures.network_bdd import Frontier
from relicore.structures._gates import SOURCE, TARGET, Network

MAX_SLOTS = 64  # the bits in the kernel's masks
_TWO_WAY, _ONE_WAY, _VERTEX = range(3)  # the kinds of decision, as the kernel numbers them
_STATES_PER_SLOT = 3.0  # roughly the factor by which one more open vertex multiplies the states
_WIDEST = 600  # a greater width counts as this, so that the estimate does not overflow

_Neighbours: TypeAlias = dict[int, set[int]]


class _Decision(NamedTuple):
    variable: int  # which of the network's inputs
    kind: int
    tail: int
    head: int


class _Move(NamedTuple):
    """A decision in terms of slots, with the fields of the kernel's `Move`."""

    variable: int
    kind: int
    tail: int
    head: int
    entering: int
    leaving: int


class Plan(NamedTuple):
    """The decisions for one network, ready for the kernel."""

    order: list[int]  # of the inputs; one that cannot matter comes last
    moves: NDArray[np.uint64]  # a row for each `_Move`
    slots: int  # the most that are in use at once

    def frontier(self, max_nodes: int) -> Frontier:
        return Frontier(self.moves, self.slots, max_nodes, _parallel.checkpoint)


@lru_cache(maxsize=4)
def plan(network: Network) -> Plan:
    neighbours: _Neighbours = defaultdict(set)
    for tail, head, _ in network.links:
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    tried = (
        _moves(_decisions(network, _vertex_order(neighbours, start, greedy)))
        for start in (SOURCE, TARGET)
        for greedy in (False, True)
    )
    moves, widths = min(tried, key=lambda found: _estimated_states(widths=found[1]))
    if max(widths) > MAX_SLOTS:
        raise LimitError(
            f"this network is too interlinked: deciding its links leaves {max(widths) - 2} nodes "
            f"open at once, and the limit is {MAX_SLOTS - 2}"
        )
    order = [*(move.variable for move in moves), *range(len(network.links) + len(network.failing))]
    return Plan(list(dict.fromkeys(order)), np.array(moves, dtype=np.uint64), max(widths))


def _estimated_states(widths: list[int]) -> float:
    return sum(_STATES_PER_SLOT ** min(width, _WIDEST) for width in widths)


def _vertex_order(neighbours: _Neighbours, start: int, greedy: bool) -> dict[int, int]:
    """Number the vertices breadth first or, if `greedy`, by which widens the frontier least."""
    unplaced = {vertex: set(others) for vertex, others in neighbours.items()}
    closes: Counter[int] = Counter()  # the placed vertices that wait for this one alone
    found: dict[int, int] = {}
    places: dict[int, int] = {}
    queue = [(0, 0, start)]
    while queue:
        vertex = heapq.heappop(queue)[-1]
        if vertex in places:
            continue
        places[vertex] = len(places)
        changed = sorted(unplaced[vertex])
        for other in neighbours[vertex]:
            unplaced[other].remove(vertex)
        for other in (vertex, *neighbours[vertex]):
            if other in places and len(unplaced[other]) == 1:
                closes.update(unplaced[other])
                changed += unplaced[other]
        for other in changed:
            growth = bool(unplaced[other]) - closes[other] if greedy else 0
            heapq.heappush(queue, (growth, found.setdefault(other, len(found)), other))
    return places


def _decisions(network: Network, places: dict[int, int]) -> list[_Decision]:
    """List each link once both its ends are placed, and a failing vertex before its first link."""
    links = [
        _Decision(variable, _ONE_WAY if one_way else _TWO_WAY, tail, head)
        for variable, (tail, head, one_way) in enumerate(network.links)
        if tail != head and tail in places
    ]
    links.sort(key=lambda link: sorted((places[link.tail], places[link.head]), reverse=True))
    waiting = {vertex: number for number, vertex in enumerate(network.failing, len(network.links))}
    decisions = []
    for link in links:
        for vertex in (SOURCE, TARGET, link.tail, link.head):
            if vertex in waiting:
                decisions.append(_Decision(waiting.pop(vertex), _VERTEX, vertex, vertex))
        decisions.append(link)
    return decisions


def _moves(decisions: list[_Decision]) -> tuple[list[_Move], list[int]]:
    """Give each vertex a slot while it is on the frontier. Return the moves and their widths."""
    last = {end: step for step, made in enumerate(decisions) for end in (made.tail, made.head)}
    slots, unused = {SOURCE: SOURCE, TARGET: TARGET}, count(2)
    free: list[int] = []
    moves, widths = [], []
    for step, (variable, kind, tail, head) in enumerate(decisions):
        entering = [end for end in dict.fromkeys((tail, head)) if end not in slots]
        slots.update((end, heapq.heappop(free) if free else next(unused)) for end in entering)
        leaving = {end for end in (tail, head) if last[end] == step}
        masks = (sum(1 << slots[end] % MAX_SLOTS for end in ends) for ends in (entering, leaving))
        moves.append(_Move(variable, kind, slots[tail], slots[head], *masks))
        widths.append(len(slots))
        for end in leaving - {SOURCE, TARGET}:
            heapq.heappush(free, slots.pop(end))
    return moves, widths
