"""Everything that happens in one history, for checking that a model says what was meant."""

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

MAX_EVENTS = 1_000_000
_OF_THE_SYSTEM = (
    LogEvent.LOG_SYSTEM_FAILURE,
    LogEvent.LOG_PLANNED_STOP,
    LogEvent.LOG_DOWN_FOR_MAINTENANCE,
    LogEvent.LOG_SYSTEM_UP,
)


class Event(NamedTuple):
    time: float
    event: str
    name: str  # of a component; of the group, for a shock or a delivery
    age: float | None  # the component's virtual age after it, unless age makes no difference


class EventLog(Record):
    """Iterate over it for its events in order, or print it for a table."""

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
    """The history that `simulate` runs under this number with this seed."""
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
