"""Splits a structure into modules: parts that share no component with the rest.

A module is solved alone and is then one variable of its parent, which can shrink a decision
diagram by orders of magnitude.
"""

from collections import Counter, defaultdict
from itertools import chain, count
from typing import Any

from relicore.structures._gates import (
    Circuit,
    Gate,
    GateTable,
    nodes_under,
    post_order,
    table_under,
)


def split_into_modules(table: GateTable[Any]) -> list[GateTable[int]]:
    """Return the modules, each after those inside it.

    A module's components are the numbers of variables, which count the structure's components and
    then the modules.
    """
    if not shares_inputs(table) and all(map(_is_plain, table.gates)):
        return [GateTable(tuple(range(len(table.components))), table.gates)]
    circuit = Circuit(table.components)
    table = circuit.table(circuit.copy(table)).coalesced()
    first_gate = len(table.components)
    gates = _with_twins_joined(dict(enumerate(table.gates, first_gate)), table.top)
    roots = _roots(gates, table.top)
    variables = {root: variable for variable, root in enumerate(roots, first_gate)}

    def module(root: int) -> GateTable[int]:
        def is_variable(node: int) -> bool:
            return node != root and (node < first_gate or node in variables)

        nodes = post_order(root, lambda node: () if is_variable(node) else gates[node].inputs)
        return table_under(root, gates, {n: variables.get(n, n) for n in nodes if is_variable(n)})

    return list(map(module, roots))


def shares_inputs(table: GateTable[Any]) -> bool:
    """Say whether any node is read twice. If none is, the order of the variables hardly matters."""
    return sum(len(gate.inputs) for gate in table.gates) > table.top


def _is_plain(gate: Gate) -> bool:
    return gate.is_series or gate.is_parallel


def _independent(gates: dict[int, Gate], top: int) -> set[int]:
    """Find the nodes under which nothing is reached from outside (Dutuit and Rauzy 1996).

    In a depth-first walk, all visits to what lies under such a node fall within its first one.
    """
    clock, first, last, left = count(1), {top: 0}, {top: 0}, {}
    path = [(top, iter(gates[top].inputs))]
    while path:
        for node in path[-1][1]:
            last[node] = next(clock)
            if first.setdefault(node, last[node]) == last[node] and node in gates:
                path.append((node, iter(gates[node].inputs)))
                break
        else:
            left[path.pop()[0]] = next(clock)
    independent = first.keys() - gates.keys()
    for node, leaving in left.items():  # these go on to cover all that lies under each node
        earliest = min(map(first.__getitem__, gates[node].inputs))
        latest = max(map(last.__getitem__, gates[node].inputs))
        if first[node] < earliest and latest < leaving:
            independent.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return independent


def _with_twins_joined(gates: dict[int, Gate], top: int) -> dict[int, Gate]:
    """Give a gate of their own to nodes that are always read together, by gates of one kind.

    That gate can then be a module. The gates are changed in place.
    """
    independent, readers = _independent(gates, top), defaultdict(list)
    for node, gate in gates.items():
        if _is_plain(gate):
            gate = gates[node] = gate.reading(dict.fromkeys(gate.inputs))
        for source in gate.inputs:
            readers[source].append(node)
    twins = defaultdict(list)
    for node, reading in readers.items():
        if node in independent or len(reading) > 1:
            twins[tuple(reading), node in independent].append(node)
    joined: dict[int, int] = {}
    for (own, _), nodes in twins.items():
        alike = all(gates[n].is_series for n in own) or all(gates[n].is_parallel for n in own)
        if alike and len(nodes) > 1 and (len(own) > 1 or len(nodes) < len(gates[own[0]].inputs)):
            joined.update(dict.fromkeys(nodes, top + len(gates)))
            gates[top + len(gates)] = gates[own[0]].reading(nodes)
    for node in set(chain.from_iterable(readers[twin] for twin in joined)):
        inputs = dict.fromkeys(joined.get(source, source) for source in gates[node].inputs)
        gates[node] = gates[node].reading(inputs)
    return gates


def _roots(gates: dict[int, Gate], top: int) -> list[int]:
    """Choose the independent gates that become modules, each after those under it.

    A series or parallel gate of independent inputs is as small inside another such gate, so it
    stays.
    """
    independent = _independent(gates, top)
    order = [n for n in nodes_under(top, gates) if n in gates]
    readings = Counter(chain.from_iterable(gate.inputs for gate in gates.values()))
    simple = {
        node
        for node in order
        if _is_plain(gates[node])
        and all(source in independent and readings[source] == 1 for source in gates[node].inputs)
    }
    absorbed = {source for node in simple for source in gates[node].inputs if source in simple}
    return [node for node in order if node in independent and node not in absorbed]
