"""The [states] table of a model file."""

from typing import Any

from relicore._errors import ModelError, located, show
from relicore.availability import Component, Failure, Repair, StateModel
from relicore.studies._laws import LAW, read_law
from relicore.studies._tables import Table

_STATES = '[states] up = ["on"], down = ["off"], initial = "on", transitions = [...]'
_TRANSITION = '{ from = "on", to = "off", rate = 0.001 }'
_CAUSES = ("rate", "failure", "repair")


def read_states(model: Table, components: dict[str, Component]) -> StateModel:
    states = model.table("states", _STATES)
    states.check_keys(["up", "down", "initial", "transitions"], ["running", "corners"])
    for key in ("up", "down", "transitions"):
        items = states.entries[key]
        if not isinstance(items, list):
            raise states.error(f"{key} must be a list, not {show(items)}")
        if key != "transitions" and not all(isinstance(name, str) for name in items):
            raise states.error(f'{key} must list names in quotes, such as "on", not {show(items)}')
    transitions = [
        _transition(Table(item, f"{states.place_of('transitions')}[{index}]", _TRANSITION))
        for index, item in enumerate(states.entries["transitions"])
    ]
    with located(states.place):
        return StateModel(**{**states.entries, "transitions": transitions}, components=components)


def _transition(table: Table) -> tuple[Any, Any, Any]:
    """Read a transition as its source, its target and its cause."""
    table.check_keys(["from", "to"], _CAUSES)
    keys = [key for key in _CAUSES if key in table.entries]
    if len(keys) != 1:
        raise ModelError(f"{table.place}: give exactly one of {', '.join(_CAUSES)}")
    cause = table.entries[keys[0]]
    if keys != ["rate"]:
        cause = Failure(cause) if keys == ["failure"] else Repair(cause)
    elif isinstance(cause, dict):
        cause = read_law(table.table("rate", LAW))
    return table.entries["from"], table.entries["to"], cause
