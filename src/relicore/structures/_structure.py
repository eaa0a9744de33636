"""The Structure class and the functions that state one."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import PROBABILITY, Floats
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore._kernels.structures.diagram import POINTS_IN_A_PASS, Diagram, plain_probabilities
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.structures._gates import NETWORK, NOT, Gate, GateTable, Network, post_order
from relicore.structures._points import checked_values

if TYPE_CHECKING:  # each analysis is loaded when it is first used
    from relicore._results import Bounds
    from relicore.structures._importance import Importance
    from relicore.structures._set_families import SetFamily

MAX_NODES = 30_000_000  # about 1.2 GB while building
_GRAIN_NODES = 250_000  # node values in the smallest chunk of work worth handing to a thread
_REPR_LENGTH = 2000


class Structure(Immutable):
    """Which sets of working components keep a system working.

    Make one with `series`, `parallel`, `k_of_n` or a `from_...` method, or read a fault tree.
    A name that appears more than once is one component.
    """

    _needed: int
    _parts: "tuple[str | Structure, ...]"
    _network: Network | None
    _node_limit: int | None = None

    def __init__(self) -> None:
        raise TypeError("make a Structure with series, parallel, k_of_n or a from_... method")

    @classmethod
    def from_path_sets(cls, sets: Iterable[Iterable[str]]) -> "Structure":
        """The system works while every component of at least one set works."""
        return parallel(*(series(*names) for names in _name_sets("path", sets)))

    @classmethod
    def from_cut_sets(cls, sets: Iterable[Iterable[str]]) -> "Structure":
        """The system has failed once every component of at least one set has failed."""
        return series(*(parallel(*names) for names in _name_sets("cut", sets)))

    @classmethod
    def from_network(
        cls,
        links: Mapping[str, tuple[Hashable, Hashable]],
        *,
        source: Hashable,
        target: Hashable,
        one_way: Iterable[str] = (),
        failing_nodes: Iterable[str] = (),
    ) -> "Structure":
        """The system works while working links lead from the source to the target.

        Each link is a component that joins two nodes. One that is named in `one_way` leads only
        from its first node to its second. A node in `failing_nodes` is a component too.
        """
        from relicore.structures._networks import checked_network, is_connected

        names, network = checked_network(links, source, target, one_way, failing_nodes)
        if is_connected(network):
            return _gate(NETWORK, names, network)
        return series(*names, _gate(NOT, names[:1]))  # which never works

    def with_node_limit(self, max_nodes: int) -> "Structure":
        """The same structure, whose decision diagrams may have this many nodes."""
        limit = _checks.whole_number("max_nodes", max_nodes, 16, 2**30)
        structure = _gate(self._needed, self._parts, self._network)
        structure._set(_node_limit=limit)
        return structure

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in the order in which they are first named."""
        return self._table.components

    def reliability(self, reliabilities: Mapping[str, ArrayLike]) -> Floats:
        """The exact probability that the system works, from that of each independent component."""
        return self._probability(True, "reliabilities", reliabilities)

    def unreliability(self, unreliabilities: Mapping[str, ArrayLike]) -> Floats:
        """The exact probability that the system has failed, from that of each component.

        It is accurate however small it is, which 1 - reliability(...) is not.
        """
        return self._probability(False, "unreliabilities", unreliabilities)

    def lifetime(self, lives: Mapping[str, Lifetime]) -> Lifetime:
        """The time to system failure, if lives are independent and nothing is repaired."""
        from relicore.structures._system_lifetime import SystemLifetime

        return SystemLifetime(structure=self, lives=lives)

    def minimal_cut_sets(self) -> "SetFamily":
        """The least sets of components whose failure fails the system. None is listed yet."""
        return self._cut_sets

    def minimal_path_sets(self) -> "SetFamily":
        """The least sets of components whose working keeps the system working."""
        return self._path_sets

    def importance(
        self,
        *,
        reliabilities: Mapping[str, ArrayLike] | None = None,
        unreliabilities: Mapping[str, ArrayLike] | None = None,
    ) -> "Importance":
        """Every measure of each component's importance, from either kind of probability."""
        from relicore.structures._importance import importance

        return importance(self, reliabilities, unreliabilities)

    def reliability_bounds(
        self,
        reliabilities: Mapping[str, ArrayLike],
        *,
        method: str = "truncation",
        depth: int | None = None,
    ) -> "Bounds":
        """The default method works even if the decision diagram is too large to build."""
        from relicore.structures._bounds import bounds

        return bounds(self, True, reliabilities, method, depth)

    def unreliability_bounds(
        self,
        unreliabilities: Mapping[str, ArrayLike],
        *,
        method: str = "truncation",
        depth: int | None = None,
    ) -> "Bounds":
        """Like `reliability_bounds`, but from and for the probabilities of failure."""
        from relicore.structures._bounds import bounds

        return bounds(self, False, unreliabilities, method, depth)

    def is_coherent(self) -> bool:
        """Whether every component matters in some state, and no failure ever helps."""
        from relicore.structures._coherence import is_coherent

        return is_coherent(self)

    def _probability(self, up: bool, field: str, given: Mapping[str, Any]) -> Floats:
        names = self._table.components
        if (values := plain_probabilities(given, names)) is not None:
            return self._diagram.probability_at(up, values)
        checked, shape = checked_values(field, given, names, PROBABILITY)
        if all(type(value) is float for value in checked):
            return self._diagram.probability_at(up, checked)
        return _checks.unwrap(_over_arrays(self._diagram, up, checked, shape))

    def _check_monotone(self, wanted: str) -> None:
        if self._has_negation:
            raise ModelError(
                f"{wanted} needs a structure without negation, but this one has a not or an xor, "
                "or has the same outcome whatever fails, as a network with no path does"
            )

    @cached_property
    def _table(self) -> GateTable[str]:
        return _tabulate(self)

    @cached_property
    def _has_negation(self) -> bool:
        return any(gate.needed == NOT for gate in self._table.gates)

    @property
    def _max_nodes(self) -> int:
        return self._node_limit or MAX_NODES

    @cached_property
    def _diagram(self) -> Diagram:
        from relicore.structures._compile import compile_table

        return compile_table(self._table, self._max_nodes)

    @cached_property
    def _cut_sets(self) -> "SetFamily":
        from relicore.structures._set_families import minimal_sets

        return minimal_sets(self, cuts=True)

    @cached_property
    def _path_sets(self) -> "SetFamily":
        from relicore.structures._set_families import minimal_sets

        return minimal_sets(self, cuts=False)

    def _identity(self) -> Hashable:
        return self._table

    def __reduce__(self) -> tuple[Any, ...]:
        gates = [tuple(gate) for gate in self._table.gates]
        return _from_table, (self.components, gates, self._node_limit)

    def __repr__(self) -> str:
        texts = [repr(name) for name in self.components]
        for gate in self._table.gates:
            parts = ", ".join(texts[node] for node in gate.inputs[:_REPR_LENGTH])
            if len(parts) > _REPR_LENGTH:
                parts = parts[:_REPR_LENGTH] + "..."
            texts.append(f"{_opening(gate)}{parts})")
        return texts[-1]


