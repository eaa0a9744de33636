"""The components of a model file."""

from decimal import Decimal
from typing import Any

from relicore import _checks
from relicore._checks import NON_NEGATIVE, PROBABILITY
from relicore._errors import located
from relicore.availability import Component
from relicore.lifetimes import Lifetime, Used
from relicore.studies._laws import LAW, read_law
from relicore.studies._operations import read_plans, with_laws
from relicore.studies._tables import Table

COMPONENT = (
    '{ life = { dist = "exponential", rate = 1e-3 }, repair = { dist = "fixed", value = 8 } }'
)


def read_part(part: Table) -> Component | Lifetime | float:
    """Read a component. Without a repair it is just its life left, or its chance of failure."""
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
    """Read a component that has both a life and a repair."""
    component.check_keys(Component._fields[:2], Component._fields[2:])
    laws = {key: read_law(component.table(key, LAW)) for key in ("life", "repair")}
    arguments: dict[str, Any] = with_laws(component) | laws | read_plans(component, laws["life"])
    with located(component.place):
        return Component(**arguments)
