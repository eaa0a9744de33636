"""A structure as a flat table of threshold gates, and the passes over that table.

A *node* is a number: the components come first, then the gates. Every gate follows its inputs,
and the last gate is the system. No pass recurses, so nesting may be as deep as memory allows.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Gate(NamedTuple):
    """Works when at least `needed` of its inputs do."""

    needed: int
    inputs: tuple[int, ...]

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.inputs)

    @property
    def is_parallel(self) -> bool:
        return self.needed == 1


class GateTable(NamedTuple):
    components: tuple[str, ...]  # in the order in which they are first named
    gates: tuple[Gate, ...]

    @property
    def top(self) -> int:
        return len(self.components) + len(self.gates) - 1

    def inputs_of(self, node: int) -> tuple[int, ...]:
        first_gate = len(self.components)
        return self.gates[node - first_gate].inputs if node >= first_gate else ()

    def arrays(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """For a kernel: each gate's `needed`, where its inputs start, and all the inputs."""
        return (
            integers(gate.needed for gate in self.gates),
            integers(accumulate((len(gate.inputs) for gate in self.gates), initial=0)),
            integers(chain.from_iterable(gate.inputs for gate in self.gates)),
        )

    def variable_order(self) -> list[int]:
        """The components depth first, taking the smaller inputs of each gate first.

        Joining two diagrams copies the upper one, so this keeps deep nesting from costing
        quadratic time, whichever way it leans.
        """
        sizes = [1.0] * len(self.components)
        for gate in self.gates:
            sizes.append(sum(sizes[node] for node in gate.inputs))
        nodes = post_order(self.top, lambda n: sorted(self.inputs_of(n), key=sizes.__getitem__))
        return [node for node in nodes if node < len(self.components)]

    def coalesced(self) -> "GateTable":
        """The same structure with series inside series, and parallel inside parallel, dissolved."""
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
                gates.append(Gate(len(inputs) if gate.is_series else gate.needed, inputs))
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


def post_order(top: int, inputs_of: Callable[[int], Iterable[int]]) -> Iterator[int]:
    """Each node under `top` once, depth first, after all of its inputs."""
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
