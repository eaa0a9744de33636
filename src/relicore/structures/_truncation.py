"""Bounds from decision diagrams that leave out their least likely branches.

They serve a structure whose exact diagram is too large. Modules are bounded from the inside out,
and a small one is solved exactly. For a large one, the cutoff falls in steps for as long as the
work allowed by the limit on nodes lasts, and each step can only tighten the bounds.
"""

from typing import NamedTuple

import numpy as np

from relicore import _parallel
from relicore._checks import Array
from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.node_store import TooManyNodes
from relicore._kernels.structures.truncation import TruncatingBuilder
from relicore.structures._compile import CircuitArrays, Integers, compile_module, orders
from relicore.structures._frontier import plan
from relicore.structures._gates import NOT, Circuit, Gate, GateTable, Network
from relicore.structures._independent_parts import split_into_modules
from relicore.structures._networks import expanded

_QUICK_NODES = 200_000  # a module that needs no more is solved exactly
_SETTLED = 1e-12  # the relative gap at which bounds are as good as exact
_NODES_PER_GATE = 8  # a very wide module is also solved exactly if it needs no more than this
_TRIAL_DIVISOR = 16  # each order of the variables is tried with a sixteenth of the work
_LEAST_NODES = 16  # the smallest limit that a builder is given
# The cutoff is divided by a factor after each attempt. That factor grows while an attempt takes
# less than twice the work of the last, and otherwise shrinks, so the work rises geometrically.
_FIRST_CUTOFF, _FIRST_FALL = 0.1, 10.0
_LEAST_FALL, _GREATEST_FALL = 4, 1e10
_FASTER, _SLOWER = 4, 0.5

_WORKING, _FAILED = 0, 1  # the rows of an array of chances, which has a column for each variable


class Chances(NamedTuple):
    """The chances of both outcomes, so that each is accurate when it is small."""

    working: float
    failed: float

    def or_better(self, other: "Chances") -> "Chances":
        return Chances(max(self.working, other.working), min(self.failed, other.failed))

    def or_worse(self, other: "Chances") -> "Chances":
        return Chances(min(self.working, other.working), max(self.failed, other.failed))


class Bracket(NamedTuple):
    """The worst and the best that a module's chances can be. By default nothing is known."""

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
        """Return the intersection of two brackets."""
        return Bracket(self.worst.or_better(other.worst), self.best.or_worse(other.best))

    def widened(self, by: float) -> "Bracket":
        return Bracket().within(
            Bracket(
                Chances(self.worst.working - by, self.worst.failed + by),
                Chances(self.best.working + by, self.best.failed - by),
            )
        )


class Truncation:
    """A structure's modules, with the exact diagram of each one that is small enough."""

    def __init__(self, table: GateTable[str], max_nodes: int) -> None:
        self.max_nodes, self.modules = max_nodes, split_into_modules(table)
        self.diagrams = list(map(self._diagram_if_small, self.modules))

    def _diagram_if_small(self, module: GateTable[int]) -> Diagram | None:
        limit = min(max(_QUICK_NODES, _NODES_PER_GATE * module.top), self.max_nodes)
        try:
            return Diagram(len(module.components), [compile_module(module, limit)])
        except TooManyNodes:
            return None

    def bracket(self, working: Array, failed: Array) -> Bracket:
        """Bound the system at one point. Each module takes the brackets of its inputs."""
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
    """Bound a large module. Each order has a short trial, and the best gets the work left."""
    if len(module.gates) == 1 and (gate := module.gates[0]).network:
        own = list(gate.inputs)
        if len(set(own)) == len(own):
            return _NetworkRefinement(gate.network, worst[:, own], best[:, own]).tighten(max_nodes)
    table = _negating_only_variables(expanded(module))
    trials = [_GateRefinement(table, order, worst, best) for order in orders(table)]
    for trial in trials:
        trial.tighten(max_nodes // _TRIAL_DIVISOR)
    found = min(trials, key=lambda trial: trial.found.width).tighten(max_nodes)
    for trial in trials:
        found = found.within(trial.found)
    return found


class _Refinement:
    """A run of attempts to bound one module, at ever lower cutoffs."""

    def __init__(self, worst: Array, best: Array) -> None:
        self.worst, self.best = worst, best
        self.found, self.last_steps = Bracket(), 1
        self.cutoff, self.fall = _FIRST_CUTOFF, _FIRST_FALL

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        """Return the bracket at the present cutoff, and the steps that it took.

        It raises TooManyNodes if that needs more than `most_steps`.
        """
        raise NotImplementedError

    def tighten(self, steps_left: int) -> Bracket:
        """Make attempts until the bracket is settled or the steps run out."""
        while not self.found.is_settled and self.cutoff > 0 and self.last_steps < steps_left:
            try:
                bracket, steps = self.attempt(steps_left)
            except TooManyNodes:
                break
            change = _FASTER if steps < 2 * self.last_steps else _SLOWER
            self.fall = min(self.fall * change, _GREATEST_FALL)
            self.found = self.found.within(bracket)
            self.cutoff /= max(self.fall, _LEAST_FALL)
            self.last_steps, steps_left = steps, steps_left - steps
        return self.found


class _GateRefinement(_Refinement):
    def __init__(self, table: GateTable[int], order: Integers, worst: Array, best: Array) -> None:
        super().__init__(worst, best)
        self.order = order
        self.circuit = CircuitArrays(*table.arrays(), networks={})

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        worst, steps = self.one_side(self.worst, False, most_steps)
        best, more = self.one_side(self.best, True, most_steps - steps)
        return Bracket(worst, best), steps + more + len(self.circuit.inputs)

    def one_side(self, chances: Array, optimistic: bool, most: int) -> tuple[Chances, int]:
        working, failed = chances
        by_level = working[self.order], failed[self.order]
        limit = max(most, _LEAST_NODES)
        builder = TruncatingBuilder(
            self.order, self.circuit, limit, _parallel.checkpoint, by_level, optimistic, self.cutoff
        )
        if not builder.advance(most):
            raise TooManyNodes
        diagram = Diagram(len(self.order), [(builder.finish(), self.order)])
        return _evaluated(diagram, chances), builder.steps


class _NetworkRefinement(_Refinement):
    def __init__(self, network: Network, worst: Array, best: Array) -> None:
        super().__init__(np.ascontiguousarray(worst), np.ascontiguousarray(best))
        self.plan = plan(network)

    def attempt(self, most_steps: int) -> tuple[Bracket, int]:
        """Count the dropped states as failure for one bound, and as success for the other."""
        frontier = self.plan.frontier(most_steps)
        down, up, dropped = frontier.outcome_chances(
            self.worst[_WORKING], self.worst[_FAILED], self.cutoff
        )
        worst, steps = Chances(up, down + dropped), frontier.size
        if not np.array_equal(self.worst, self.best):
            frontier = self.plan.frontier(most_steps)
            down, up, dropped = frontier.outcome_chances(
                self.best[_WORKING], self.best[_FAILED], self.cutoff
            )
        return Bracket(worst, Chances(up + dropped, down)), steps


def _negating_only_variables(table: GateTable[int]) -> GateTable[int]:
    """Push every NOT down to the variables, by De Morgan's laws.

    Fewer than k of n inputs work just when at least n - k + 1 have failed.
    """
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
