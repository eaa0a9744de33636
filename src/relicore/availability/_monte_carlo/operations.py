"""Turns the way that a system is run into the flat form that the event loop reads."""

import math
from collections.abc import Iterable

from relicore._kernels.simulation.operations import Operations
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.lowering import drawable, stream_keys
from relicore.availability._plans import Inspection, Maintenance

_COSTS = {"repair_cost", "downtime_cost", "priority"}  # the options that change no history alone


def is_uncoupled(system: RepairableSystem) -> bool:
    """Whether each component just fails and is repaired, whatever the others do."""
    options = (option for option, _ in system._all_options())
    return not system.suspend_when_down and _COSTS.issuperset(options)


def lower_operations(system: RepairableSystem, seed: int) -> Operations:
    operations = Operations(len(system.components))
    numbers = {name: number for number, name in enumerate(system.components)}

    def numbered(names: Iterable[str]) -> list[int]:
        """In the structure's order, which settles ties."""
        return sorted(numbers[name] for name in names)

    _set_regimes(operations, system, seed)
    for spares in system.spares.values():
        operations.add_pool(numbered(spares.components), spares.stock, drawable(spares.lead_time))
    for crew in system.crews.values():
        operations.add_pool(numbered(crew.components), crew.size)
    maintained = {name for name, c in system.components.items() if c.maintenance is not None}
    if unattended := maintained.difference(*(crew.components for crew in system.crews.values())):
        operations.add_pool(numbered(unattended), len(unattended))
    for group in system.standby.values():
        operations.add_rota(
            [[numbers[name] for name in train] for train in group.units],
            needed=group.needed,
            dormancy=group.dormancy_factor,
            switch_failure=group.switch_failure_probability,
            switch_back=group.switch_back,
        )
    rates = system._shock_rates()[0]
    for label, cause in system.common_causes.items():
        operations.add_shock(
            numbered(cause.components),
            rate=rates[label],
            probability=cause.probability,
            key=stream_keys(seed, label, b"shocks"),
        )
    return operations


def _set_regimes(operations: Operations, system: RepairableSystem, seed: int) -> None:
    priorities = sorted({c.priority for c in system.components.values()}, reverse=True)
    ranks = {priority: rank for rank, priority in enumerate(priorities)}
    standby, causes = system.standby.values(), system.common_causes.values()
    grouped = {name for g in (*standby, *system.spares.values()) for name in g.components}
    unsure = (group for group in standby if group.switch_failure_probability)
    cut_short = {name for group in (*causes, *unsure) for name in group.components}
    for number, (name, given) in enumerate(system.components.items()):
        component = given._simplified()
        plain = name not in grouped and _COSTS.issuperset(component._options)
        operations.set_regime(
            number,
            plain=plain,
            own_lives=_has_own_lives(component, name in cut_short),
            rank=ranks[component.priority],
            delay=drawable(component.logistic_delay),
            keys=bytes(64) if plain else stream_keys(seed, name, b"operations"),
        )
        if component.inspection is not None:
            _set_inspection(operations, number, component.inspection)
        if component.maintenance is not None:
            _set_maintenance(operations, number, component.maintenance)


def _has_own_lives(component: Component, cut_short: bool) -> bool:
    """Whether the running time of each of its lives is settled by its own draws."""
    if component.ageing == "calendar":
        return False
    always_new = component.q == 0 and component.age == 0
    if component.maintenance is not None:
        return always_new and component.maintenance.q == 0
    return always_new or not cut_short


def _set_inspection(operations: Operations, number: int, plan: Inspection) -> None:
    times, period = timetable(plan)
    operations.set_inspection(
        number,
        times,
        period,
        restarts=plan.schedule is not None,
        detection=plan.detection_probability,
    )


def _set_maintenance(operations: Operations, number: int, plan: Maintenance) -> None:
    times, period = timetable(plan)
    operations.set_maintenance(
        number,
        times,
        period,
        age=plan.age or math.inf,
        duration=drawable(plan.duration),
        q=drawable(plan.q),
        kijima_one=plan.kijima == 1,
    )


def timetable(plan: Inspection | Maintenance) -> tuple[tuple[float, ...], float]:
    """Its listed times, and the period after them."""
    if isinstance(plan, Inspection) and plan.schedule is not None:
        return plan.schedule, plan.then_every or math.inf
    listed = () if plan.first is None or plan.first == plan.period else (plan.first,)
    return listed, plan.period or math.inf