def series(*parts: str | Structure) -> Structure:
    """Works while all of its parts work. A part is a component's name or another structure."""
    return _gate(len(parts), _check_parts("series", parts))


def parallel(*parts: str | Structure) -> Structure:
    """Works while at least one of its parts works."""
    return _gate(1, _check_parts("parallel", parts))


def k_of_n(k: int, *parts: str | Structure) -> Structure:
    """Works while at least `k` of its parts work."""
    checked = _check_parts("k_of_n", parts)
    return _gate(_checks.whole_number("k", k, 1, len(parts)), checked)


def order_statistic(life: Lifetime, *, rank: int, of: int) -> Lifetime:
    """The time of the failure with this rank, from 1, among so many independent units."""
    units = _checks.whole_number("of", of, 1, 1_000_000)
    needed = units + 1 - _checks.whole_number("rank", rank, 1, units)
    lives = dict.fromkeys(map(str, range(units)), check_lifetime("life", life))
    return k_of_n(needed, *lives).lifetime(lives)


def check_structure(value: object) -> Structure:
    if not isinstance(value, Structure):
        raise ModelError(f"structure must be one such as parallel('a', 'b'), not {show(value)}")
    return value


def _opening(gate: Gate) -> str:
    if gate.is_series or gate.is_parallel:
        return "series(" if gate.is_series else "parallel("
    return {NOT: "not(", NETWORK: "network("}.get(gate.needed, f"k_of_n({gate.needed}, ")


