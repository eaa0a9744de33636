"""Checks a two-terminal network, and restates one as series and parallel gates."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

from relicore import _checks
from relicore._errors import LimitError, ModelError, show, suggestion
from relicore.structures._gates import (
    SOURCE,
    TARGET,
    Circuit,
    Gate,
    GateTable,
    Name,
    Network,
    nodes_under,
    post_order,
)

MAX_GATES = 2_000_000  # in a restated network, to keep its table within memory


def checked_network(
    links: Any, source: Any, target: Any, one_way: Any, failing_nodes: Any
) -> tuple[tuple[str, ...], Network]:
    """Check what the user gave, and return the components' names and the network."""
    if not isinstance(links, Mapping) or not links:
        raise ModelError(
            f"links must map each link's name to its two nodes, such as {{'a': ('in', 'out')}}, "
            f"not {show(links)}"
        )
    ends = [_checked_ends(name, pair) for name, pair in links.items()]
    known = dict.fromkeys(node for pair in ends for node in pair)
    for field, node in (("source", source), ("target", target)):
        _listed(field, [node], known, "a node of any link")
    if source == target:
        raise ModelError(f"source and target must differ, but both are {show(source)}")
    numbers = {node: i for i, node in enumerate(dict.fromkeys([source, target, *known]))}
    directed = set(_listed("one_way", one_way, links, "a link"))
    failing = _listed("failing_nodes", failing_nodes, known, "a node of any link")
    for node in failing:
        if not isinstance(node, str) or not node or node in links:
            raise ModelError(
                f"a failing node is a component, so {show(node)} needs a name in quotes that no "
                "link has"
            )
    arcs = ((numbers[a], numbers[b], n in directed) for n, (a, b) in zip(links, ends, strict=True))
    network = Network(tuple(arcs), tuple(numbers[node] for node in failing))
    return tuple(map(str, (*links, *failing))), network


def _checked_ends(name: object, pair: Any) -> tuple[Hashable, Hashable]:
    if not isinstance(name, str) or not name:
        raise ModelError(f"a link's name must be text, not {show(name)}")
    if not isinstance(pair, tuple | list) or len(pair) != 2 or not all(map(_is_label, pair)):
        raise ModelError(f"links[{show(name)}] must be a pair of nodes, not {show(pair)}")
    return pair[0], pair[1]


def _is_label(node: object) -> bool:
    try:
        hash(node)
    except TypeError:
        return False
    return node == node


def _listed(field: str, items: object, known: Collection[Any], kind: str) -> list[Any]:
    """Check that every item is known, and return them in the order of `known`."""
    if not _checks.is_list(items, field):
        raise ModelError(f"{field} must be a list, not {show(items)}")
    listed = list(items)
    for item in listed:
        if not _is_label(item) or item not in known:
            raise ModelError(f"{field}: {show(item)} is not {kind}; {suggestion(item, known)}")
    wanted = set(listed)
    return [item for item in known if item in wanted]


def is_connected(network: Network) -> bool:
    heads = defaultdict(list)
    for tail, head, _ in _arcs(network, range(len(network.links))):
        heads[tail].append(head)
    return TARGET in post_order(SOURCE, heads.__getitem__)


def _arcs(network: Network, inputs: Sequence[int]) -> Iterable[tuple[int, int, int]]:
    for (tail, head, one_way), node in zip(network.links, inputs, strict=False):
        yield tail, head, node
        if not one_way:
            yield head, tail, node


def expanded(table: GateTable[Name]) -> GateTable[Name]:
    """Return the same structure with no network gates, for work that uses no decision diagram."""
    if not any(gate.network for gate in table.gates):
        return table
    circuit = _Expanding(table.components)
    return circuit.table(circuit.copy(table))


class _Expanding(Circuit[Name]):
    def add(self, gate: Gate) -> int:
        if gate.network:
            return _Elimination(self, gate.network, gate.inputs).connection()
        return super().add(gate)


class _Elimination:
    """Restates a network as gates by eliminating its inner vertices, one at a time.

    Each way through a removed vertex becomes one arc: its two arcs and the vertex in series, in
    parallel with any arc that was there. Vertices with the fewest ways through go first. In the end
    one arc joins the source to the target. An arc is held as the node that says whether it works.
    """

    def __init__(self, circuit: Circuit[Any], network: Network, inputs: tuple[int, ...]) -> None:
        self.circuit, self.inputs = circuit, inputs
        self.vertices = dict(zip(network.failing, inputs[len(network.links) :], strict=True))
        self.leaving: dict[int, dict[int, int]] = defaultdict(dict)
        self.entering: dict[int, dict[int, int]] = defaultdict(dict)
        for tail, head, node in _arcs(network, inputs):
            self.join(tail, head, node)

    def join(self, tail: int, head: int, *in_series: int) -> None:
        if tail not in (head, TARGET) and head != SOURCE:
            node = self.circuit.series(*in_series)
            node = self.circuit.parallel(self.leaving[tail].get(head, node), node)
            self.leaving[tail][head] = self.entering[head][tail] = node

    def cost(self, vertex: int) -> int:
        return len(self.entering[vertex]) * len(self.leaving[vertex])

    def remove(self, vertex: int) -> set[int]:
        """Eliminate a vertex, and return its neighbours."""
        if len(self.circuit.gates) + self.cost(vertex) > MAX_GATES:
            raise LimitError(f"this network needs more than the limit of {MAX_GATES:,} plain gates")
        entering, leaving = self.entering.pop(vertex), self.leaving.pop(vertex)
        for head in leaving:
            del self.entering[head][vertex]
        for tail, first in entering.items():
            del self.leaving[tail][vertex]
            for head, second in leaving.items():
                self.join(tail, head, first, self.vertices.get(vertex, first), second)
        return entering.keys() | leaving.keys()

    def connection(self) -> int:
        """Return the node that works while the source reaches the target."""
        left = (self.leaving.keys() | self.entering.keys()) - {SOURCE, TARGET}
        queue = sorted((self.cost(vertex), vertex) for vertex in left)
        while queue:
            cost, vertex = heapq.heappop(queue)
            if vertex in left and cost == self.cost(vertex):
                left.remove(vertex)
                for neighbour in self.remove(vertex) & left:
                    heapq.heappush(queue, (self.cost(neighbour), neighbour))
        terminals = (self.vertices[end] for end in (SOURCE, TARGET) if end in self.vertices)
        return self.reading_all(self.circuit.series(self.leaving[SOURCE][TARGET], *terminals))

    def reading_all(self, top: int) -> int:
        """Return an equal node that also reads the links on no path, as they are components."""
        read = set(nodes_under(top, self.circuit.gates))
        idle = [node for node in self.inputs if node not in read]
        return self.circuit.parallel(top, self.circuit.series(top, *idle))
