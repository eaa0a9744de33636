"""Whether a structure is coherent."""

import numpy as np

from relicore.structures._gates import NOT, Circuit, Gate
from relicore.structures._structure import Structure, _from_table


def is_coherent(structure: Structure) -> bool:
    """The diagram reads just the variables that matter."""
    diagram, components = structure._diagram, len(structure.components)
    rows = diagram.rows()[2:]
    read = np.unique(rows[rows[:, 1] != rows[:, 2], 0])
    if len(read) < components + len(diagram.orders) - 1:
        return False
    return not structure._has_negation or _is_monotone(structure)


def _is_monotone(structure: Structure) -> bool:
    """It is, unless it can work while one of its minimal cut sets has failed."""
    family, circuit = structure.minimal_cut_sets(), Circuit(structure.components)
    if frozenset() in family:
        return False
    components = family._by_rank(np.arange(len(structure.components))).tolist()
    survives: list[list[int]] = [[], []]  # for each node: that none of its sets has failed
    for rank, absent, present in family._rows[2:].tolist():
        spared = circuit.parallel(components[rank], *survives[present])
        survives.append([circuit.series(spared, *survives[absent])])
    cut = circuit.add(Gate(NOT, tuple(survives[-1])))
    despite = circuit.table(circuit.series(circuit.copy(structure._table), cut))
    return not _from_table(*despite, structure._node_limit).minimal_path_sets()
