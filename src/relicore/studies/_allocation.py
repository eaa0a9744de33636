"""The tables of a model file that ask where to spend on reliability."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from relicore import allocation
from relicore._results import Record
from relicore.allocation import Allocation, CostCurve
from relicore.allocation._assis_leite import Settings
from relicore.structures import Structure
from relicore.studies._plant import Plant
from relicore.studies._purchases import CURVE, UNITS, read_curve, read_units
from relicore.studies._tables import Table

_SEARCH = ("tolerance", "time_limit")


class AllocationRanking(Record):
    """Alternative designs, each with its best allocation, as a ``[ranking]`` table gives them.

    Attributes
    ----------
    alternatives : mapping of str to Allocation
        The result of `allocation.rank`: each alternative by its name, the best first.
    """

    _fields = ("alternatives",)
    alternatives: Mapping[str, Allocation]


def read_allocation(table: Table, plant: Plant) -> Callable[..., Record]:
    table.check_keys([], ["target", "budget", "equal", "method", *_SEARCH, *Settings._fields])
    structure = plant.whole_structure(table)
    costs = _costs(plant, structure, table)
    return lambda *_: allocation.allocate(structure, costs, **table.entries)


def read_trade_off(table: Table, plant: Plant) -> Callable[..., Record]:
    table.check_keys([], ["targets", "points", "equal", *_SEARCH])
    structure = plant.whole_structure(table)
    costs = _costs(plant, structure, table)
    return lambda *_: allocation.trade_off(structure, costs, **table.entries)


def read_ranking(table: Table, plant: Plant) -> Callable[..., Record]:
    table.check_keys(["alternatives"], ["target", "budget", *_SEARCH])
    listed = table.table("alternatives", "[ranking.alternatives.NAME]")
    alternatives = {
        name: _alternative(listed.table(name, "{ costs = { pump = ... } }"), plant)
        for name in listed.entries
    }
    aims = {key: value for key, value in table.entries.items() if key != "alternatives"}
    return lambda *_: AllocationRanking(alternatives=allocation.rank(alternatives, **aims))


def read_redundancy(table: Table, plant: Plant) -> Callable[..., Record]:
    table.check_keys(["limits", "max_units"], ["min_units", "mixing", *_SEARCH])
    structure = plant.whole_structure(table)
    units = {
        name: read_units(plant.component_with("units", name, table, UNITS))
        for name in structure.components
    }
    return lambda *_: allocation.redundancy(structure, units, **table.entries)


def _alternative(table: Table, plant: Plant) -> dict[str, Any]:
    """Read one alternative of [ranking]. Whatever it does not state is as in the system."""
    table.check_keys([], ["structure", "costs", "equal"])
    has_own = "structure" in table.entries
    structure = plant.structure_at(table, "structure") if has_own else plant.whole_structure(table)
    listed = Table(table.entries.get("costs", {}), table.place_of("costs"), f"{{ pump = {CURVE} }}")
    listed.check_keys([], structure.components)
    own = {name: read_curve(listed.table(name, CURVE)) for name in listed.entries}
    costs = _costs(plant, structure, table, own)
    return {"structure": structure, "costs": costs, "equal": table.entries.get("equal", ())}


def _costs(
    plant: Plant, structure: Structure, analysis: Table, own: dict[str, CostCurve] | None = None
) -> dict[str, CostCurve]:
    """Return each component's cost curve, from `own` or else from the component's table."""
    return {
        name: (own or {}).get(name)
        or read_curve(
            plant.component_with("cost_curve", name, analysis, CURVE).table("cost_curve", CURVE)
        )
        for name in structure.components
    }
