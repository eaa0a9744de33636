"""Turns a model into a continuous-time Markov chain, or says why it is not one.

A model is a Markov chain if each rate is constant or depends only on the calendar time. The chain
is held as one sparse matrix of the constant rates, and one matrix of counts for each rate that
varies.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._deterministic.systems import system_probabilities
from relicore.availability._markov.model import Cause, Failure, Repair, StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._quantities import constant_hazard
from relicore.lifetimes import Lifetime

MAX_COMPONENTS = 17  # They make 131,072 states, and each further one doubles that.
Matrix: TypeAlias = Any  # a SciPy CSR array, whose stubs lose its type after any arithmetic


class AgeingRate(NamedTuple):
    """The rate life.hazard(age + t) at the calendar time t."""

    life: Lifetime
    age: float


VaryingRate: TypeAlias = AgeingRate | Callable[[float], float]
Moves: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]  # sources and targets


class Chain(NamedTuple):
    """A Markov chain. Its matrices hold the rates from row to column, and have no diagonal."""

    up: NDArray[np.bool_]  # whether each state is an up state
    start: Array  # each state's probability at time 0
    constant: Matrix
    varying: list[tuple[VaryingRate, Matrix]]  # each rate, and how many transitions it drives
    failed: NDArray[np.bool_] | None = None  # [component, state], for a repairable system
    corners: tuple[float, ...] = ()  # times at which the user says that a rate jumps or bends


def chain_of(model: RepairableSystem | StateModel) -> Chain:
    """Return the model's Markov chain, or raise ModelError if it has none."""
    return _of_states(model) if isinstance(model, StateModel) else _of_system(model)


def matrix_of(count: int, moves: Moves, rates: Array | float) -> Matrix:
    """Return a matrix of rates with 32-bit indices, as the graph routines of SciPy 1.13 need."""
    sources, targets = (states.astype(np.int32) for states in moves)
    data = np.broadcast_to(np.asarray(rates, dtype=float), sources.shape)
    return sparse.csr_array((data, (sources, targets)), shape=(count, count))


def failure_rates(up: NDArray[np.bool_], rates: Matrix) -> Array:
    """Return the rate of system failure from each state, which is 0 from a down state."""
    flux: Array = up * (rates @ (~up).astype(float))
    return flux


def _of_states(model: StateModel) -> Chain:
    """Build a state model's chain, in which transitions with the same cause share one rate."""
    graph, moves = model._graph, defaultdict[Hashable, list[tuple[int, int]]](list)
    rates: dict[Hashable, float | VaryingRate] = {}
    for source, target, cause in graph.others:
        key = cause if isinstance(cause, Failure | Repair | Lifetime) else id(cause)
        if key not in rates:
            rates[key] = _rate_of(model, cause)
        moves[key].append((source, target))
    listed = [(rate, tuple(np.array(moves[key]).T)) for key, rate in rates.items()]
    constant = matrix_of(len(graph.up), (graph.sources, graph.targets), graph.rates)
    return Chain(graph.up, graph.start, *_collect_rates(constant, listed), corners=graph.corners)


def _rate_of(model: StateModel, cause: Cause) -> float | VaryingRate:
    if isinstance(cause, Failure):
        return _failure_rate(cause.component, model.components[cause.component])
    if isinstance(cause, Repair):
        return _repair_rate(cause.component, model.components[cause.component])
    if isinstance(cause, Lifetime):
        return constant_hazard(cause) or _ageing_rate(cause, 0.0)
    return cause


def _of_system(system: RepairableSystem) -> Chain:
    """Build a system's chain, in which the bits of a state's number are the failed components."""
    rates = [(_failure_rate(n, c), _repair_rate(n, c)) for n, c in system.components.items()]
    if len(rates) > MAX_COMPONENTS:
        raise LimitError(
            f"a Markov chain of {len(rates)} components is past the limit of {MAX_COMPONENTS}; "
            "use simulate, or a StateModel that merges like states"
        )
    states = np.arange(2 ** len(rates))
    failed = (states >> np.arange(len(rates))[:, None] & 1).astype(bool)
    up = system_probabilities(system.structure, failed.astype(float)).up > 0.5
    runs = up if system.suspend_when_down else np.ones_like(up)
    listed: list[tuple[float | VaryingRate, Moves]] = []
    for bit, (failure, repair) in enumerate(rates):
        for rate, sources in (
            (failure, states[runs & ~failed[bit]]),
            (repair, states[failed[bit]]),
        ):
            listed.append((rate, (sources, sources ^ 1 << bit)))
    empty = matrix_of(len(up), (states[:0], states[:0]), 0.0)
    return Chain(up, (states == 0).astype(float), *_collect_rates(empty, listed), failed)


def _collect_rates(
    constant: Matrix, listed: list[tuple[float | VaryingRate, Moves]]
) -> tuple[Matrix, list[tuple[VaryingRate, Matrix]]]:
    """Add the listed constant rates to the matrix, and give each varying rate its own matrix."""
    varying = []
    for rate, moves in listed:
        pattern = matrix_of(constant.shape[0], moves, 1.0)
        if isinstance(rate, float | int):
            constant = constant + rate * pattern
        else:
            varying.append((rate, pattern))
    return constant, varying


def _failure_rate(name: str, component: Component) -> float | VaryingRate:
    """Return a component's failure rate, which must not depend on when it failed before."""
    if (rate := constant_hazard(component.life)) is not None:
        return rate
    if component.ageing == "calendar" and component._simplified().q == 1:
        return _ageing_rate(component.life, component.age)
    raise _not_markov(f"the failure rate of {show(name)} depends on its history")


def _repair_rate(name: str, component: Component) -> float:
    if (rate := constant_hazard(component.repair)) is None:
        raise _not_markov(f"the repair time of {show(name)} is not exponential")
    return rate


def _ageing_rate(life: Lifetime, age: float) -> AgeingRate:
    if has_atoms(life):
        raise _not_markov(f"{show(life)} ends at set times")
    return AgeingRate(life, age)


def _not_markov(reason: str) -> ModelError:
    return ModelError(
        f"{reason}, so the model is no Markov chain. The only other coupled systems with a "
        "deterministic answer are in series, with q = 1 and operating ageing; use simulate"
    )
