"""Simulates a state model: flattens its graph into arrays, and runs `state_loop.pyx` on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.simulation.plant import Plant
from relicore._kernels.simulation.state_loop import Cause, StateLoop, TooManyTransitions
from relicore._kernels.simulation.tally import Tally
from relicore.availability._markov.model import Failure, Repair, StateModel
from relicore.availability._monte_carlo.engines import MAX_FAILURES, Simulator
from relicore.availability._monte_carlo.lowering import (
    flat_gates,
    laws_to_draw_from,
    set_part,
    stream_keys,
)
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.sums import Sums
from relicore.lifetimes import Lifetime
from relicore.structures._gates import GateTable

MAX_STATES_BY_TIMES = 20_000_000  # Each thread's table of counts then takes 160 MB.
MAX_TRANSITIONS = 2 * MAX_FAILURES  # In one history, this allows a repair for each failure.


class FlatGraph(NamedTuple):
    """A state model as arrays, with its transitions sorted by the state that they leave."""

    offsets: NDArray[np.int32]  # for each state, where its constant and its other transitions start
    targets: NDArray[np.int32]  # the state that each transition leads to
    causes: NDArray[np.int32]  # its Cause
    subjects: NDArray[np.int32]  # the number of its component or law
    summed_rates: Array  # the running sum of the constant rates out of each state
    summed_start: Array  # the running sum of the initial probabilities
    up: NDArray[np.uint8]
    running: NDArray[np.uint8]  # [state, component]: whether it ages there without risk
    laws: list[Laws]  # of the transitions that follow the calendar
    key: bytes  # of the random stream for all that no component draws


class StateSimulator(Simulator[StateLoop]):
    """Runs histories of a state model."""

    def __init__(self, model: StateModel, experiment: Experiment) -> None:
        super().__init__(experiment)
        times, seed = self.times, experiment.seed
        if len(model.states) * len(times) > MAX_STATES_BY_TIMES:
            raise LimitError(
                f"{len(model.states):,} states at {len(times):,} times are past the limit of "
                f"{MAX_STATES_BY_TIMES:,} values; ask for fewer times"
            )
        self.graph, self.components = _flatten(model, seed), len(model.components)
        no_gates = flat_gates(GateTable(tuple(model.components), ()))
        self.plant = Plant(no_gates, False, self.horizon)
        for number, (name, component) in enumerate(model.components.items()):
            set_part(self.plant, number, component, stream_keys(seed, name))

    def engines_used(self) -> set[str]:
        return {"state-loop"}

    def new_worker(self) -> tuple[Tally, StateLoop]:
        tally = Tally(self.times, self.components + 1, self.experiment.divisions)
        return tally, StateLoop(
            self.plant, tally, self.graph, MAX_TRANSITIONS, _parallel.checkpoint
        )

    def run_kernel(self, kernel: StateLoop, start: int, stop: int) -> None:
        try:
            kernel.run(start, stop)
        except TooManyTransitions as error:
            raise LimitError(
                f"one history passed the limit of {MAX_TRANSITIONS:,} transitions by time "
                f"{error.args[0]:g}; look for a cycle that takes no time, or use solve"
            ) from None

    def sums_of(self, tally: Tally, kernel: StateLoop) -> Sums:
        sums = Sums.of(tally)
        return sums._replace(components=sums.components[:-1], occupancy=kernel.occupancy())


def _flatten(model: StateModel, seed: int) -> FlatGraph:
    """Sort the transitions by their source, with each state's constant rates first."""
    graph, count = model._graph, len(model.states)
    names = {name: number for number, name in enumerate(model.components)}
    laws: dict[Lifetime, int] = {}
    rows = [(s, t, *_coded(cause, names, laws)) for s, t, cause in graph.others]
    blank = np.zeros_like(graph.sources)
    constant = np.column_stack([graph.sources, graph.targets, blank + Cause.RATE, blank])
    table = np.vstack([constant, np.array(rows, dtype=np.intp).reshape(-1, 4)])
    sources, _, causes, _ = table.T
    groups = 2 * sources + (causes != Cause.RATE)
    order = np.argsort(groups, kind="stable")
    offsets = np.searchsorted(groups[order], np.arange(2 * count + 1))
    rates = np.append(graph.rates, np.zeros(len(rows)))[order]
    running = np.zeros((count, len(names)), dtype=np.uint8)
    for state, name in graph.running:
        running[state, names[name]] = True
    targets, causes, subjects = np.ascontiguousarray(table[order, 1:].T, dtype=np.int32)
    return FlatGraph(
        *(offsets.astype(np.int32), targets, causes, subjects),
        np.concatenate([np.cumsum(own) for own in np.split(rates, offsets[2:-1:2])]),
        np.cumsum(graph.start),
        graph.up.astype(np.uint8),
        running,
        [laws_to_draw_from(law) for law in laws],
        stream_keys(seed, ""),  # which is no component's name
    )


def _coded(cause: object, names: dict[str, int], laws: dict[Lifetime, int]) -> tuple[int, int]:
    """Return a transition's Cause and its subject, and give a number to any law that is new."""
    if isinstance(cause, Failure | Repair):
        return Cause.FAILURE if isinstance(cause, Failure) else Cause.REPAIR, names[cause.component]
    if isinstance(cause, Lifetime):
        return Cause.CALENDAR, laws.setdefault(cause, len(laws))
    raise ModelError(
        f"simulate cannot take {show(cause)} as a rate; give a lifetime with that hazard, "
        "or use solve"
    )
