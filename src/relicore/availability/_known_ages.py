"""Refuses a model that would use a hazard past the table of `from_hazard` or `ColdStandby`.

No new unit lives that long. But one that stays old through its repairs gets there, and so does a
rate that follows the calendar.
"""

import math

from relicore._errors import LimitError, show
from relicore.availability._markov.model import StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.certainty import oldest_maintained
from relicore.lifetimes import Lifetime


def check_hazards_known(model: RepairableSystem | StateModel, horizon: float) -> None:
    """Raise LimitError if any hazard is only extrapolated at an age that the model can reach."""
    for component in model.components.values():
        if component.life._known_until() < math.inf:
            _check(component.life, _oldest_age(component, _longest_run(model, component, horizon)))
    if isinstance(model, StateModel):
        graph = model._graph
        for source, _, cause in graph.others:
            if isinstance(cause, Lifetime) and cause._known_until() < horizon:
                # A state that nothing leads to has been left long before then.
                entered = source in graph.targets or any(m[1] == source for m in graph.others)
                _check(cause, horizon if entered else 0)


def _longest_run(
    model: RepairableSystem | StateModel, component: Component, horizon: float
) -> float:
    """Return the longest time for which age can pile up, which a planned renewal may cut short."""
    if component.maintenance is None or isinstance(model, StateModel):
        return horizon
    return min(oldest_maintained(component, horizon, bool(model.crews)) - component.age, horizon)


def _oldest_age(component: Component, horizon: float) -> float:
    """Return the age that matters: the starting one, unless repairs let age pile up."""
    life, age, q = component.life, component.age, component.q
    most_q = float(q.ppf(1.0)) if isinstance(q, Lifetime) else q
    if most_q < 1 and component.kijima == 2:
        return age
    if component.ageing == "operating" and most_q <= 1:
        # Each failure on the way there costs a repair, and there may not be time for so many.
        level = life._continued_cumulative_hazard
        failures = level(life._known_until()) - level(age)
        if failures * component.repair.ppf(0.5) > 4 * horizon:
            return age
    return age + min(most_q, 1) * horizon


def _check(life: Lifetime, age: float) -> None:
    if age > life._known_until() and life._is_extrapolated(age):
        raise LimitError(
            f"the hazard of {show(life)} is needed up to age {age:g}, but its table could follow "
            f"it only to {life._known_until():g}; use a shorter horizon or, in place of "
            "from_hazard, give solve the function itself as a rate of a StateModel"
        )
