"""Everything that happens in one history, for checking that a model says what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._checks import HORIZON
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.simulation.event_loop import LogEvent, LogFull
from relicore._results import Record
from relicore._text import printable, table
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.engines import SystemSimulator
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.simulate import check_history, check_seed

MAX_EVENTS = 1_000_000  # Each becomes a Python object, so a longer log would take too much memory.
_OF_THE_SYSTEM = (
    LogEvent.LOG_SYSTEM_FAILURE,
    LogEvent.LOG_PLANNED_STOP,
    LogEvent.LOG_DOWN_FOR_MAINTENANCE,
    LogEvent.LOG_SYSTEM_UP,
)


class Event(NamedTuple):
    """One entry in an `EventLog`.

    Attributes
    ----------
    time : float
        When it happened.
    event : str
        What happened, such as "failure", "repair begun" or "system up".
    name : str
        The component that it happened to. For a "shock" or a "delivery" it is the group, and for an
        event of the system it is the component that was the cause.
    age : float or None
        The component's virtual age just after it. None for an event of a group or of the system,
        and for a component whose age makes no difference.
    """

    time: float
    event: str
    name: str  # of a component; of the group, for a shock or a delivery
    age: float | None  # the component's virtual age after it, unless age makes no difference


class EventLog(Record):
    """Everything that happened in one simulated history.

    `event_log` returns one. Iterate over it for its events, or print it for a table.

    Attributes
    ----------
    events : tuple of Event
        The events, in the order in which they happened.
    horizon : float
        The time at which the history ended.
    seed : int
        The seed that was given, or else the one that was drawn.
    history : int
        The number of the history.
    """

    _fields = ("events", "horizon", "seed", "history")
    events: tuple[Event, ...]
    horizon: float
    seed: int
    history: int

    def __iter__(self) -> Iterator[Event]:
        return iter(self.events)

    def __len__(self) -> int:
        return len(self.events)

    def _contents(self) -> dict[str, Any]:
        settings = {name: getattr(self, name) for name in self._fields[1:]}
        return {**settings, "events": [event._asdict() for event in self.events]}

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> list[str]:
        rows = [
            [f"{time:.8g}", event, printable(name), "" if age is None else f"{age:.6g}"]
            for time, event, name, age in self.events
        ]
        return table([["Time", "Event", "Name", "Age"], *rows])

    def __repr__(self) -> str:
        return (
            f"<EventLog: {len(self):,} events to time {self.horizon:g}, history {self.history} of "
            f"seed {self.seed}>"
        )


def event_log(
    system: RepairableSystem, horizon: float, *, seed: int | None = None, history: int = 0
) -> EventLog:
    """List everything that happens in one simulated history, to check that a model is as meant.

    It is the very history that `simulate` runs under this number with this seed.

    Parameters
    ----------
    system : RepairableSystem
        The model.
    horizon : float
        The time at which the history ends, above 0.
    seed : int, optional
        A whole number from 0 to 2**128 - 1. By default one is drawn, and kept in the result.
    history : int, default 0
        The number of the history.

    Returns
    -------
    EventLog
        The events in order. It prints as a table.

    Raises
    ------
    ModelError
        If an argument is invalid, or the model is a `StateModel`.
    LimitError
        If the history has more than a million events.

    See Also
    --------
    simulate : Estimates from many histories.

    Examples
    --------
    >>> import relicore as rc
    >>> unit = rc.Component(life=rc.Fixed(value=100), repair=rc.Fixed(value=8))
    >>> print(rc.availability.event_log(rc.RepairableSystem("pump", {"pump": unit}), 150))
    Time   Event            Name   Age
    100    failure          pump   100
    100    repair begun     pump   100
    100    system failure   pump
    108    repair done      pump   0
    108    system up        pump

    """
    if not isinstance(system, RepairableSystem):
        raise ModelError(f"an event log needs a RepairableSystem, not {show(system)}")
    horizon = _checks.number("horizon", horizon, HORIZON)
    seed, history = check_seed(seed), check_history("history", history)
    simulator = SystemSimulator(system, Experiment(system, np.array([horizon]), (), seed))
    try:
        entries = simulator.log_of(history, MAX_EVENTS)
    except LogFull as error:
        raise LimitError(
            f"the log passed the limit of {MAX_EVENTS:,} events at time {error.args[0]:g}; "
            "give a shorter horizon"
        ) from None
    return EventLog(events=_named(system, entries), horizon=horizon, seed=seed, history=history)


def _named(
    system: RepairableSystem, entries: list[tuple[float, int, int, float]]
) -> tuple[Event, ...]:
    """Turn the kernel's entries, each a time, a kind, a subject and an age, into events."""
    words = {
        kind.value: kind.name.removeprefix("LOG_").lower().replace("_", " ") for kind in LogEvent
    }
    names = tuple(system.components)
    groups = {
        LogEvent.LOG_SHOCK.value: tuple(system.common_causes),
        LogEvent.LOG_DELIVERY.value: tuple(system.spares),
    }
    ageless = {*groups, *_OF_THE_SYSTEM}
    ages = [component._age_matters for component in system.components.values()]
    return tuple(
        Event(
            time,
            words[kind],
            groups.get(kind, names)[subject],
            age if kind not in ageless and ages[subject] else None,
        )
        for time, kind, subject, age in entries
    )
