"""What can be bought for a component of a model file: its cost curve, or its types of unit."""

from typing import Any

from relicore import allocation
from relicore._errors import ModelError, located, show
from relicore.allocation import CostCurve
from relicore.allocation._positions import check_unit
from relicore.studies._spelling import SEVERAL
from relicore.studies._tables import Table

CURVE = '{ kind = "govil5", K = 40, F = 10 } or { kind = "discrete", options = [[0.9, 120]] }'
UNITS = "[{ reliability = 0.9, cost = 2, weight = 7 }]"
PURCHASES = ("cost_curve", "units")  # the keys of a component that only allocation reads


def check_purchases(component: Table) -> None:
    """Check a component's cost curve and units, even if no analysis reads them."""
    if "cost_curve" in component.entries:
        read_curve(component.table("cost_curve", CURVE))
    if "units" in component.entries:
        for index, unit in enumerate(read_units(component)):
            with located(f"{component.place_of('units')}[{index}]"):
                check_unit(unit)


def read_curve(table: Table) -> CostCurve:
    table.check_keys(["kind"], table.entries)
    with located(table.place):
        if table.entries["kind"] == "function":
            raise ModelError("a file never runs code, so it has no kind 'function'; use Python")
        return allocation.cost_curve(**table.entries)


def read_units(component: Table) -> list[dict[str, Any]]:
    """Read a component's types of unit. A table within one is a cost curve."""
    given, place = component.entries["units"], component.place_of("units")
    if not isinstance(given, list | dict) or not given:
        advice = f"; {SEVERAL}" if isinstance(given, int | float) else ""
        raise ModelError(
            f"{place}: expected a list such as {UNITS}, not {show(given)}, as units is a catalogue "
            f"for [redundancy]{advice}"
        )
    types = [
        Table(unit, f"{place}[{index}]", UNITS[1:-1])
        for index, unit in enumerate(given if isinstance(given, list) else [given])
    ]
    return [
        {
            key: read_curve(unit.table(key, CURVE)) if isinstance(value, dict) else value
            for key, value in unit.entries.items()
        }
        for unit in types
    ]
