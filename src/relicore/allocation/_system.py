"""A structure as the allocation solvers read it, with choices in place of components.

A *choice* is one decision. It sets the reliability of a lone part, or of a group of equal parts.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from relicore import _parallel
from relicore._caching import cached_property
from relicore._checks import Array
from relicore._kernels.allocation.system_hazard import SystemHazard
from relicore.structures import Structure
from relicore.structures._gates import integers

DOWN, UP = 0, 1


class System:
    """A structure with the choice that owns each component. Its methods take arrays by choice."""

    def __init__(self, structure: Structure, owners: Sequence[int]) -> None:
        """`owners` has the number of each component's choice."""
        self.structure, self.owners = structure, integers(owners)
        self.sizes = np.bincount(self.owners)

    def reliability(self, working: Array) -> float:
        """Return, to the bit, what the structure's own method would."""
        return self.structure._diagram.probability_at(True, working[self.owners].tolist())

    def unreliability(self, failed: Array) -> float:
        return self.structure._diagram.probability_at(False, failed[self.owners].tolist())

    def new_hazard(self, checkpoint: Callable[[], object]) -> SystemHazard:
        return SystemHazard(*self._factored, self.owners, checkpoint)

    @cached_property
    def hazard(self) -> SystemHazard:
        return self.new_hazard(_parallel.checkpoint)

    @cached_property
    def is_series(self) -> bool:
        nodes, ends, factors = self._factored
        alone = (np.diff(ends)[factors] == 1) & (nodes[ends[factors], 0] < len(self.owners))
        return len(factors) == len(self.owners) and bool(alone.all())

    def twins(self, keys: Sequence[Hashable]) -> list[tuple[int, int]]:
        """Return pairs of choices that can swap, so that a search need try only one way round.

        Those are lone parts with equal keys that the same gates read. The pairs form chains.
        """
        readers = defaultdict(list)
        for number, gate in enumerate(self.structure._table.coalesced().gates):
            for place, node in enumerate(gate.inputs):
                readers[node].append((number, place if gate.network else 0))
        alike = defaultdict(list)
        for component, choice in enumerate(self.owners.tolist()):
            if self.sizes[choice] == 1:
                alike[keys[choice], tuple(readers[component])].append(choice)
        return [pair for choices in alike.values() for pair in pairwise(choices)]

    @cached_property
    def _factored(self) -> tuple[Any, Any, Any]:
        """The diagram's nodes, the ends of its modules, and the modules that are in series.

        Bounds treat a series of independent factors exactly, so every one is cut out.
        """
        diagram, components = self.structure._diagram, len(self.owners)
        nodes, old_ends = diagram.rows(), diagram.ends()
        in_series, starts, factors = {len(old_ends) - 2}, set(old_ends.tolist()), []
        for module in range(len(old_ends) - 2, -1, -1):
            if module in in_series:
                for start, stop in _cut_out_factors(nodes, old_ends[module], old_ends[module + 1]):
                    starts.add(start)
                    variable, *children = nodes[start].tolist()
                    if stop - start == 1 and variable >= components and children == [DOWN, UP]:
                        in_series.add(variable - components)
                    else:
                        factors.append(start)
        ends = integers(sorted(starts))
        inner = nodes[:, 0] >= components
        old_roots = old_ends[1:][nodes[inner, 0] - components]
        nodes[inner, 0] = components + np.searchsorted(ends, old_roots) - 1
        return nodes, ends, np.searchsorted(ends, factors).astype(np.int32)


def _cut_out_factors(nodes: Any, start: int, stop: int) -> list[tuple[int, int]]:
    """Split a module into factors in series, in place, and return the range of each one's nodes.

    A node that every working path passes is the root of a factor, and becomes UP to the factor
    above.
    """
    children = nodes[start:stop, 1:]
    lowest = np.where(children == DOWN, stop, children).min(axis=1)
    lowest_above = np.minimum.accumulate(lowest[::-1])[::-1][1:]
    passed = start + np.flatnonzero(lowest_above >= np.arange(start, stop - 1))
    children[np.isin(children, passed)] = UP
    return list(pairwise([int(start), *(passed + 1).tolist(), int(stop)]))
