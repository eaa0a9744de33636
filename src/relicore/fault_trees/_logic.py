"""Turns a tree's formulas into a structure.

A fault tree is stated in terms of failure, and a structure in terms of success. So a node of the
structure *works* while its event has not occurred, an OR gate becomes a series gate, and an AND
gate becomes a parallel one. Constants and house events are folded away.
"""

from collections.abc import Mapping
from functools import reduce

from relicore._errors import ModelError, listing, show, suggestion
from relicore.fault_trees._definitions import Definitions
from relicore.fault_trees._expressions import truth, whole_number
from relicore.fault_trees._xml import Element, bottom_up
from relicore.structures._gates import (
    NOT,
    Circuit,
    Gate,
    GateTable,
    nodes_under,
    table_under,
)

_CERTAIN, _IMPOSSIBLE = -1, -2  # in place of a node


def top_gate(definitions: Definitions, name: str | None) -> Element:
    """Return the gate with this name or, with no name, the one gate that no other reads."""
    gates = definitions.of_kind("define-gate")
    if name is not None:
        found = definitions.find(name) if isinstance(name, str) else None
        if found is None or found.tag != "define-gate":
            names = (definitions.names[gate] for gate in gates)
            raise ModelError(f"top: no gate is named {show(name)}; {suggestion(name, names)}")
        return found
    used = set(definitions.targets.values())
    tops = [gate for gate in gates if gate not in used]
    if not tops:
        raise ModelError("no gate is defined, so there is no fault tree")
    if len(tops) > 1:
        names = (definitions.names[gate] for gate in tops)
        raise ModelError(f"there are several top gates, so give one as top: {listing(names)}")
    return tops[0]


class Logic:
    """All the gates of a model, as one circuit.

    Its components are definitions: those of basic events, and those of groups for their common
    causes.
    """

    def __init__(self, definitions: Definitions, house_events: Mapping[Element, bool]) -> None:
        self.definitions, self.house_events = definitions, house_events
        groups = dict.fromkeys(cause.group for cause in definitions.groups.values())
        self.circuit = Circuit((*definitions.of_kind("define-basic-event"), *groups))
        self.events = {event: node for node, event in enumerate(self.circuit.components)}
        self.nodes: dict[Element, int] = {}
        roots = definitions.of_kind("define-gate") + definitions.of_kind("define-house-event")
        for element, inputs in bottom_up(roots, self.inputs_of):
            self.nodes[element] = self.node_of(element, [self.nodes[each] for each in inputs])

    def table(self, top: Element) -> GateTable[Element]:
        """Return the gates under `top`, with just the events that they read."""
        node, gates, events = self.nodes[top], self.circuit.gates, self.circuit.components
        if node < 0:  # a structure must read something, so a constant reads an event both ways
            if not events:
                raise top.error("the tree has no basic event")
            node = self.at_least(1 if node == _CERTAIN else 2, [0, self.negated(0)])
        read = nodes_under(node, gates)
        return table_under(node, gates, {n: events[n] for n in read if n not in gates})

    def inputs_of(self, element: Element) -> list[Element]:
        return [] if element in self.events else self.definitions.inputs_of(element)

    def node_of(self, element: Element, inputs: list[int]) -> int:
        if element in self.events:
            cause = self.definitions.groups.get(element)
            own = self.events[element]
            return self.circuit.series(own, self.events[cause.group]) if cause else own
        if element in self.house_events:
            return _CERTAIN if self.house_events[element] else _IMPOSSIBLE
        if element.tag == "constant":
            return _CERTAIN if truth(element) else _IMPOSSIBLE
        if element in self.definitions.targets or element in self.definitions.names:
            return inputs[0] if inputs else _IMPOSSIBLE  # a house event is false by default
        return self.connected(element, inputs)

    def connected(self, element: Element, inputs: list[int]) -> int:
        """Return the node for a connective, such as "and", over the nodes of its inputs."""
        match element.tag:
            case "and":
                return self.at_least(len(inputs), inputs)
            case "or":
                return self.at_least(1, inputs)
            case "nand":
                return self.negated(self.at_least(len(inputs), inputs))
            case "nor" | "not":
                return self.negated(self.at_least(1, inputs))
            case "xor":
                return reduce(self.exactly_one, inputs)
            case "iff":
                return reduce(lambda a, b: self.negated(self.exactly_one(a, b)), inputs)
            case "imply":
                return self.at_least(1, [self.negated(inputs[0]), inputs[1]])
        enough = self.at_least(whole_number(element, "min", len(inputs)), inputs)
        if element.tag == "atleast":
            return enough
        too_many = self.at_least(whole_number(element, "max", len(inputs)) + 1, inputs)
        return self.at_least(2, [enough, self.negated(too_many)])

    def at_least(self, count: int, inputs: list[int]) -> int:
        """Return the node of the event that at least `count` of the inputs' events occur."""
        open_inputs = tuple(node for node in inputs if node >= 0)
        count -= inputs.count(_CERTAIN)
        if not 0 < count <= len(open_inputs):
            return _IMPOSSIBLE if count > 0 else _CERTAIN
        return self.circuit.add(Gate(len(open_inputs) - count + 1, open_inputs))

    def exactly_one(self, a: int, b: int) -> int:
        return self.at_least(2, [self.at_least(1, [a, b]), self.negated(self.at_least(2, [a, b]))])

    def negated(self, node: int) -> int:
        if node < 0:
            return _CERTAIN if node == _IMPOSSIBLE else _IMPOSSIBLE
        gate = self.circuit.gates.get(node)
        if gate and gate.needed == NOT:
            return gate.inputs[0]
        return self.circuit.add(Gate(NOT, (node,)))
