"""Evaluates the probabilities of a tree's basic events, at any mission time."""

from typing import Any

import numpy as np

from relicore._checks import Floats
from relicore._errors import show
from relicore.fault_trees._definitions import Definitions
from relicore.fault_trees._expressions import evaluate
from relicore.fault_trees._grammar import body
from relicore.fault_trees._xml import Element, bottom_up

_NO_TIME = "depends on the mission time; give mission_time, or --mission-time to the command"


class EventProbabilities:
    """The expressions that give a model's probabilities.

    All that does not depend on the mission time is worked out, and so checked, when it is read. The
    rest is kept in `timed`, each element after its inputs.
    """

    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.causes = {cause.group: cause for cause in definitions.groups.values()}
        stated = [event for event in definitions.of_kind("define-basic-event") if body(event)]
        stated += [part for cause in self.causes.values() for part in (cause.total, cause.beta)]
        self.stated = set(stated)
        self.fixed: dict[Element, Any] = {}
        self.timed: dict[Element, list[Element]] = {}
        roots = [*stated, *definitions.of_kind("define-parameter")]
        for element, inputs in bottom_up(roots, definitions.inputs_of):
            if element.tag == "system-mission-time" or any(e in self.timed for e in inputs):
                self.timed[element] = inputs
            else:
                self.fixed[element] = self._value(element, [self.fixed[e] for e in inputs])

    def depend_on_time(self, events: tuple[Element, ...]) -> bool:
        return any(part in self.timed for event in events for part in self._parts(event))

    def at(self, events: tuple[Element, ...], mission_time: Floats | None) -> list[Floats]:
        """Return the probability of each event at this mission time."""
        values = dict(self.fixed)
        for element, inputs in self.timed.items() if mission_time is not None else ():
            given = [values[each] for each in inputs]
            values[element] = self._value(element, given) if inputs else mission_time
        return [self._probability(event, values) for event in events]

    def _parts(self, event: Element) -> tuple[Element, ...]:
        """Return the elements whose values give an event's probability."""
        cause = self.causes.get(event) or self.definitions.groups.get(event)
        return (cause.total, cause.beta) if cause else (event,)

    def _probability(self, event: Element, values: dict[Element, Any]) -> Any:
        parts = self._parts(event)
        for part in parts:
            if part not in values:
                lack = _NO_TIME if part in self.timed else "has none"
                raise event.error(f"a probability is needed, but {show(event['name'])} {lack}")
        if len(parts) == 1:
            return values[event]
        total, beta = (values[part] for part in parts)
        # In the beta-factor model, a share beta of a member's failures have the common cause.
        return total * (beta if event in self.causes else 1 - beta)

    def _value(self, element: Element, arguments: list[Any]) -> Any:
        value = evaluate(element, arguments)
        if element in self.stated and not (isinstance(value, float) and 0 <= value <= 1):
            wrong = np.extract((value < 0) | (value > 1), value)
            if wrong.size:
                what = show(element["name"]) if element in self.definitions.names else element.tag
                raise element.error(f"{what} must be a probability, from 0 to 1, not {wrong[0]:g}")
        return value
