"""Tests whether a structure is coherent: monotone, with no irrelevant component."""

from collections.abc import Callable

import numpy as np

from relicore.structures._compiled import CompiledStructure
from relicore.structures._gates import NOT, Circuit, Gate
from relicore.structures._set_families import SetFamily, minimal_sets


def is_coherent(structure: CompiledStructure, cut_sets: Callable[[], SetFamily]) -> bool:
    """A reduced diagram tests just the variables that matter, so it must test all of them."""
    diagram, components = structure.diagram, len(structure.components)
    variables, if_failed, if_working = diagram.rows()[2:].T
    tested = np.unique(variables[if_failed != if_working])
    if len(tested) < components + len(diagram.orders) - 1:
        return False
    return not structure.has_negation or _is_monotone(structure, cut_sets())


def _is_monotone(structure: CompiledStructure, family: SetFamily) -> bool:
    """Say whether the structure fails whenever one of its minimal cut sets has failed.

    It builds the structure "this works although a cut set has failed", which must have no path set.
    """
    circuit = Circuit(structure.components)
    if frozenset() in family:
        return False
    components = family._by_rank(np.arange(len(structure.components))).tolist()
    survives: list[list[int]] = [[], []]  # for each node: that none of its sets has failed
    for rank, absent, present in family._rows[2:].tolist():
        spared = circuit.parallel(components[rank], *survives[present])
        survives.append([circuit.series(spared, *survives[absent])])
    cut = circuit.add(Gate(NOT, tuple(survives[-1])))
    despite = circuit.table(circuit.series(circuit.copy(structure.table), cut))
    return not minimal_sets(CompiledStructure(despite, structure.max_nodes), cuts=False)
