"""A structure in the form that its analyses read: a table of gates, and its decision diagram."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import PROBABILITY, Floats
from relicore._errors import ModelError
from relicore._kernels.structures.diagram import POINTS_IN_A_PASS, Diagram, plain_probabilities
from relicore.structures._gates import NOT, GateTable
from relicore.structures._points import checked_values

MAX_NODES = 30_000_000  # the default limit, which takes about 1.2 GB while building
_GRAIN_NODES = 250_000  # node values in the smallest chunk of work worth handing to a thread


class CompiledStructure:
    """A table of gates with its limit on nodes. The diagram is built when it is first needed."""

    def __init__(self, table: GateTable[str], node_limit: int | None = None) -> None:
        self.table, self.components = table, table.components
        self.max_nodes = node_limit or MAX_NODES

    @cached_property
    def diagram(self) -> Diagram:
        # The builders are loaded only here, so that importing the package stays quick.
        from relicore.structures._compile import compile_table

        return compile_table(self.table, self.max_nodes)

    @cached_property
    def has_negation(self) -> bool:
        return any(gate.needed == NOT for gate in self.table.gates)

    def check_monotone(self, wanted: str) -> None:
        """Refuse a structure with negation, on behalf of the analysis that `wanted` names."""
        if self.has_negation:
            raise ModelError(
                f"{wanted} needs a structure without negation, but this one has a not or an xor, "
                "or has the same outcome whatever fails, as a network with no path does"
            )

    def probability(self, up: bool, field: str, given: Mapping[str, Any]) -> Floats:
        """Return P(up) from the components' reliabilities, or P(down) from their unreliabilities.

        `field` is the name by which an error refers to `given`.
        """
        if (values := plain_probabilities(given, self.components)) is not None:
            return self.diagram.probability_at(up, values)
        checked, shape = checked_values(field, given, self.components, PROBABILITY)
        if all(type(value) is float for value in checked):
            return self.diagram.probability_at(up, checked)
        return _checks.unwrap(_over_arrays(self.diagram, up, checked, shape))


def _over_arrays(diagram: Diagram, up: bool, given: list[Floats], shape: _checks.Shape) -> Floats:
    """Evaluate the diagram at every point, copying out only the values that vary."""
    arrays = {i: value for i, value in enumerate(given) if not isinstance(value, float)}
    _checks.check_size("the table of components' values", (len(arrays), *shape))
    constants = np.array([value if isinstance(value, float) else 0.0 for value in given])
    rows = np.full(len(given), -1, dtype=np.intp)
    out = np.empty(shape).reshape(-1)
    varying = np.empty((len(arrays), out.size))
    for row, (component, array) in enumerate(arrays.items()):
        rows[component] = row
        varying[row].reshape(shape)[...] = array
    _parallel.run(
        lambda _, start, stop: diagram.probability(up, constants, rows, varying, start, stop, out),
        range(out.size),
        grain=max(POINTS_IN_A_PASS, _GRAIN_NODES // (diagram.size + len(given))),
    )
    return out.reshape(shape)
