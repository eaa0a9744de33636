"""The structures of a model file."""

from collections.abc import Collection

from relicore._errors import LimitError, ModelError, located, show, suggestion
from relicore.structures import Structure, k_of_n, parallel, series
from relicore.studies._tables import MAX_DEPTH, Table

_GATES = {
    "series": '["a", "b"]',
    "parallel": '["a", "b"]',
    "k_of_n": '[2, "a", "b", "c"]',
    "path_sets": '[["a", "b"], ["c"]]',
    "cut_sets": '[["a", "c"], ["b", "c"]]',
    "network": '{ links = { a = ["in", "x"], b = ["x", "out"] }, source = "in", target = "out" }',
}
STRUCTURE = '{ parallel = ["a", "b"] }'


def read_structure(
    value: object, place: str, names: Collection[str], depth: int = 0
) -> str | Structure:
    """Read a structure, or a single name, whose components must all be among `names`."""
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
