"""Turns the way that a system is run into the flat form that the event loop reads.

Each feature has one function here, which lowers it.
"""

import math
from collections.abc import Iterable, Mapping

from relicore._kernels.simulation.operations import Operations
from relicore.availability._features import Feature
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.lowering import drawable, flat_gates, stream_keys
from relicore.availability._options import COMPONENT_OPTIONS
from relicore.availability._plans import Inspection, Maintenance
from relicore.availability._standby import add_structure, numbers_of
from relicore.structures._gates import Circuit, Gate, GateTable


def is_uncoupled(system: RepairableSystem) -> bool:
    """Tell whether each component just fails and is repaired, whatever the others do."""
    if system.suspend_when_down or any(system._groups_of.values()):
        return False
    return not any(component._is_coupled for component in system.components.values())


def lower_operations(system: RepairableSystem, seed: int) -> Operations:
    operations, numbers = Operations(len(system.components)), numbers_of(system.components)
    _set_options(operations, system, seed)
    _add_pools(operations, system, numbers)
    _add_standby(operations, system, numbers)
    _add_shocks(operations, system, numbers, seed)
    return operations


def _in_order(names: Iterable[str], numbers: Mapping[str, int]) -> list[int]:
    """Return the components' numbers in the structure's order, which settles ties."""
    return sorted(numbers[name] for name in names)


def _add_pools(
    operations: Operations, system: RepairableSystem, numbers: Mapping[str, int]
) -> None:
    for spares in system.spares.values():
        lead_time = drawable(spares.lead_time)
        operations.add_pool(_in_order(spares.components, numbers), spares.stock, lead_time)
    for crew in system.crews.values():
        operations.add_pool(_in_order(crew.components, numbers), crew.size)
    # Maintenance always needs a crew, so those with no crew share an ample one.
    maintained = {name for name, c in system.components.items() if c.maintenance is not None}
    if unattended := maintained.difference(*(crew.components for crew in system.crews.values())):
        operations.add_pool(_in_order(unattended, numbers), len(unattended))


def _add_standby(
    operations: Operations, system: RepairableSystem, numbers: Mapping[str, int]
) -> None:
    if not system.standby:
        return
    circuit = Circuit(tuple(numbers))
    units = [unit for group in system.standby.values() for unit in group._structures]
    # A unit of one component needs a gate too, so each has one of its own after all the others.
    tops = [Gate(1, (add_structure(circuit, unit, numbers),)) for unit in units]
    table = GateTable(circuit.components, (*circuit.gates.values(), *tops))
    operations.set_train_gates(flat_gates(table))
    top_numbers = iter(range(len(circuit.gates), len(table.gates)))
    for group in system.standby.values():
        members = ([numbers[name] for name in unit.components] for unit in group._structures)
        operations.add_standby(
            [(train, next(top_numbers)) for train in members],
            needed=group.needed,
            dormancy=group.dormancy_factor,
            switch_failure=group.switch_failure_probability,
            switch_back=group.switch_back,
        )


def _add_shocks(
    operations: Operations, system: RepairableSystem, numbers: Mapping[str, int], seed: int
) -> None:
    rates = system._shock_rates()[0]
    for label, cause in system.common_causes.items():
        operations.add_shock(
            _in_order(cause.components, numbers),
            rate=rates[label],
            probability=cause.probability,
            key=stream_keys(seed, label, b"shocks"),
        )


def _set_options(operations: Operations, system: RepairableSystem, seed: int) -> None:
    priorities = sorted({c.priority for c in system.components.values()}, reverse=True)
    ranks = {priority: rank for rank, priority in enumerate(priorities)}
    groups = system._groups_of
    short_crews = (crew for crew in system.crews.values() if crew.size < len(crew.components))
    can_wait = {name for crew in short_crews for name in crew.components}
    for number, (name, given) in enumerate(system.components.items()):
        component = given._simplified()
        plain = not component._is_coupled and all(group._keeps_plain for group in groups[name])
        operations.set_options(
            number,
            plain=plain,
            own_lives=_has_own_lives(component, groups[name]),
            rank=ranks[component.priority],
            delay=drawable(component.logistic_delay),
            keys=bytes(64) if plain else stream_keys(seed, name, b"operations"),
        )
        if component.inspection is not None:
            _set_inspection(operations, number, component.inspection)
        if component.maintenance is not None:
            _set_maintenance(operations, number, component.maintenance, name in can_wait)


def _has_own_lives(component: Component, groups: Iterable[Feature]) -> bool:
    """Tell whether the running time of each of its lives is settled by its own draws."""
    if component.ageing == "calendar":
        return False
    always_new = component.q == 0 and component.age == 0
    options = (
        name for name in component._options if not isinstance(getattr(component, name), Feature)
    )
    return all(COMPONENT_OPTIONS[name].keeps_lives for name in options) and all(
        feature._keeps_lives(always_new) for feature in (*component._plans, *groups)
    )


def _set_inspection(operations: Operations, number: int, plan: Inspection) -> None:
    times, period = timetable(plan)
    operations.set_inspection(
        number,
        times,
        period,
        restarts=plan.schedule is not None,
        detection=plan.detection_probability,
    )


def _set_maintenance(
    operations: Operations, number: int, plan: Maintenance, can_wait: bool
) -> None:
    times, period = timetable(plan)
    # Maintenance is overdue after waiting its own interval, which for a single one is its date.
    interval = plan.age or (times[0] if times and period == math.inf else period)
    operations.set_maintenance(
        number,
        times,
        period,
        age=plan.age or math.inf,
        duration=drawable(plan.duration),
        q=drawable(plan.q),
        kijima_one=plan.kijima == 1,
        since_maintenance=plan.since == "maintenance",
        patience=interval if can_wait else math.inf,
    )


def timetable(plan: Inspection | Maintenance) -> tuple[tuple[float, ...], float]:
    """Its listed times, and the period after them."""
    if isinstance(plan, Inspection) and plan.schedule is not None:
        return plan.schedule, plan.then_every or math.inf
    listed = () if plan.first is None or plan.first == plan.period else (plan.first,)
    return listed, plan.period or math.inf
