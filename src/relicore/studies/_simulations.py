"""The tables of a model file that compare two designs, or list the events of one history."""

from collections.abc import Callable
from typing import Any

from relicore import _checks
from relicore._checks import HORIZON
from relicore._errors import located
from relicore._parallel import Progress
from relicore.availability import Comparison, EventLog, RepairableSystem, event_log
from relicore.availability._monte_carlo.comparison import run_comparison
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_HISTORIES,
    DEFAULT_QUANTILES,
    check_histories,
    check_history,
    check_seed,
)
from relicore.availability._periods import Edges
from relicore.studies._periods import Simulation
from relicore.studies._plant import Plant
from relicore.studies._purchases import check_purchases
from relicore.studies._structures import read_structure
from relicore.studies._tables import TIME_KEYS, Table, read_times

_DESIGN = {"components": "[compare.components.pump] q = 0", "system": "[compare.system] crews = 2"}


def read_compare(table: Table, plant: Plant) -> Simulation:
    table.check_keys([], [*TIME_KEYS, "histories", "seed", *_DESIGN])
    if not table.entries.keys() & _DESIGN:
        raise table.error(
            "say how the second design differs, under [compare.system] or [compare.components.NAME]"
        )
    first, given = plant.repairable(table), table.entries
    changes = Table(given, "", "")  # its errors get their place below
    with located(table.place):
        other = Plant(_second_design(changes, plant))
        second = other.repairable(changes)
        other.check_all_used()
        for component in other.stated.values():
            check_purchases(component)
        checks = {"histories": check_histories, "seed": check_seed}
        options: Any = {key: check(given[key]) for key, check in checks.items() if key in given}
        times = read_times(given)

    def run(kept: tuple[Edges, ...], threads: int | None, progress: Progress | None) -> Comparison:
        seed = check_seed(options.get("seed"))
        experiment = Experiment(first, times, DEFAULT_QUANTILES, seed, kept)
        histories = options.get("histories", DEFAULT_HISTORIES)
        return run_comparison(experiment, second, histories, threads, progress)

    return Simulation(run, times, "times" in given, (first, second))


def _second_design(changes: Table, plant: Plant) -> Table:
    """Return the model of the second design, which is the first with the stated changes."""
    first = {
        key: value for key, value in plant.model.entries.items() if key in ("system", "states")
    }
    first["components"] = {name: table.entries for name, table in plant.tables.items()}
    given = {
        key: changes.table(key, _DESIGN[key]).entries for key in changes.entries.keys() & _DESIGN
    }
    design = _changed(first, given)
    if "structure" in given.get("system", ()):  # it may leave out some of the first's components
        parts = design["components"]
        found = read_structure(given["system"]["structure"], "system.structure", parts)
        kept = {
            *([found] if isinstance(found, str) else found.components),
            *given.get("components", ()),
        }
        design["components"] = {name: part for name, part in parts.items() if name in kept}
    return Table(design, "", "")


def _changed(entries: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Merge changes into a table, key by key. A value of false removes its key.

    A structure, or a law with its own `dist`, replaces the old one whole.
    """
    merged = dict(entries)
    for key, new in changes.items():
        old = entries.get(key)
        if new is False and key in entries:
            del merged[key]
        elif type(old) is type(new) is dict and key != "structure" and "dist" not in new:
            merged[key] = _changed(old, new)
        else:
            merged[key] = new
    return merged


def read_event_log(table: Table, plant: Plant) -> Callable[..., EventLog]:
    table.check_keys(["horizon"], ["seed", "history"])
    given, system = table.entries, plant.repairable(table)
    if not isinstance(system, RepairableSystem):
        raise table.error("an event log needs a [system], not [states]")
    with located(table.place):
        horizon = _checks.number("horizon", given["horizon"], HORIZON)
        seed = check_seed(given["seed"]) if "seed" in given else None
        history = check_history("history", given.get("history", 0))
    return lambda *_: event_log(system, horizon, seed=seed, history=history)
