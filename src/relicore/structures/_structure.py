"""The Structure class and the functions that state one."""

from collections.abc import Hashable, Iterable, Mapping, Set
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._checks import PROBABILITY, Floats
from relicore._errors import LimitError, ModelError, show
from relicore._immutable import Immutable
from relicore._kernels import bdd
from relicore._kernels.diagram import Diagram
from relicore.lifetimes import Lifetime
from relicore.structures._gates import Gate, GateTable, integers, post_order

MAX_NODES = 30_000_000  # about 1.2 GB while building
_GRAIN_NODES = 250_000  # node values in the smallest chunk of work worth handing to a thread
_REPR_LENGTH = 2000


class Structure(Immutable):
    """Which sets of working components keep a system working.

    Make one with `series`, `parallel`, `k_of_n`, `from_path_sets` or `from_cut_sets`.
    A name that appears more than once is one component.
    """

    _needed: int
    _parts: "tuple[str | Structure, ...]"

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

    def _probability(self, up: bool, field: str, given: Mapping[str, Any]) -> Floats:
        values = _checks.by_name(field, given, self.components)
        if all(type(value) is float and 0 <= value <= 1 for value in values):
            return self._diagram.probability_at(up, values)
        fields = [f"{field}[{show(name)}]" for name in self.components]
        checked = {
            f: _checks.floats(f, v, PROBABILITY) for f, v in zip(fields, values, strict=True)
        }
        shape = _checks.common_shape({f: _checks.shape_of(v) for f, v in checked.items()})
        return _checks.unwrap(_over_arrays(self._diagram, up, list(checked.values()), shape))

    @cached_property
    def _table(self) -> GateTable:
        return _tabulate(self)

    @cached_property
    def _diagram(self) -> Diagram:
        table = self._table.coalesced()
        order = integers(table.variable_order())
        try:
            return bdd.compile_gates(order, *table.arrays(), MAX_NODES, _parallel.checkpoint)
        except bdd.TooManyNodes:
            raise LimitError(
                f"this structure's decision diagram needs more than the limit of {MAX_NODES:,} "
                "nodes; it helps to name components that share gates close together"
            ) from None

    def _identity(self) -> Hashable:
        return self._table

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_table, (self.components, [tuple(gate) for gate in self._table.gates])

    def __repr__(self) -> str:
        texts = [repr(name) for name in self.components]
        for gate in self._table.gates:
            parts = ", ".join(texts[node] for node in gate.inputs[:_REPR_LENGTH])
            if len(parts) > _REPR_LENGTH:
                parts = parts[:_REPR_LENGTH] + "..."
            kind = "series(" if gate.is_series else "parallel(" if gate.is_parallel else None
            texts.append(f"{kind or f'k_of_n({gate.needed}, '}{parts})")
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


def _gate(needed: int, parts: tuple[str | Structure, ...]) -> Structure:
    structure = object.__new__(Structure)
    structure._set(_needed=needed, _parts=parts)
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
    if isinstance(sets, str) or not isinstance(sets, Iterable) or not (listed := list(sets)):
        raise ModelError(f"the {kind} sets must be a list of one or more sets, not {show(sets)}")
    checked = []
    for names in listed:
        members = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else []
        if not members or not all(isinstance(name, str) and name for name in members):
            raise ModelError(
                f"each {kind} set must be a list of one or more names, not {show(names)}"
            )
        checked.append(sorted(members) if isinstance(names, Set) else members)
    return sorted(checked) if isinstance(sets, Set) else checked


def _tabulate(top: Structure) -> GateTable:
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
            gate = Gate(part._needed, tuple(nodes[id(inner)] for inner in part._parts))
            nodes[id(part)] = gates.setdefault(gate, len(names) + len(gates))
    return GateTable(names, tuple(gates))


def _from_table(names: tuple[str, ...], gates: list[tuple[int, tuple[int, ...]]]) -> Structure:
    parts: list[str | Structure] = list(names)
    for needed, inputs in gates:
        structure = _gate(needed, tuple(parts[node] for node in inputs))
        parts.append(structure)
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
        grain=max(1, _GRAIN_NODES // (diagram.size + len(given))),
    )
    return out.reshape(shape)
