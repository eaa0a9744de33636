"""The options that say how a component is run, in one table.

The checks of a `Component`, the keys of a model file, the choice of a simulator and what the
solvers refuse all come from here. A new option needs a row, an argument of `Component`, and
whatever the simulator must do to honour it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from relicore import _checks
from relicore._errors import ModelError, show
from relicore.availability._features import Feature
from relicore.availability._groups import MAX_COUNT
from relicore.availability._plans import Inspection, Maintenance
from relicore.availability._quantities import COST, number_or_law


class Option(NamedTuple):
    """One keyword argument of `Component`. The defaults here are the cautious ones."""

    check: Callable[[str, Any], object]  # takes the name and the value, and returns what to keep
    default: object  # the value that turns it off
    may_be_law: bool = False
    couples: bool = True  # it changes the component's history, which then needs the event loop
    keeps_lives: bool = False  # as for a Feature; a value that is a Feature answers for itself
    needs_simulation: bool = True  # a solver would be ignoring it


def _plan(kind: type[Feature], field: str, plan: object) -> object:
    if plan is not None and not isinstance(plan, kind):
        raise ModelError(
            f"{field} must be made by availability.{kind.__name__}(period=...), not {show(plan)}"
        )
    return plan


def _priority(field: str, value: object) -> int:
    return _checks.whole_number(field, value, -MAX_COUNT, MAX_COUNT)


def _cost(field: str, value: object) -> float:
    return _checks.number(field, value, COST)


COMPONENT_OPTIONS = {
    "logistic_delay": Option(number_or_law, 0.0, may_be_law=True, keeps_lives=True),
    # A priority asks for nothing where there is no queue.
    "priority": Option(_priority, 0, couples=False, keeps_lives=True, needs_simulation=False),
    "inspection": Option(partial(_plan, Inspection), None),
    "maintenance": Option(partial(_plan, Maintenance), None),
    "repair_cost": Option(_cost, 0.0, couples=False, keeps_lives=True),
    "downtime_cost": Option(_cost, 0.0, couples=False, keeps_lives=True),
}

# The arguments of a component that are a number or a law.
COMPONENT_QUANTITIES = ("q", *(name for name, own in COMPONENT_OPTIONS.items() if own.may_be_law))
