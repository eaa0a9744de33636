"""Fits standby groups into a system's gates, and refuses those that could not do their job.

A changeover follows only the loss of a unit's function. If something else can make the unit on duty
useless, the system could stay down while a sound unit stood idle, and its availability would be
plausible but far too low. The search for such a state is exact, for cut sets of any size: the
statement "the system is down, and would be up if the idle units ran" is built as a structure with
negation, whose decision diagram says whether any state satisfies it.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from relicore._errors import LimitError, ModelError, listing, show
from relicore.availability._groups import Standby
from relicore.structures import Structure
from relicore.structures._compile import compile_module, node_limit
from relicore.structures._gates import NOT, Circuit, Gate, GateTable
from relicore.structures._networks import expanded

_MAX_NODES = 4_000_000  # of one decision diagram, which keeps a refusal to a few seconds
_UP = 1  # the node of a diagram that stands for a working system; 0 is a failed one
_ADVICE = (
    "put all that a unit needs into it, as in units = [['pump_a', 'valve_a'], ['pump_b', "
    "'valve_b']], or give the unit as a structure if it has redundant parts"
)


def gates_with_standby(structure: Structure, groups: Iterable[Standby]) -> GateTable[str]:
    """Return a structure's gates, with each standby component in series with its whole unit.

    A unit stops as one, so its components do no work while it has lost its function.
    """
    table = expanded(structure._table)
    units = [unit for group in groups for unit in group._structures if len(unit.components) > 1]
    if not units:
        return table
    circuit, numbers = Circuit(table.components), numbers_of(table.components)
    nodes = dict(enumerate(range(len(numbers))))
    for unit in units:
        function = add_structure(circuit, unit, numbers)
        all_vital = all(gate.is_series for gate in unit._table.gates)
        for number in map(numbers.__getitem__, unit.components):
            nodes[number] = function if all_vital else circuit.series(number, function)
    return circuit.table(_add_gates(circuit, table, _gate_nodes(table), nodes))


def numbers_of(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def add_structure(circuit: Circuit[Any], structure: Structure, nodes: Mapping[str, int]) -> int:
    """Add a structure to a circuit, given the node of each of its names, and return its top."""
    table = expanded(structure._table)
    inputs = {number: nodes[name] for number, name in enumerate(table.components)}
    return _add_gates(circuit, table, _gate_nodes(table), inputs)


def _gate_nodes(table: GateTable[str]) -> range:
    return range(len(table.components), table.top + 1)


def _add_gates(
    circuit: Circuit[Any], table: GateTable[str], gates: Sequence[int], inputs: Mapping[int, int]
) -> int:
    """Copy some of a table's gates onto other inputs, and return the copy of the last."""
    nodes = dict(inputs)
    for node in gates:
        gate = table.gates[node - len(table.components)]
        nodes[node] = circuit.add(gate.reading(nodes[source] for source in gate.inputs))
    return nodes[gates[-1]]


def check_standby(structure: Structure, standby: Mapping[str, Standby]) -> None:
    """Refuse a model whose system could be down for want of a sound unit that stands idle."""
    if standby:
        _check_groups(structure, tuple(standby.items()))


@lru_cache(maxsize=32)  # A sweep makes the same plant with other numbers at every point.
def _check_groups(structure: Structure, groups: tuple[tuple[str, Standby], ...]) -> None:
    table = gates_with_standby(structure, (group for _, group in groups))
    numbers = numbers_of(table.components)
    idle = (unit for _, group in groups for unit in group._structures[group.needed :])
    if not _works(table, {name for unit in idle for name in unit.components}):
        raise ModelError(
            "standby: an idle unit does no work, so the system is down from the start; raise "
            "needed, or put the units in parallel or k_of_n in the structure"
        )
    readers = _readers(dict(zip(_gate_nodes(table), table.gates, strict=True)))
    # Groups can be tried one at a time, since another's idle units are as if they had failed.
    for label, group in _doubtful_groups(structure, groups):
        # A first search looks only at the gates just above the group, and lets any unit be on duty.
        # If that finds nothing there is nothing to find, which spares most plants the whole search.
        nearby = _gates_above([numbers[name] for name in group.components], readers)
        try:
            if _stranded_state(table, numbers, group, nearby, in_order=False) is None:
                continue
            failed = _stranded_state(table, numbers, group, _gate_nodes(table), group.switch_back)
        except LimitError:
            raise LimitError(
                f"standby[{show(label)}]: the structure is too large to show that a unit never "
                f"stands idle while the system is down for want of it; {_ADVICE}"
            ) from None
        if failed is not None:
            raise _stranded_unit_error(label, group, [table.components[node] for node in failed])


