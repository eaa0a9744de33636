"""Turns a table of gates into its decision diagram, one module at a time.

The size of a diagram depends on the order of its variables, and no rule for that is always good. So
if a module is not finished quickly, three orders race, and the first to finish is kept. The race is
counted in steps and not in time, so it has the same winner on every machine.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._errors import LimitError
from relicore._kernels.structures.bdd import BddBuilder
from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.node_store import TooManyNodes
from relicore._kernels.structures.variable_order import heaviest_first
from relicore.structures._gates import GateTable, Network, integers, post_order
from relicore.structures._independent_parts import shares_inputs, split_into_modules

Integers: TypeAlias = NDArray[np.int32]

ENDLESS = 2**60  # more steps than any build can take
_HEAD_START = 20_000  # the steps that the cheapest order has before any other is worked out
_HANDICAP = 4  # the leader's steps for each of another's, so that losers cost little
_TURN_DIVISOR = 16  # a turn adds a sixteenth to a racer's steps, so a long race has few turns
_MAX_WEIGHING = 3e8  # variables times inputs, past which ordering by weights takes seconds
_TIE_BREAK = 1e-9  # the size that a component inside a module adds, too little to do more


class CircuitArrays(NamedTuple):
    """A module as `BddBuilder` takes it."""

    needed: Integers  # by gate, how many of its inputs must work
    offsets: Integers  # where each gate's inputs start
    inputs: Integers
    networks: dict[int, Integers]  # by gate, the rows of a network's own diagram


class TooLarge(LimitError):
    """A decision diagram would pass the limit on nodes. Bounds can still be found."""


def compile_table(table: GateTable[str], max_nodes: int) -> Diagram:
    """Build the diagram of every module. Together they may have `max_nodes` nodes."""
    modules, left, spans = [], max_nodes, [1] * len(table.components)
    with node_limit(max_nodes, "use unreliability_bounds or reliability_bounds, which need none"):
        for module in split_into_modules(table):
            own = [spans[variable] for variable in module.components]
            spans.append(sum(own))
            rows, order = compile_module(module, left, own)
            modules.append((rows, integers(module.components)[order]))
            left -= max(len(rows) - 2, 1)
    return Diagram(len(table.components), modules)


@contextmanager
def node_limit(max_nodes: int, advice: str) -> Iterator[None]:
    """Turn a kernel's TooManyNodes into an error that tells the user what to do."""
    try:
        yield
    except TooManyNodes:
        raise TooLarge(
            f"a decision diagram needs more than the limit of {max_nodes:,} nodes; raise the limit "
            f"with with_node_limit, or {advice}"
        ) from None


def compile_module(
    module: GateTable[Any], max_nodes: int, spans: Sequence[int] = ()
) -> tuple[Integers, Integers]:
    """Return the rows of one module's diagram, and the order of its variables."""
    networks = {
        n: _network_rows(g.network, max_nodes) for n, g in enumerate(module.gates) if g.network
    }
    circuit = CircuitArrays(*module.arrays(), networks)
    candidates = orders(module, spans)

    def builder(order: Integers) -> BddBuilder:
        return BddBuilder(order, circuit, max_nodes, _parallel.checkpoint)

    order = next(candidates)
    # There is no race if the order cannot matter, or with a network, whose build cannot be paused.
    first, alone = builder(order), networks or not shares_inputs(module)
    if first.advance(ENDLESS if alone else _HEAD_START + 2 * len(circuit.inputs)):
        return first.finish(), order
    racers = {first: order, **{builder(other): other for other in candidates}}
    del first  # so that its memory is freed if it drops out
    return _race(racers, max_nodes)


def _race(racers: dict[BddBuilder, Integers], max_nodes: int) -> tuple[Integers, Integers]:
    """Advance the builders in turns until one finishes.

    They share the limit on nodes, so the hindmost drops out if together they pass it.
    """
    while True:
        leader = max(racers, key=lambda racer: racer.progress)
        runner = min(racers, key=lambda r: r.steps * (1 if r is leader else _HANDICAP))
        try:
            if runner.advance(_HEAD_START + runner.steps // _TURN_DIVISOR):
                return runner.finish(), racers[runner]
        except TooManyNodes:
            del racers[runner]
            if not racers:
                raise
        if sum(racer.size for racer in racers) > max_nodes:
            del racers[min(racers, key=lambda racer: racer.progress)]


def orders(module: GateTable[Any], spans: Sequence[int] = ()) -> Iterator[Integers]:
    """Yield three orders: depth first by smaller inputs, then by larger, and then by weights.

    Joining two diagrams copies the upper one, so the first keeps deep nesting from costing
    quadratic time, whichever way it leans. Listing cut sets copies an upper module likewise, so
    ties go by `spans`, the number of components in each variable.
    """
    sizes = [1 + _TIE_BREAK * span for span in spans] or [1.0] * len(module.components)
    for gate in module.gates:
        sizes.append(sum(map(sizes.__getitem__, gate.inputs)))
    yield _depth_first(module, sizes)
    yield _depth_first(module, [-size for size in sizes])
    _, offsets, inputs = module.arrays()
    if len(module.components) * len(inputs) < _MAX_WEIGHING:
        yield heaviest_first(len(module.components), offsets, inputs)


def _depth_first(module: GateTable[Any], keys: list[float]) -> Integers:
    """List the variables as a walk from the top meets them, taking inputs in order of `keys`."""
    first_gate = len(module.components)

    def inputs_of(node: int) -> list[int]:
        if node < first_gate:
            return []
        gate = module.gates[node - first_gate]
        if gate.network:
            from relicore.structures._frontier import plan

            return [gate.inputs[place] for place in plan(gate.network).order]
        return sorted(gate.inputs, key=keys.__getitem__)

    return integers(node for node in post_order(module.top, inputs_of) if node < first_gate)


def _network_rows(network: Network, max_nodes: int) -> Integers:
    from relicore.structures._frontier import plan

    return plan(network).frontier(max_nodes).diagram()
