"""The components and structure of a model file."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any

from relicore import _checks
from relicore._checks import NON_NEGATIVE, PROBABILITY
from relicore._errors import LimitError, ModelError, located, show, suggestion
from relicore.availability import Component
from relicore.lifetimes import Lifetime, Used
from relicore.structures import Structure, k_of_n, parallel, series
from relicore.studies._laws import LAW, read_law
from relicore.studies._operations import read_plans, with_laws
from relicore.studies._tables import MAX_DEPTH, Table

_GATES = {
    "series": '["a", "b"]',
    "parallel": '["a", "b"]',
    "k_of_n": '[2, "a", "b", "c"]',
    "path_sets": '[["a", "b"], ["c"]]',
    "cut_sets": '[["a", "c"], ["b", "c"]]',
    "network": '{ links = { a = ["in", "x"], b = ["x", "out"] }, source = "in", target = "out" }',
}
COMPONENT = (
    '{ life = { dist = "exponential", rate = 1e-3 }, repair = { dist = "fixed", value = 8 } }'
)
STRUCTURE = '{ parallel = ["a", "b"] }'


def read_part(part: Table) -> Component | Lifetime | float:
    """Without a repair it is just the life that it has left, or its chance of having failed."""
    given = part.entries
    if "unreliability" in given:
        return _only_probability(part, "unreliability")
    if "reliability" in given:
        # Subtracting in decimal keeps every digit of the complement of 0.999999999.
        return float(1 - Decimal(repr(_only_probability(part, "reliability"))))
    if "life" not in given or given.keys() - {"life", "age"}:
        return read_component(part)
    life = read_law(part.table("life", LAW))
    with located(part.place):
        age = _checks.number("age", given.get("age", 0), NON_NEGATIVE)
        return life_left(life, age)


def _only_probability(part: Table, key: str) -> float:
    part.check_keys([key])
    with located(part.place):
        return _checks.number(key, part.entries[key], PROBABILITY)


def life_left(life: Lifetime, age: float) -> Lifetime:
    return Used(life=life, age=age) if age else life


def read_component(component: Table) -> Component:
    component.check_keys(Component._fields[:2], Component._fields[2:])
    laws = {key: read_law(component.table(key, LAW)) for key in ("life", "repair")}
    arguments: dict[str, Any] = with_laws(component) | laws | read_plans(component, laws["life"])
    with located(component.place):
        return Component(**arguments)


def read_structure(
    value: object, place: str, names: Collection[str], depth: int = 0
) -> str | Structure:
    if isinstance(value, str):
        return _known_name(value, place, names)
    if depth == MAX_DEPTH:
        raise LimitError(f"the structure is nested past the limit of {MAX_DEPTH} levels in a file")
    gate = Table(value, place, f"{STRUCTURE}, or a component's name")
    gate.check_keys([], _GATES)
    if len(gate.entries) != 1:
        raise gate.error(f"give exactly one of {', '.join(_GATES)}; to combine them, nest them")
    ((kind, items),) = gate.entries.items()
    place = gate.place_of(kind)
    if kind == "network":
        return _network(gate.table(kind, _GATES[kind]), names)
    first_part = 1 if kind == "k_of_n" else 0
    if (
        not isinstance(items, list)
        or len(items) <= first_part
        or (first_part and isinstance(items[0], str | dict))
    ):
        raise ModelError(f"{place}: expected a list such as {_GATES[kind]}, not {show(items)}")
    if kind.endswith("_sets"):
        return _from_sets(kind, items, place, names)
    parts = [
        read_structure(item, f"{place}[{index}]", names, depth + 1)
        for index, item in enumerate(items[first_part:], first_part)
    ]
    with located(place):
        if kind == "k_of_n":
            return k_of_n(items[0], *parts)
        return series(*parts) if kind == "series" else parallel(*parts)


def _from_sets(kind: str, sets: list[list[str]], place: str, names: Collection[str]) -> Structure:
    if not all(isinstance(members, list) for members in sets):
        raise ModelError(f"{place}: expected lists such as {_GATES[kind]}, not {show(sets)}")
    with located(place):
        structure = (Structure.from_path_sets if kind == "path_sets" else Structure.from_cut_sets)(
            sets
        )
    return _of_known_names(structure, place, names)


def _network(network: Table, names: Collection[str]) -> Structure:
    network.check_keys(["links", "source", "target"], ["one_way", "failing_nodes"])
    with located(network.place):
        structure = Structure.from_network(**network.entries)
    return _of_known_names(structure, network.place, names)


def _of_known_names(structure: Structure, place: str, names: Collection[str]) -> Structure:
    for name in structure.components:
        _known_name(name, place, names)
    return structure


def _known_name(name: str, place: str, names: Collection[str]) -> str:
    if name not in names:
        raise ModelError(f"{place}: no component is named {show(name)}; {suggestion(name, names)}")
    return name