def _gate(
    needed: int, parts: tuple[str | Structure, ...], network: Network | None = None
) -> Structure:
    structure = object.__new__(Structure)
    structure._set(_needed=needed, _parts=parts, _network=network)
    return structure


def _check_parts(kind: str, parts: tuple[object, ...]) -> tuple[str | Structure, ...]:
    if not parts:
        raise ModelError(f"{kind} needs at least one part")
    for part in parts:
        if not isinstance(part, str | Structure) or part == "":
            advice = f"; to pass a list, write {kind}(*parts)" if isinstance(part, list) else ""
            raise ModelError(
                f"a part of {kind} must be a component's name or a structure, "
                f"not {show(part)}{advice}"
            )
    return tuple(part if isinstance(part, Structure) else str(part) for part in parts)


def _name_sets(kind: str, sets: object) -> list[list[str]]:
    """Sets become sorted lists: the order of a Python set differs from one process to the next."""
    if not _checks.is_list(sets, f"the list of {kind} sets") or not (listed := list(sets)):
        raise ModelError(f"the {kind} sets must be a list of one or more sets, not {show(sets)}")
    checked = []
    for names in listed:
        members = list(names) if _checks.is_list(names, f"a {kind} set") else []
        if not members or not all(isinstance(name, str) and name for name in members):
            raise ModelError(
                f"each {kind} set must be a list of one or more names, not {show(names)}"
            )
        checked.append(sorted(members) if isinstance(names, Set) else members)
    return sorted(checked) if isinstance(sets, Set) else checked


def _tabulate(top: Structure) -> GateTable[str]:
    """Flatten nested structures. Equal gates become one, whether or not they were one object."""
    found: dict[int, str | Structure] = {id(top): top}

    def parts_of(identity: int) -> list[int]:
        part = found[identity]
        parts = () if isinstance(part, str) else part._parts
        found.update((id(inner), inner) for inner in parts)
        return [id(inner) for inner in parts]

    walk = [found[identity] for identity in post_order(id(top), parts_of)]
    names = tuple(dict.fromkeys(part for part in walk if isinstance(part, str)))
    by_name = {name: node for node, name in enumerate(names)}
    nodes: dict[int, int] = {}
    gates: dict[Gate, int] = {}
    for part in walk:
        if isinstance(part, str):
            nodes[id(part)] = by_name[part]
        else:
            inputs = tuple(nodes[id(inner)] for inner in part._parts)
            gate = Gate(part._needed, inputs, part._network)
            nodes[id(part)] = gates.setdefault(gate, len(names) + len(gates))
    return GateTable(names, tuple(gates))


def _from_table(
    names: tuple[str, ...], gates: Iterable[tuple[Any, ...]], node_limit: int | None = None
) -> Structure:
    parts: list[str | Structure] = list(names)
    for needed, inputs, *network in gates:
        structure = _gate(needed, tuple(parts[node] for node in inputs), *network)
        parts.append(structure)
    structure._set(_node_limit=node_limit)
    return structure


def _over_arrays(diagram: Diagram, up: bool, given: list[Floats], shape: _checks.Shape) -> Floats:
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
