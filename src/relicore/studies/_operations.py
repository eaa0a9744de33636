"""How the plant of a model file is run: its components' plans, and its groups of them."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from relicore import _checks, inspection
from relicore._errors import located
from relicore.availability import CommonCause, Crew, Inspection, Maintenance, Spares, Standby
from relicore.availability._features import Feature
from relicore.availability._options import COMPONENT_QUANTITIES
from relicore.lifetimes import Lifetime
from relicore.studies._laws import LAW, read_law
from relicore.studies._structures import read_structure
from relicore.studies._tables import Table

T = TypeVar("T")

POLICIES: dict[str, Callable[..., inspection.Policy]] = {
    "periodic": inspection.periodic,
    "sequential": inspection.sequential,
    "constant-risk": inspection.constant_risk,
}
_GROUPS: dict[str, tuple[type[Feature], str]] = {
    "crews": (Crew, '{ components = ["a", "b"], size = 1 }'),
    "spares": (Spares, '{ components = ["a", "b"], stock = 1, lead_time = 500 }'),
    "standby": (Standby, '{ units = ["a", "b"], switch_failure_probability = 0.01 }'),
    "common_causes": (CommonCause, '{ components = ["a", "b"], rate = 1e-5 }'),
}
_FEATURES: list[type[Feature]] = [Inspection, Maintenance, *(kind for kind, _ in _GROUPS.values())]
_QUANTITIES = {  # the keys that hold a number or a law
    *COMPONENT_QUANTITIES,
    *(key for kind in _FEATURES for key in kind._quantities),
}
_BEST_SCHEDULE = '{ policy = "sequential", downtime_cost = 20 }'


def with_laws(table: Table) -> dict[str, Any]:
    """Its entries, with a law for each duration or repair factor that is given as one."""
    return {
        key: read_law(table.table(key, LAW))
        if key in _QUANTITIES and type(value) is dict
        else value
        for key, value in table.entries.items()
    }


def read_plans(component: Table, life: Lifetime) -> dict[str, Inspection | Maintenance]:
    plans: dict[str, Inspection | Maintenance] = {}
    if "inspection" in component.entries:
        table = component.table("inspection", "{ period = 720, cost = 50 }")
        is_policy = isinstance(table.entries.get("schedule"), dict)
        found = {"schedule": _best_schedule(table, life)} if is_policy else {}
        plans["inspection"] = _made(Inspection, table, **found)
    if "maintenance" in component.entries:
        table = component.table("maintenance", "{ age = 500, duration = 4, cost = 300 }")
        plans["maintenance"] = _made(Maintenance, table)
    return plans


def read_options(system: Table, names: Collection[str]) -> dict[str, Any]:
    """The keyword arguments of a RepairableSystem."""
    options = system.without(["structure"]).entries
    for key, (kind, example) in _GROUPS.items():
        if key in options and (key != "crews" or isinstance(options[key], dict | list)):
            groups = system.table(key, f"{{ pumps = {example} }}")
            tables = {name: _group(groups, name, example) for name in options[key]}
            options[key] = {
                name: _made(kind, table, **_standby_units(table, names) if kind is Standby else {})
                for name, table in tables.items()
            }
    return options


def _group(groups: Table, name: str, example: str) -> Table:
    if not isinstance(groups.entries[name], dict):
        raise groups.error(f"each group needs a name, as in [{groups.place}.pumps]")
    return groups.table(name, example)


def _standby_units(group: Table, names: Collection[str]) -> dict[str, object]:
    """Read each standby unit, or part of one, that is written as a structure."""

    def read(unit: object, place: str, in_list: bool = False) -> object:
        if isinstance(unit, list) and not in_list:
            return [read(part, f"{place}[{index}]", True) for index, part in enumerate(unit)]
        return read_structure(unit, place, names) if isinstance(unit, dict) else unit

    units, place = group.entries.get("units"), group.place_of("units")
    if not isinstance(units, list):
        return {}
    return {"units": [read(unit, f"{place}[{index}]") for index, unit in enumerate(units)]}


def _made(kind: Callable[..., T], table: Table, **found: object) -> T:
    parameters = inspect.signature(kind).parameters
    required = [key for key, own in parameters.items() if own.default is own.empty]
    table.check_keys(required, [key for key in parameters if key not in required])
    arguments = with_laws(table) | found
    with located(table.place):
        return kind(**arguments)


def _best_schedule(plan: Table, life: Lifetime) -> inspection.Policy:
    table = plan.table("schedule", _BEST_SCHEDULE)
    table.check_keys(["policy", "downtime_cost"], ["objective"])
    if not plan.entries.get("cost"):
        raise plan.error("the best schedule depends on the cost of an inspection; give a cost")
    with located(table.place):
        policy = POLICIES[_checks.choice("policy", table.entries["policy"], POLICIES)]
        return policy(
            life,
            inspection_cost=plan.entries["cost"],
            detection_probability=plan.entries.get("detection_probability", 1),
            **table.without(["policy"]).entries,
        )
