"""Merges catalogues that are simply in series or in parallel into one.

Every option of one is paired with every option of the other. Only the *Pareto front* is kept: the
pairs that no other matches in both cost and reliability. That loses no optimum, as the rest of the
system depends only on those two numbers. Working up the gates, a series-parallel system can become
a single catalogue.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from relicore import _parallel
from relicore._checks import Array
from relicore.allocation._curves import undominated
from relicore.allocation._goal import ROUNDING_OF_HAZARD
from relicore.allocation._option_tables import Catalogue, Offer, hazards
from relicore.allocation._system import System
from relicore.structures._gates import Gate, table_under
from relicore.structures._structure import _from_table

# The pairs in one merge, and the work in all. Past these, branch and bound is left to do the rest.
_MOST_PAIRS, _MOST_WORK = 200_000, 5_000_000
_CHOICES_PER_PAIR = 50  # copying the options of this many choices is as much work as one pair


class Front(NamedTuple):
    """A merged catalogue, which remembers what each of its options is made of."""

    catalogue: Catalogue
    choices: tuple[int, ...]
    options: Any  # a row for each of its options, with a column for each of the choices


class Reduced(NamedTuple):
    """A problem with fewer choices, and the way back to the original ones."""

    system: System
    offers: list[Offer]
    sources: Sequence[Front | int]  # of each choice: a front, or an original choice

    def original(self, values: Array) -> Array:
        """Turn the values of the reduced choices into those of the original ones."""
        found: dict[int, float] = {}
        for source, value in zip(self.sources, values, strict=True):
            if isinstance(source, Front):
                found.update(zip(source.choices, source.options[int(value)], strict=True))
            else:
                found[source] = value
        return np.array([found[choice] for choice in range(len(found))], dtype=float)


def reduced(system: System, offers: Sequence[Offer], *, whole: bool = False) -> Reduced:
    """Merge all that can be merged.

    Unless `whole`, a system that ends as fronts in series is left so, since it has a quicker
    method.
    """
    table = system.structure._table.coalesced()
    readers = Counter(chain.from_iterable(gate.inputs for gate in table.gates))
    leaves: dict[int, Front | int] = dict(enumerate(system.owners.tolist()))
    for node, choice in enumerate(system.owners.tolist()):
        if isinstance(offer := offers[choice], Catalogue) and system.sizes[choice] == 1:
            leaves[node] = Front(offer, (choice,), np.arange(len(offer), dtype=np.int32)[:, None])
    merger, gates = _Merger(leaves), {}
    for node, gate in enumerate(table.gates, len(table.components)):
        own = [n for n in gate.inputs if isinstance(leaves.get(n), Front) and readers[n] == 1]
        is_final = node == table.top and gate.is_series and len(own) == len(gate.inputs)
        if (gate.is_series or gate.is_parallel) and (whole or not is_final):
            shared = set(gate.inputs) - set(own)
            gate = gate.reading([*sorted(shared), *merger.merged(own, gate.is_series)])
            if not shared and len(gate.inputs) == 1:
                leaves[node] = leaves.pop(gate.inputs[0])
                continue
        gates[node] = gate
    if not merger.work:
        return Reduced(system, list(offers), range(len(offers)))
    return _rebuilt(table.top, gates, leaves, offers)


def _rebuilt(
    top: int, gates: dict[int, Gate], leaves: dict[int, Front | int], offers: Sequence[Offer]
) -> Reduced:
    structure = _from_table(*table_under(top, gates, {node: str(node) for node in leaves}))
    sources: dict[object, Front | int] = {}
    keys = []
    for name in structure.components:
        leaf = leaves[int(name)]
        keys.append(name if isinstance(leaf, Front) else leaf)
        sources[keys[-1]] = leaf
    numbers = {key: number for number, key in enumerate(sources)}
    return Reduced(
        System(structure, [numbers[key] for key in keys]),
        [s.catalogue if isinstance(s, Front) else offers[s] for s in sources.values()],
        list(sources.values()),
    )


class _Merger:
    def __init__(self, leaves: dict[int, Any]) -> None:
        self.leaves, self.work = leaves, 0

    def merged(self, nodes: list[int], in_series: bool) -> list[int]:
        """Merge these nodes into as few fronts as the limits on work allow, and return those."""
        kept = nodes[:1]
        for node in nodes[1:]:
            first, second = self.leaves[kept[-1]], self.leaves[node]
            pairs = len(first.catalogue) * len(second.catalogue)
            work = pairs * (1 + (len(first.choices) + len(second.choices)) // _CHOICES_PER_PAIR)
            if pairs > _MOST_PAIRS or self.work + work > _MOST_WORK:
                kept.append(node)
                continue
            _parallel.checkpoint()
            self.work += work
            del self.leaves[node]
            self.leaves[kept[-1]] = _joined(first, second, in_series)
        return kept


def _joined(first: Front, second: Front, in_series: bool) -> Front:
    a, b = first.catalogue, second.catalogue
    if in_series:
        working = np.outer(a.working, b.working).ravel()
        failed = (a.failed[:, None] + np.outer(a.working, b.failed)).ravel()
    else:
        failed = np.outer(a.failed, b.failed).ravel()
        working = (a.working[:, None] + np.outer(a.failed, b.working)).ravel()
    costs = (a.uses + b.uses.T).ravel()
    hazard = hazards(failed, working)
    kept = undominated(costs, hazard)
    # LocalSearch that differ only by the order of their sums are one.
    kept = kept[np.append(True, hazard[kept][1:] < hazard[kept][:-1] * (1 - ROUNDING_OF_HAZARD))]
    kept = kept[np.append(costs[kept][:-1] < costs[kept][1:] * (1 - ROUNDING_OF_HAZARD), True)]
    rows, columns = np.divmod(kept, len(b))
    return Front(
        Catalogue(
            np.minimum.accumulate(failed[kept].clip(0, 1)),
            working[kept].clip(0, 1),
            costs[kept, None],
        ),
        first.choices + second.choices,
        np.hstack([first.options[rows], second.options[columns]]),
    )
