"""Finds what a model leaves nothing to chance in.

Only there may a sample without spread be believed, and be given a standard error of 0.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore.availability._features import Feature
from relicore.availability._markov.model import StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.sums import Sums
from relicore.availability._quantities import is_certain
from relicore.lifetimes import Lifetime


def certain_times(
    model: RepairableSystem | StateModel, times: Array, sums: Sums
) -> NDArray[np.bool_]:
    """Return, for each time, whether all histories must be alike up to it."""
    if isinstance(model, StateModel):
        at_start: NDArray[np.bool_] = (times == 0) & _starts_surely(model)
        return at_start | _moves_surely(model)
    if _leaves_nothing_to_chance(model, float(times[-1])):
        return np.ones(times.shape, dtype=bool)
    components = model.components.values()
    too_early: NDArray[np.bool_] = sums.failed == 0
    if model.common_causes or any(c.maintenance for c in components):
        too_early &= (times == 0) & (sums.down == 0)
    for life, age in {(component.life, component.age) for component in components}:
        if too_early.any():
            hazards = life._continued_cumulative_hazard(age + times[too_early])
            too_early[too_early] = hazards == (life._continued_cumulative_hazard(age) if age else 0)
    return too_early


def can_fail(system: RepairableSystem, name: str, horizon: float) -> bool:
    """Return whether a component may fail by the horizon. In doubt, it may."""
    component = system.components[name]
    if has_outside_causes(system, name):
        return True
    if component.maintenance is None:
        youngest, oldest = component.age, component.age + horizon
    else:
        youngest, oldest = 0.0, oldest_maintained(component, horizon, bool(system.crews))
    return _can_end_between(component.life, youngest, oldest)


@lru_cache(maxsize=1024)  # Like components, and the points of a sweep, share their laws.
def _can_end_between(life: Lifetime, youngest: float, oldest: float) -> bool:
    before = life._continued_cumulative_hazard(youngest) if youngest else 0.0
    return bool(life._continued_cumulative_hazard(oldest) > before)


def has_outside_causes(system: RepairableSystem, name: str) -> bool:
    """Return whether a shock or a failure to start can fail a component, whatever its life."""
    return not all(group._keeps_lives(always_new=False) for group in system._groups_of[name])


def oldest_maintained(component: Component, horizon: float, may_wait: bool) -> float:
    """Return an age that a component with preventive maintenance cannot pass by the horizon."""
    plan = component.maintenance
    assert plan is not None
    if (plan.q.ppf(1.0) if isinstance(plan.q, Lifetime) else plan.q) > 1:
        return math.inf
    renews = plan.q == 0 and plan.kijima == 2 and component.ageing == "operating" and not may_wait
    gap = plan.age or max(plan.period or 0.0, plan.first or 0.0)
    return component.age + (min(gap, horizon) if renews else horizon)


def _leaves_nothing_to_chance(system: RepairableSystem, horizon: float) -> bool:
    """Return whether all maintenance, and every failure that can happen, runs to set times."""
    for name, component in system.components.items():
        plan = component.maintenance
        if plan and not plan._is_certain():
            return False
        if not _fails_at_set_times(system, name) and can_fail(system, name, horizon):
            return False
    return True


def _fails_at_set_times(system: RepairableSystem, name: str) -> bool:
    parts: list[Component | Feature] = [system.components[name], *system._groups_of[name]]
    return all(part._is_certain() for part in parts)


def _starts_surely(model: StateModel) -> bool:
    """Return whether it has one initial state, which no transition can leave in no time."""
    return model._graph.start.max() == 1 and not any(law.cdf(0.0) for law in _laws_of(model))


def _moves_surely(model: StateModel) -> bool:
    """Return whether it has one initial state, and every transition comes at a set time."""
    if model._graph.start.max() < 1 or model._graph.rates.any():
        return False
    quantities = [*_laws_of(model), *(c.q for c in model.components.values())]
    return all(is_certain(quantity) for quantity in quantities)


def _laws_of(model: StateModel) -> list[Lifetime]:
    laws = [cause for _, _, cause in model._graph.others if isinstance(cause, Lifetime)]
    return laws + [law for c in model.components.values() for law in (c.life, c.repair)]
