"""A system that the user states as a graph of states."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import NON_NEGATIVE, PROBABILITY, Array
from relicore._errors import ModelError, show, suggestion
from relicore._immutable import Immutable
from relicore.availability._model import Component, check_components, component_options
from relicore.availability._quantities import single_law
from relicore.lifetimes import Lifetime

_SUM_TOLERANCE = 1e-6  # Initial probabilities that were typed to six digits need not sum to 1.
_SUM_ROUNDING = 1e-14  # A sum this near to 1 is as near as scaling could bring it.
_MAX_SUGGESTED = 2000  # Searching more states for a likely spelling would delay the error.


@dataclass(frozen=True)
class Failure:
    """The cause of a `StateModel` transition that happens when a component fails.

    The component runs and ages in each state that such a transition leaves.

    Parameters
    ----------
    component : str
        The name of one of the model's `components`.

    See Also
    --------
    Repair : The end of a component's repair.
    """

    component: str


@dataclass(frozen=True)
class Repair:
    """The cause of a `StateModel` transition that happens when a component's repair ends.

    The repair progresses in each state that such a transition leaves. In other states it waits, and
    keeps the work already done.

    Parameters
    ----------
    component : str
        The name of one of the model's `components`.

    See Also
    --------
    Failure : A component's failure.
    """

    component: str


# What can make a transition happen, other than a constant rate.
Cause: TypeAlias = Failure | Repair | Lifetime | Callable[[float], float]


class Graph(NamedTuple):
    """A state model with numbered states. Constant rates are arrays, as there may be millions."""

    up: NDArray[np.bool_]  # whether each state is an up state
    start: Array  # each state's probability at time 0
    sources: NDArray[np.intp]  # These three have an entry for each transition at a constant rate.
    targets: NDArray[np.intp]
    rates: Array
    others: tuple[tuple[int, int, Cause], ...] = ()  # the source, target and cause of the rest
    running: tuple[tuple[int, str], ...] = ()  # a state, and a component that ages there
    corners: tuple[float, ...] = ()  # times at which a rate may jump or bend


class StateModel(Immutable):
    """A system that is described by its states and the transitions between them.

    `solve`, `simulate` and `long_run` all take one. A system failure is a transition from an up
    state to a down state.

    Parameters
    ----------
    transitions : iterable of (source, target, cause)
        A cause is a constant rate; a lifetime, whose hazard at the calendar time is the rate; a
        function of that time, which only `solve` takes; or the `Failure` or `Repair` of one of
        `components`.
    up : iterable of hashable
        The states in which the system works.
    down : iterable of hashable
        The states in which it does not. Every state must be in `up` or `down`.
    initial : hashable or mapping
        The state at time 0, or a mapping from states to probabilities that sum to 1.
    components : mapping of str to Component, optional
        The components that transitions name. Each carries its virtual age from state to state, and
        runs in the states that its `Failure` leaves.
    running : mapping, optional
        For some states, the names of further components that run and age there without being able
        to fail.
    corners : array_like, optional
        Times at which a rate is known to jump or bend. `solve` searches each function for such
        features, but list the ends of any spell shorter than 1/250,000 of the horizon.

    Attributes
    ----------
    states : sequence
        All the states, with those of `up` before those of `down`. After `from_rates`, they are the
        row numbers.

    Raises
    ------
    ModelError
        If a state is unknown or listed twice, a transition is invalid, or a component is unused or
        has an option that only a `RepairableSystem` honours.

    Examples
    --------
    Two pumps share one repair crew. The state is the number that work.

    >>> import relicore as rc
    >>> moves = [(2, 1, 2e-3), (1, 0, 1e-3), (1, 2, 0.1), (0, 1, 0.1)]
    >>> model = rc.availability.StateModel(moves, up=[2, 1], down=[0], initial=2)
    >>> round(rc.availability.long_run(model).unavailability, 6)
    0.000196

    """

    states: Sequence[Hashable]
    components: Mapping[str, Component]
    _graph: Graph

    def __init__(
        self,
        transitions: Iterable[tuple[Hashable, Hashable, float | Cause]],
        *,
        up: Iterable[Hashable],
        down: Iterable[Hashable],
        initial: Hashable | Mapping[Any, float],
        components: Mapping[str, Component] | None = None,
        running: Mapping[Any, Iterable[str]] | None = None,
        corners: ArrayLike = (),
    ) -> None:
        working = _listed("up", up)
        states = (*working, *_listed("down", down))
        parts = check_components({} if components is None else components)
        self._set(states=states, components=parts)
        for option, owner in component_options(self.components):
            raise ModelError(
                f"a state model cannot honour the {option} of {owner}; give it states of its own, "
                "or use a RepairableSystem"
            )
        constant, others = self._split_transitions(_listed("transitions", transitions))
        sources, targets, rates = np.array(constant, dtype=float).reshape(-1, 3).T
        graph = Graph(
            np.arange(len(states)) < len(working),
            self._start(initial),
            sources.astype(np.intp),
            targets.astype(np.intp),
            rates.copy(),
            tuple(others),
            tuple(self._running({} if running is None else running)),
            tuple(np.unique(_checks.floats("corners", corners, NON_NEGATIVE)).tolist()),
        )
        self._set(_graph=graph)
        self._check_component_transitions()

    @classmethod
    def from_rates(
        cls, rates: Any, *, up: ArrayLike, initial: int | Mapping[int, float] = 0
    ) -> StateModel:
        """Make a Markov chain on the states 0, 1, ... from a matrix of constant rates.

        Parameters
        ----------
        rates : array_like or sparse matrix
            Square matrix in which ``rates[i, j]`` is the rate from state i to state j. The diagonal
            is all 0, or makes each row sum to 0 as in a generator.
        up : array_like
            The numbers of the up states, or True or False for each state.
        initial : int or mapping of int to float, default 0
            The state at time 0, or a mapping from states to probabilities that sum to 1.

        Returns
        -------
        StateModel
            The chain, whose states are the row numbers.

        Raises
        ------
        ModelError
            If the matrix is not square, a rate is negative, the diagonal is wrong, or `up` or
            `initial` names no state.

        Examples
        --------
        >>> import relicore as rc
        >>> model = rc.availability.StateModel.from_rates([[0, 0.01], [0.09, 0]], up=[0])
        >>> round(rc.availability.long_run(model).availability, 6)
        0.9

        """
        from relicore.availability._markov.matrices import read_matrix, read_up_states

        count, sources, targets, values = read_matrix(rates)
        model = object.__new__(cls)
        model._set(states=range(count), components={})
        mask = read_up_states(up, count)
        model._set(_graph=Graph(mask, model._start(initial), sources, targets, values))
        return model

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        """Each state's number, which is its place in `states`."""
        numbers: dict[Hashable, int] = {}
        for number, state in enumerate(self.states):
            if not _is_hashable(state):
                raise ModelError(f"a state must be a name, a number or a tuple, not {show(state)}")
            if numbers.setdefault(state, number) != number:
                raise ModelError(f"the state {show(state)} is listed twice in up and down")
        return numbers

    def _number(self, field: str, state: object) -> int:
        try:
            return self._numbers[state]
        except (KeyError, TypeError):
            named = isinstance(state, str) and isinstance(next(iter(self.states), 0), str)
            advice = f"; {suggestion(state, self.states[:_MAX_SUGGESTED])}" if named else ""
            raise ModelError(f"{field} has {show(state)}, which is not a state{advice}") from None

    def _split_transitions(self, transitions: list[Any]) -> tuple[list[Any], list[Any]]:
        """Check the transitions, and separate those at constant rates from the others."""
        constant: list[tuple[int, int, float]] = []
        others: list[tuple[int, int, Cause]] = []
        for index, transition in enumerate(transitions):
            field = f"transitions[{index}]"
            if not isinstance(transition, tuple | list) or len(transition) != 3:
                raise ModelError(f"{field} must be (source, target, cause), not {show(transition)}")
            source, target = self._number(field, transition[0]), self._number(field, transition[1])
            cause = transition[2]
            if source == target:
                raise ModelError(f"{field} must lead to another state than {show(transition[0])}")
            if isinstance(cause, Failure | Repair):
                self._check_name(field, cause.component)
                others.append((source, target, cause))
            elif isinstance(cause, Lifetime):
                others.append((source, target, single_law(f"the law of {field}", cause)))
            elif callable(cause):
                others.append((source, target, cause))
            elif (rate := _checks.number(f"the rate of {field}", cause, NON_NEGATIVE)) > 0:
                constant.append((source, target, rate))
        return constant, others

    def _start(self, initial: object) -> Array:
        """Check `initial`, and return each state's probability at time 0."""
        start = np.zeros(len(self.states))
        for state, chance in (initial if isinstance(initial, Mapping) else {0: 1.0}).items():
            number = self._number("initial", state if isinstance(initial, Mapping) else initial)
            start[number] = _checks.number(f"initial[{show(state)}]", chance, PROBABILITY)
        if abs(start.sum() - 1) > _SUM_TOLERANCE:
            raise ModelError(f"initial must have probabilities that sum to 1, not {start.sum():g}")
        # Scaling again what has been scaled would move its last digits, and make it another model.
        return start / float(start.sum()) if abs(start.sum() - 1) > _SUM_ROUNDING else start

    def _running(self, running: object) -> Iterable[tuple[int, str]]:
        """Check `running`, and yield each state's number with a component that ages there."""
        if not isinstance(running, Mapping):
            raise ModelError(f"running must map states to lists of components, not {show(running)}")
        for state, names in running.items():
            for name in _listed(f"running[{show(state)}]", names):
                yield self._number("running", state), self._check_name("running", name)

    def _check_name(self, field: str, name: object) -> str:
        if not isinstance(name, str) or name not in self.components:
            raise ModelError(
                f"{field} has {show(name)}, which is not a component; "
                f"{suggestion(name, self.components)}"
            )
        return name

    def _check_component_transitions(self) -> None:
        """Refuse a failure or repair that leaves one state twice, and an unused component."""
        seen = set()
        for source, _, cause in self._graph.others:
            if isinstance(cause, Failure | Repair):
                if (source, cause) in seen:
                    raise ModelError(
                        f"transitions has {cause} twice from {show(self.states[source])}; to "
                        "branch, lead it to a state that is left at high rates"
                    )
                seen.add((source, cause))
        used = {cause.component for _, cause in seen}
        for name in self.components:
            if name not in used:
                raise ModelError(
                    f"components has {show(name)}, which no transition names; remove it, or add "
                    "its Failure or Repair"
                )

    def _identity(self) -> Hashable:
        graph = tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in self._graph)
        return tuple(self.states), tuple(self.components.items()), graph

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.states, dict(self.components), tuple(self._graph))

    def __repr__(self) -> str:
        graph = self._graph
        return (
            f"<StateModel: {len(self.states):,} states, {graph.up.sum():,} of them up, and "
            f"{len(graph.rates) + len(graph.others):,} transitions>"
        )


def _restore(
    states: Sequence[Hashable], components: dict[str, Component], graph: Any
) -> StateModel:
    """Rebuild a pickled model. Pickles name this function, and hold the graph as a plain tuple."""
    model = object.__new__(StateModel)
    model._set(states=states, components=components, _graph=Graph(*graph))
    return model


def _listed(field: str, items: object) -> list[Any]:
    if isinstance(items, Mapping) or not _checks.is_list(items, field):
        raise ModelError(f"{field} must be a list, not {show(items)}")
    # The order of a set differs from one process to the next, and would change a seed's histories.
    return sorted(items, key=repr) if isinstance(items, Set) else list(items)


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
