"""Puts what a model takes from data files into the model, so that a result file needs no others."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from relicore._errors import ModelError, located, show
from relicore.fitting._estimates import Estimate
from relicore.studies._analyses import ANALYSES
from relicore.studies._data.histories import HISTORIES
from relicore.studies._data.lives import LIVES
from relicore.studies._data.options import Options
from relicore.studies._data.readers import Reader
from relicore.studies._fits import DATA, LIFE_KEYS, REPAIR_KEYS, best_fit, repair_fit
from relicore.studies._tables import Table

# The reader of each table that takes a data file.
READERS = {name: kind.data_reader for name, kind in ANALYSES.items() if kind.data_reader}

T = TypeVar("T")


def embed_data(model: Table, folder: Path) -> None:
    """Give each table that asks for a fit its data, and fit each law that names a data file."""
    for name, reader in READERS.items():
        table = Table(model.entries.get(name, {}), name, f"[{name}] {DATA}")
        given = table.entries.get("data", {})
        if not isinstance(given, dict) or "file" in given:
            if not isinstance(stated := table.entries.get("source", ""), str):
                raise table.error(f"source must be text, not {show(stated)}")
            data, source = _read(table, folder, reader)
            table.entries.update(
                data=data.to_dict(), source=f"{stated}: {source}" if stated else source
            )
    swept = "sweep" in model.entries
    listed = Table(model.entries.get("components", {}), "components", "[components.pump]")
    for name, entries in listed.entries.items():
        if isinstance(entries, dict) and "history" in entries:
            _fit_history(listed.table(name, ""), folder, swept)
    for law in [law for law in laws_in(model) if "data" in law.entries]:
        law.check_keys(["data"], LIFE_KEYS)
        data, source = _read(law, folder, LIVES)
        with located(law.place):
            found, _ = best_fit(data, law.entries, "weibull")
        law.entries.clear()
        law.entries.update(_as_law(found, source, swept))


def laws_in(model: Table) -> Iterator[Table]:
    """Yield the table of each life and repair time, wherever it is in the model."""
    pending = [model]
    while pending:
        table, inner = pending.pop(), []
        for key, value in table.entries.items():
            if isinstance(value, dict):
                inner.append((key, table.table(key, "")))
            elif key == "lives" and isinstance(value, list):
                places = {f"{table.place_of(key)}[{n}]": own for n, own in enumerate(value)}
                inner += [("life", Table(v, at, "")) for at, v in places.items() if type(v) is dict]
        yield from (own for key, own in inner if key in ("life", "repair"))
        pending += [own for key, own in reversed(inner) if key not in ("structure", "links")]


def _fit_history(component: Table, folder: Path, swept: bool) -> None:
    """Replace a component's `history` by the life, q and Kijima model that are fitted to it."""
    history = component.table("history", '{ data = "repairs.csv", kijima = 2 }')
    history.check_keys(["data"], REPAIR_KEYS)
    for key in component.entries.keys() & {"life", "q", "kijima"}:
        raise component.error(f"history gives the {key}, so give only one of them")
    data, source = _read(history, folder, HISTORIES)
    with located(history.place):
        found = repair_fit(data, history.entries)
    del component.entries["history"]
    component.entries["life"] = _as_law(found, source, swept)
    if "repair" in component.entries:  # without one, only its first life matters
        component.entries.update(q=found.q, kijima=found.kijima)


def _read(table: Table, folder: Path, reader: Reader[T]) -> tuple[T, str]:
    """Read the file that a table's `data` names, and say how it was read."""
    given = table.entries["data"]
    stated = Table(
        {"file": given} if isinstance(given, str) else given,
        table.place_of("data"),
        '{ file = "lives.csv" }',
    )
    stated.check_keys(["file"], Options.KEYS)
    name = stated.entries["file"]
    if not isinstance(name, str):
        raise stated.error(f"file must be a name in quotes, not {show(name)}")
    options = stated.without(["file"]).entries
    with located(stated.place):
        return reader.read(name, folder, of_repairs=table.place.endswith(".repair"), **options)


def _as_law(found: Estimate, source: str, swept: bool) -> dict[str, Any]:
    """State a fit as a law. It keeps its covariance only if there is a sweep to use that."""
    fitted_to = f"{found.failures:,} failures of {found.units:,} units in {source}"
    law = {"dist": found.family.removesuffix("3"), **found.parameters, "fitted_to": fitted_to}
    with suppress(ModelError):  # a sweep that asks for it is told
        law |= found._uncertainty() if swept else {}
    return law
