"""Bounds from decision diagrams that leave out their least likely branches.

They serve a structure whose exact diagram is too large. The cutoff falls in steps for as long as
the work allowed by the limit on nodes lasts, and each step can only tighten the bounds.
"""

from typing import NamedTuple

import numpy as np

from relicore import _parallel
from relicore._checks import Array
from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.node_store import TooManyNodes
from relicore._kernels.structures.truncation import TruncatingBuilder
from relicore.structures._compile import Integers, compile_module, orders
from relicore.structures._frontier import plan
from relicore.structures._gates import NOT, Circuit, Gate, GateTable, Network
from relicore.structures._independent_parts import split_into_modules
from relicore.structures._networks import expanded

_QUICK_NODES = 200_000  # a module that needs no more is solved exactly
_SETTLED = 1e-12  # the relative gap at which bounds are as good as exact


class Chances(NamedTuple):
    """Both outcomes, so that each is accurate when it is small."""

    working: float
    failed: float

    def or_better(self, other: "Chances") -> "Chances":
        return Chances(max(self.working, other.working), min(self.failed, other.failed))

    def or_worse(self, other: "Chances") -> "Chances":
        return Chances(min(self.working, other.working), max(self.failed, other.failed))


class Bracket(NamedTuple):
    worst: Chances = Chances(0.0, 1.0)
    best: Chances = Chances(1.0, 0.0)

    @property
    def width(self) -> float:
        if self.worst.failed < 0.5:
            return self.worst.failed - self.best.failed
        return self.best.working - self.worst.working

    @property
    def is_settled(self) -> bool:
        return self.width <= _SETTLED * min(self.worst.failed, self.best.working)

    def within(self, other: "Bracket") -> "Bracket":
        return Bracket(self.worst.or_better(other.worst), self.best.or_worse(other.best))

    def widened(self, by: float) -> "Bracket":
        return Bracket().within(
            Bracket(
                Chances(self.worst.working - by, self.worst.failed + by),
                Chances(self.best.working + by, self.best.failed - by),
            )
        )


class Truncation:
    def __init__(self, table: GateTable[str], max_nodes: int) -> None:
        self.max_nodes, self.modules = max_nodes, split_into_modules(table)
        self.diagrams = list(map(self._diagram_if_small, self.modules))

    def _diagram_if_small(self, module: GateTable[int]) -> Diagram | None:
        limit = min(max(_QUICK_NODES, 8 * module.top), self.max_nodes)
        try:
            return Diagram(len(module.components), [compile_module(module, limit)])
        except TooManyNodes:
            return None

    def bracket(self, working: Array, failed: Array) -> Bracket:
        known = [Bracket(c, c) for c in map(Chances, working.tolist(), failed.tolist())]
        for module, diagram in zip(self.modules, self.diagrams, strict=True):
            inputs = np.array([known[variable] for variable in module.components])
            worst, best = inputs.transpose(1, 2, 0)
            doubt = 0.0
            if any(gate.needed == NOT for gate in module.gates):
                # An input may then work either way, but moves it by no more than its own change.
                best, doubt = worst, sum(known[variable].width for variable in module.components)
            if diagram:
                found = Bracket(_evaluated(diagram, worst), _evaluated(diagram, best))
            else:
                found = _search(module, worst, best, self.max_nodes)
            known.append(found.widened(doubt))
        return known[-1]


def _evaluated(diagram: Diagram, chances: Array) -> Chances:
    return Chances(*diagram.outcomes_at(*np.ascontiguousarray(chances)))


