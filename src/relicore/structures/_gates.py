"""A structure as a flat table of gates, and the passes over that table.

A *node* is a number: the components come first, then the gates. Every gate follows its inputs,
and the last gate is the system. No pass recurses, so nesting may be as deep as memory allows.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate, chain
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

NOT, NETWORK = -1, -2  # in place of the number of inputs that a gate needs
SOURCE, TARGET = 0, 1

Name = TypeVar("Name")


class Network(NamedTuple):
    """A two-terminal network, whose vertices are numbered with SOURCE and TARGET first.

    The inputs of its gate are its links, and then its failing vertices.
    """

    links: tuple[tuple[int, int, bool], ...]  # the tail, the head, and whether it is one-way
    failing: tuple[int, ...]


class Gate(NamedTuple):
    """A gate that works when at least `needed` of its inputs do, or else a NOT or a NETWORK."""

    needed: int
    inputs: tuple[int, ...]
    network: Network | None = None

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.inputs)

    @property
    def is_parallel(self) -> bool:
        return self.needed == 1

    def reading(self, inputs: Iterable[int]) -> "Gate":
        """Return a gate of the same kind with other inputs."""
        nodes = tuple(inputs)
        return Gate(len(nodes) if self.is_series else self.needed, nodes, self.network)


class GateTable(NamedTuple, Generic[Name]):
    """A whole structure: the names of its components, and its gates with the system last."""

    components: tuple[Name, ...]  # in the order in which they are first named
    gates: tuple[Gate, ...]

    @property
    def top(self) -> int:
        return len(self.components) + len(self.gates) - 1

    def inputs_of(self, node: int) -> tuple[int, ...]:
        first_gate = len(self.components)
        return self.gates[node - first_gate].inputs if node >= first_gate else ()

    def arrays(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """Return each gate's `needed`, where its inputs start, and all the inputs, for a kernel."""
        return (
            integers(gate.needed for gate in self.gates),
            integers(accumulate((len(gate.inputs) for gate in self.gates), initial=0)),
            integers(chain.from_iterable(gate.inputs for gate in self.gates)),
        )

    def coalesced(self) -> "GateTable[Name]":
        """Merge each series gate into a series gate that alone reads it, and likewise parallel."""
        first_gate = len(self.components)
        readers = Counter(chain.from_iterable(gate.inputs for gate in self.gates))
        dissolved = {
            node
            for gate in self.gates
            for node in gate.inputs
            if node >= first_gate
            and readers[node] == 1
            and _same_kind(gate, self.gates[node - first_gate])
        }
        numbers = dict(enumerate(range(first_gate)))
        gates: list[Gate] = []
        for node, gate in enumerate(self.gates, first_gate):
            if node not in dissolved:
                inputs = tuple(numbers[n] for n in self._expand(gate.inputs, dissolved))
                numbers[node] = first_gate + len(gates)
                gates.append(gate.reading(inputs))
        return GateTable(self.components, tuple(gates))

    def _expand(self, inputs: tuple[int, ...], dissolved: set[int]) -> Iterator[int]:
        pending = list(reversed(inputs))
        while pending:
            node = pending.pop()
            if node in dissolved:
                pending.extend(reversed(self.inputs_of(node)))
            else:
                yield node


def _same_kind(outer: Gate, inner: Gate) -> bool:
    # A gate with one input is both kinds. It counts as series, as it does in `coalesced`.
    if outer.is_series or inner.is_series:
        return outer.is_series and inner.is_series
    return outer.is_parallel and inner.is_parallel


class Circuit(Generic[Name]):
    """A table being built. Equal gates become one, and a gate of one input is that input."""

    def __init__(self, components: tuple[Name, ...]) -> None:
        self.components = components
        self.gates: dict[int, Gate] = {}
        self._nodes: dict[Gate, int] = {}

    def add(self, gate: Gate) -> int:
        if gate.is_series or gate.is_parallel:
            gate = gate.reading(dict.fromkeys(gate.inputs))
            if len(gate.inputs) == 1:
                return gate.inputs[0]
        key = gate if gate.network else Gate(gate.needed, tuple(sorted(gate.inputs)))
        node = self._nodes.setdefault(key, len(self.components) + len(self.gates))
        self.gates.setdefault(node, gate)
        return node

    def copy(self, table: GateTable[Name]) -> int:
        """Add the table's gates, and return the node of its last."""
        nodes = list(range(len(table.components)))
        for gate in table.gates:
            nodes.append(self.add(gate.reading(nodes[node] for node in gate.inputs)))
        return nodes[-1]

    def series(self, *inputs: int) -> int:
        return self.add(Gate(len(inputs), inputs))

    def parallel(self, *inputs: int) -> int:
        return self.add(Gate(1, inputs))

    def table(self, top: int) -> GateTable[Name]:
        """Return a table with every component, but with only the gates under `top`."""
        return table_under(top, self.gates, dict(enumerate(self.components)))


def nodes_under(top: int, gates: Mapping[int, Gate]) -> Iterator[int]:
    return post_order(top, lambda node: gates[node].inputs if node in gates else ())


def table_under(top: int, gates: Mapping[int, Gate], names: Mapping[int, Name]) -> GateTable[Name]:
    """Return the part of a circuit under `top`. The nodes in `names` become its components."""
    numbers = {node: number for number, node in enumerate(names)}
    kept: list[Gate] = []
    for node in post_order(top, lambda n: () if n in names else gates[n].inputs):
        if node not in names:
            numbers[node] = len(names) + len(kept)
            kept.append(gates[node].reading(numbers[n] for n in gates[node].inputs))
    return GateTable(tuple(names.values()), tuple(kept) or (Gate(1, (numbers[top],)),))


def post_order(top: int, inputs_of: Callable[[int], Iterable[int]]) -> Iterator[int]:
    """Yield each node under `top` once, depth first, after all of its inputs."""
    seen = {top}
    path = [(top, iter(inputs_of(top)))]
    while path:
        for node in path[-1][1]:
            if node not in seen:
                seen.add(node)
                path.append((node, iter(inputs_of(node))))
                break
        else:
            yield path.pop()[0]


def integers(values: Iterable[int]) -> NDArray[np.int32]:
    return np.fromiter(values, dtype=np.int32)
