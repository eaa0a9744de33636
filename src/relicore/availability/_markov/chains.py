"""The Markov chain that a model is, if it is one: its rates depend on the calendar at most."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore.availability._deterministic.laws import has_atoms
from relicore.availability._deterministic.systems import gradient
from relicore.availability._markov.model import Failure, Repair, StateModel, Varying
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._quantities import constant_hazard
from relicore.lifetimes import Lifetime

MAX_COMPONENTS = 17
Matrix: TypeAlias = Any  # a SciPy CSR array, whose stubs lose its type after any arithmetic


class Ageing(NamedTuple):
    """The rate life.hazard(age + t)."""

    life: Lifetime
    age: float


Clock: TypeAlias = Ageing | Callable[[float], float]
Moves: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]


class Chain(NamedTuple):
    """Matrices hold the rates from row to column, and have no diagonal."""

    up: NDArray[np.bool_]
    start: Array
    constant: Matrix
    varying: list[tuple[Clock, Matrix]]  # how many transitions each clock drives
    failed: NDArray[np.bool_] | None = None  # [component, state], for a repairable system
    corners: tuple[float, ...] = ()  # times at which the user says that a rate jumps or bends


def chain_of(model: RepairableSystem | StateModel) -> Chain:
    return _of_states(model) if isinstance(model, StateModel) else _of_system(model)


def matrix_of(count: int, moves: Moves, rates: Array | float) -> Matrix:
    """With 32-bit indices, which are all that the graph routines of SciPy 1.13 take."""
    sources, targets = (states.astype(np.int32) for states in moves)
    data = np.broadcast_to(np.asarray(rates, dtype=float), sources.shape)
    return sparse.csr_array((data, (sources, targets)), shape=(count, count))


def failure_rates(up: NDArray[np.bool_], rates: Matrix) -> Array:
    """From each state, the rate of system failure."""
    flux: Array = up * (rates @ (~up).astype(float))
    return flux


def _of_states(model: StateModel) -> Chain:
    graph, moves = model._graph, defaultdict[Hashable, list[tuple[int, int]]](list)
    rates: dict[Hashable, float | Clock] = {}
    for source, target, cause in graph.others:
        key = cause if isinstance(cause, Failure | Repair | Lifetime) else id(cause)
        if key not in rates:
            rates[key] = _rate_of(model, cause)
        moves[key].append((source, target))
    listed = [(rate, tuple(np.array(moves[key]).T)) for key, rate in rates.items()]
    constant = matrix_of(len(graph.up), (graph.sources, graph.targets), graph.rates)
    return Chain(graph.up, graph.start, *_gathered(constant, listed), corners=graph.corners)


def _rate_of(model: StateModel, cause: Varying) -> float | Clock:
    if isinstance(cause, Failure):
        return _failure_rate(cause.component, model.components[cause.component])
    if isinstance(cause, Repair):
        return _repair_rate(cause.component, model.components[cause.component])
    if isinstance(cause, Lifetime):
        return constant_hazard(cause) or _ageing(cause, 0.0)
    return cause


def _of_system(system: RepairableSystem) -> Chain:
    """A state's bits say which components have failed."""
    rates = [(_failure_rate(n, c), _repair_rate(n, c)) for n, c in system.components.items()]
    if len(rates) > MAX_COMPONENTS:
        raise LimitError(
            f"a Markov chain of {len(rates)} components is past the limit of {MAX_COMPONENTS}; "
            "use simulate, or a StateModel that merges like states"
        )
    states = np.arange(2 ** len(rates))
    failed = (states >> np.arange(len(rates))[:, None] & 1).astype(bool)
    up = gradient(system.structure, failed.astype(float))[0] > 0.5
    runs = up if system.suspend_when_down else np.ones_like(up)
    listed: list[tuple[float | Clock, Moves]] = []
    for bit, (failure, repair) in enumerate(rates):
        for rate, sources in (
            (failure, states[runs & ~failed[bit]]),
            (repair, states[failed[bit]]),
        ):
            listed.append((rate, (sources, sources ^ 1 << bit)))
    empty = matrix_of(len(up), (states[:0], states[:0]), 0.0)
    return Chain(up, (states == 0).astype(float), *_gathered(empty, listed), failed)


def _gathered(
    constant: Matrix, listed: list[tuple[float | Clock, Moves]]
) -> tuple[Matrix, list[tuple[Clock, Matrix]]]:
    varying = []
    for rate, moves in listed:
        pattern = matrix_of(constant.shape[0], moves, 1.0)
        if isinstance(rate, float | int):
            constant = constant + rate * pattern
        else:
            varying.append((rate, pattern))
    return constant, varying


def _failure_rate(name: str, component: Component) -> float | Clock:
    if (rate := constant_hazard(component.life)) is not None:
        return rate
    if component.ageing == "calendar" and component._simplified().q == 1:
        return _ageing(component.life, component.age)
    raise _not_markov(f"the failure rate of {show(name)} depends on its history")


def _repair_rate(name: str, component: Component) -> float:
    if (rate := constant_hazard(component.repair)) is None:
        raise _not_markov(f"the repair time of {show(name)} is not exponential")
    return rate


def _ageing(life: Lifetime, age: float) -> Ageing:
    if has_atoms(life):
        raise _not_markov(f"{show(life)} ends at set times")
    return Ageing(life, age)


def _not_markov(reason: str) -> ModelError:
    return ModelError(
        f"{reason}, so the model is no Markov chain. The only other coupled systems with a "
        "deterministic answer are in series, with q = 1 and operating ageing; use simulate"
    )