def _search(module: GateTable[int], worst: Array, best: Array, max_nodes: int) -> Bracket:
    """Each order of the variables has a short trial, and the best gets the rest of the work."""
    if len(module.gates) == 1 and (gate := module.gates[0]).network:
        own = list(gate.inputs)
        if len(set(own)) == len(own):
            return _NetworkLadder(gate.network, worst[:, own], best[:, own]).climb(max_nodes)
    table = _negating_only_variables(expanded(module))
    ladders = [_GateLadder(table, order, worst, best) for order in orders(table)]
    for ladder in ladders:
        ladder.climb(max_nodes // 16)
    found = min(ladders, key=lambda ladder: ladder.found.width).climb(max_nodes)
    for ladder in ladders:
        found = found.within(ladder.found)
    return found


class _Ladder:
    """Attempts at ever lower cutoffs."""

    def __init__(self, worst: Array, best: Array) -> None:
        self.worst, self.best = worst, best
        self.found, self.cutoff, self.fall, self.last_steps = Bracket(), 0.1, 10.0, 1

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        """With the steps that it took. It raises TooManyNodes if they were too few."""
        raise NotImplementedError

    def climb(self, steps_left: int) -> Bracket:
        while not self.found.is_settled and self.cutoff > 0 and self.last_steps < steps_left:
            try:
                bracket, steps = self.attempt(steps_left)
            except TooManyNodes:
                break
            self.fall = min(self.fall * (4 if steps < 2 * self.last_steps else 0.5), 1e10)
            self.found, self.cutoff = self.found.within(bracket), self.cutoff / max(self.fall, 4)
            self.last_steps, steps_left = steps, steps_left - steps
        return self.found


class _GateLadder(_Ladder):
    def __init__(self, table: GateTable[int], order: Integers, worst: Array, best: Array) -> None:
        super().__init__(worst, best)
        self.order = order
        self.circuit: tuple[Integers, Integers, Integers, dict[int, Integers]] = (
            *table.arrays(),
            {},
        )

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        worst, steps = self.one_side(self.worst, False, most_steps)
        best, more = self.one_side(self.best, True, most_steps - steps)
        return Bracket(worst, best), steps + more + len(self.circuit[2])

    def one_side(self, chances: Array, optimistic: bool, most: int) -> tuple[Chances, int]:
        by_level = chances[0, self.order], chances[1, self.order]
        limit = max(most, 16)
        builder = TruncatingBuilder(
            self.order, self.circuit, limit, _parallel.checkpoint, by_level, optimistic, self.cutoff
        )
        if not builder.advance(most):
            raise TooManyNodes
        diagram = Diagram(len(self.order), [(builder.finish(), self.order)])
        return _evaluated(diagram, chances), builder.steps


class _NetworkLadder(_Ladder):
    def __init__(self, network: Network, worst: Array, best: Array) -> None:
        super().__init__(np.ascontiguousarray(worst), np.ascontiguousarray(best))
        self.plan = plan(network)

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        """What is dropped counts as failure for one bound, and as success for the other."""
        frontier = self.plan.frontier(most_steps)
        down, up, dropped = frontier.outcome_chances(self.worst[0], self.worst[1], self.cutoff)
        worst, steps = Chances(up, down + dropped), frontier.size
        if not np.array_equal(self.worst, self.best):
            frontier = self.plan.frontier(most_steps)
            down, up, dropped = frontier.outcome_chances(self.best[0], self.best[1], self.cutoff)
        return Bracket(worst, Chances(up + dropped, down)), steps


def _negating_only_variables(table: GateTable[int]) -> GateTable[int]:
    """By De Morgan's laws: fewer than k of n inputs work if at least n - k + 1 have failed."""
    circuit = Circuit(table.components)
    pairs = [(node, circuit.add(Gate(NOT, (node,)))) for node in range(len(table.components))]
    for needed, inputs, _ in table.gates:
        plain, negated = zip(*(pairs[node] for node in inputs), strict=True)
        if needed == NOT:
            pairs.append((negated[0], plain[0]))
        else:
            opposite = Gate(len(inputs) - needed + 1, negated)
            pairs.append((circuit.add(Gate(needed, plain)), circuit.add(opposite)))
    return circuit.table(pairs[-1][0])