def _doubtful_groups(
    structure: Structure, groups: Iterable[tuple[str, Standby]]
) -> Iterator[tuple[str, Standby]]:
    """Skip each group that acts through one gate for which any `needed` of its units are enough.

    That is how nearly every plant is stated, and it takes no search to see that it is safe.
    """
    circuit, numbers = Circuit(structure.components), numbers_of(structure.components)
    add_structure(circuit, structure, numbers)
    readers = _readers(circuit.gates)
    for label, group in groups:
        if group.needed == len(group.units):  # None of its sound units is ever idle.
            continue
        above = _gates_above([numbers[name] for name in group.components], readers)
        functions = {add_structure(circuit, unit, numbers) for unit in group._structures}
        gate = circuit.gates[above[-1]]
        if gate.needed > group.needed or not functions <= set(gate.inputs):
            yield label, group


def _readers(gates: Mapping[int, Gate]) -> dict[int, list[int]]:
    readers: dict[int, list[int]] = defaultdict(list)
    for node, gate in gates.items():
        for source in gate.inputs:
            readers[source].append(node)
    return readers


def _works(table: GateTable[str], stopped: Collection[str]) -> bool:
    works = [name not in stopped for name in table.components]
    for gate in table.gates:
        works.append(sum(works[node] for node in gate.inputs) >= gate.needed)
    return works[-1]


def _gates_above(components: Sequence[int], readers: Mapping[int, list[int]]) -> list[int]:
    """List the gates that depend on these components, up to one that all their effect passes."""
    frontier = sorted({gate for component in components for gate in readers[component]})
    seen, gates = set(frontier), []
    while len(frontier) > 1:
        gates.append(heapq.heappop(frontier))
        for reader in set(readers[gates[-1]]) - seen:
            seen.add(reader)
            heapq.heappush(frontier, reader)
    return gates + frontier


def _stranded_state(
    table: GateTable[str],
    numbers: Mapping[str, int],
    group: Standby,
    gates: Sequence[int],
    in_order: bool,
) -> list[int] | None:
    """Find a state in which the last of these gates is down for want of an idle unit.

    Whatever else the gates read may be in any state. An idle unit is stated as a failed one, so
    the result lists the inputs that are failed or idle; it is None if there is no such state.
    """
    inputs = sorted({source for gate in gates for source in table.inputs_of(gate)} - set(gates))
    circuit = Circuit(tuple(inputs))
    as_they_are = {node: number for number, node in enumerate(inputs)}
    members = {name: as_they_are[numbers[name]] for name in group.components}
    functions = [add_structure(circuit, unit, members) for unit in group._structures]
    all_started = dict(as_they_are)
    for place, unit in enumerate(group._structures):
        if (idle := _could_be_idle(circuit, functions, place, group.needed, in_order)) is not None:
            for name in unit.components:
                all_started[numbers[name]] = circuit.parallel(members[name], idle)
    is_up = _add_gates(circuit, table, gates, as_they_are)
    would_be_up = _add_gates(circuit, table, gates, all_started)
    safe = circuit.table(circuit.parallel(is_up, circuit.add(Gate(NOT, (would_be_up,)))))
    failed = _least_failures(safe)
    return None if failed is None else sorted(inputs[number] for number in failed)


def _least_failures(table: GateTable[int]) -> list[int] | None:
    """Return components whose failure alone brings a structure down, or None if nothing can.

    In a reduced diagram every node but UP has a path to DOWN, so the walk never has to turn back.
    """
    with node_limit(_MAX_NODES, "simplify the structure"):
        rows, order = compile_module(table, _MAX_NODES)
    failed, node = [], len(rows) - 1
    while node > _UP:
        level, if_failed, if_working = rows[node].tolist()
        if if_working == _UP and if_failed != _UP:
            failed.append(int(order[level]))
        node = if_failed if if_working == _UP else if_working
    return None if node == _UP else failed


def _could_be_idle(
    circuit: Circuit[int], functions: Sequence[int], place: int, needed: int, in_order: bool
) -> int | None:
    """Return a node that works if enough other units do for this one to be idle, if they ever can.

    With `in_order`, as under `switch_back`, a sound unit gives way only to those listed before it.
    """
    if in_order:
        return circuit.add(Gate(needed, tuple(functions[:place]))) if place >= needed else None
    enough = circuit.add(Gate(needed, tuple(functions)))
    return circuit.series(enough, circuit.add(Gate(NOT, (functions[place],))))


def _stranded_unit_error(label: str, group: Standby, stopped: Sequence[str]) -> ModelError:
    working = [unit for unit in group._structures if _works(expanded(unit._table), stopped)]
    on_duty = [name for unit in working[: group.needed] for name in unit.components]
    outside = [name for name in stopped if name not in group.components]
    failed = [name for name in stopped if name in on_duty or name in outside]
    state = f"with {listing(name for name in on_duty if name not in failed)} on duty"
    state += f" and {listing(failed)} failed" if failed else ""
    if outside:
        verb = "is" if len(outside) == 1 else "are"
        reason = f", since {listing(outside)} {verb} in no standby unit of this group; {_ADVICE}"
    elif failed:
        reason = f", since the unit on duty would seem to work; {_ADVICE}"
    else:
        reason = "; raise needed, or put the units in parallel or k_of_n in the structure"
    return ModelError(
        f"standby[{show(label)}]: {state}, the system would be down while a unit that could take "
        f"over stood idle{reason}"
    )
