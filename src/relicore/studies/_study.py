"""A model file: a system and the analyses wanted of it."""

import copy
import json
import os
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from relicore import _checks, _parallel
from relicore._errors import ModelError, located, show
from relicore._files import check_path
from relicore._immutable import Immutable
from relicore._parallel import Progress
from relicore._version import __version__
from relicore.availability import Comparison, EventLog, SimulationResult, Solution
from relicore.structures import Structure
from relicore.studies._analyses import ANALYSES, Analysis, Result
from relicore.studies._data.in_models import laws_in, put_data_inside
from relicore.studies._documents import read_document
from relicore.studies._notes import notes_on
from relicore.studies._periods import Simulation, Timeline
from relicore.studies._plant import Model, Plant
from relicore.studies._purchases import check_purchases
from relicore.studies._rehearsal import rehearse
from relicore.studies._tables import TIME_KEYS, Table
from relicore.studies._trees import with_tree_inside
from relicore.studies._variations import EXAMPLE, Variations
from relicore.sweeps import SweepTable

FORMAT = 1
_OUTLINE = "a file with [components.NAME], [system] and [availability] tables"


def read_model(path: str | os.PathLike[str]) -> "Study":
    """Read a TOML or JSON model file, an Open-PSA file, or the model inside a result file."""
    return read_with(path, {})


def read_with(path: object, changes: Mapping[tuple[str, str], object]) -> "Study":
    """Each change is to a key of a table, as if the file had said so."""
    source = check_path(path)
    with located(source):
        document = _versioned(read_document(Path(source)))
        if "relicore" in document.entries and "model" in document.entries:
            document = _versioned(document.entries["model"])
        for (name, key), value in changes.items():
            table = Table(document.entries.setdefault(name, {}), name, f"[{name}]").entries
            for replaced in TIME_KEYS if key in TIME_KEYS else ():
                table.pop(replaced, None)
            table[key] = value
        put_data_inside(document, Path(source).parent)
        model = with_tree_inside(document, Path(source).parent)
    study = Study(_model=model, _source=source)
    with located(source):
        study._check_fully()
    return study


def _versioned(document: object) -> Table:
    table = Table(document, "", _OUTLINE)
    version = _checks.whole_number("format", table.entries.get("format", 1), 1)
    if version > FORMAT:
        raise ModelError(
            f"format is {show(version)}, but relicore {__version__} reads formats up to {FORMAT}; "
            "upgrade relicore"
        )
    return table


class Study(Immutable):
    """A model file that has been read and checked, as `read_model` returns it.

    Attributes
    ----------
    system : RepairableSystem, StateModel or None
        From its [states], or from its [system] if every component has a repair.
    notes : tuple of str
        What the file states that has no effect on any analysis that it asks for.
    """

    _fields = ("_model", "_source")
    _model: dict[str, Any]
    _source: str
    _analyses: dict[str, Analysis]
    _variations: Variations | None
    _structure: Structure | None  # of its [system] or its [fault_tree]
    _plant: Plant
    system: Model | None
    notes: tuple[str, ...]

    def __init__(self, *, _model: dict[str, Any], _source: str) -> None:
        model = Table(_model, "", _OUTLINE)
        with located(_source):
            model.check_keys(
                [], ["format", "components", "system", "states", "fault_tree", "sweep", *ANALYSES]
            )
            plant = Plant(model)
            if plant.is_unrepaired and not _model.keys() & ANALYSES:
                model = Table({**_model, "reliability": {}}, "", _OUTLINE)
            analyses = {
                name: reader(model.table(name, example), plant)
                for name, (reader, example) in ANALYSES.items()
                if name in model.entries
            }
            plant.check_all_used()
            self._set(_variations=_read_variations(Table(_model, "", _OUTLINE)))
        self._set(_model=_model, _source=_source, _analyses=analyses, system=plant.system)
        self._set(_structure=plant.tree.structure if plant.tree else plant.structure)
        self._set(_plant=plant, notes=tuple(notes_on(plant)) if analyses else ())

    def _check_fully(self) -> None:
        """Check what no reader has: once for a file, and not at each point of a sweep."""
        Table(self._model, "", _OUTLINE).refuse_flags_in_lists()
        for component in self._plant.stated.values():
            check_purchases(component)
        for name, analysis in self._analyses.items():
            rehearse(name, analysis)
        if self._variations is not None:
            self._variations.analyses_named(self._analyses)

    def run(
        self, *, threads: int | None = None, progress: Progress | None = None
    ) -> dict[str, Result]:
        """Each analysis's result, under the name of its table in the file."""
        return self._run(list(self._analyses), threads, progress)

    def sweep(
        self,
        executor: object = None,
        output: str | os.PathLike[str] | None = None,
        *,
        threads: int | None = None,
        shard: tuple[int, int] | None = None,
        progress: Progress | None = None,
    ) -> SweepTable:
        """Its analyses at each point of its [sweep]. The arguments are as for `relicore.sweep`."""
        from relicore.studies._sweeps import sweep_of  # which makes a Study at each point

        return sweep_of(self).run(executor, output, threads, shard, progress)

    def _run(
        self,
        names: list[str],
        threads: int | None,
        progress: Progress | None,
        done: Mapping[str, Result] | None = None,
        finest: int | None = None,
    ) -> dict[str, Result]:
        """`finest` is the last of the divisions into periods that simulations are to keep."""
        results = dict(done or {})
        with _parallel.at_most(threads), located(self._source):
            if not names:
                raise ModelError("no analysis is asked for; add [availability] with a horizon")
            # A quick one may fail, so the slowest go last.
            for name in sorted(names, key=("availability", "compare").__contains__):
                if name not in results:
                    analysis = self._analyses[name]
                    if isinstance(analysis, Simulation):
                        analysis = partial(analysis, finest=finest)
                    with located(name):
                        results[name] = analysis(threads, progress)
        return {name: results[name] for name in names}

    def __repr__(self) -> str:
        return f"read_model({self._source!r})"

    def _identity(self) -> Hashable:
        return json.dumps({"format": FORMAT, **self._model}, sort_keys=True)


def _read_variations(model: Table) -> Variations | None:
    if "sweep" not in model.entries:
        return None
    return Variations(model.table("sweep", EXAMPLE), model.without(["sweep"]).entries)


def fitted_in(study: Study) -> dict[str, dict[str, Any]]:
    """The laws that came from data files, by their places."""
    laws = laws_in(Table(study._model, "", _OUTLINE))
    return {law.place: law.entries for law in laws if {"dist", "fitted_to"} <= law.entries.keys()}


def timeline_of(study: Study, name: str, result: SimulationResult | Solution) -> Timeline:
    """Of the result of one of its analyses."""
    return Timeline(result, study.system, study._model[name])


def result_file(study: Study, results: Mapping[str, Result]) -> dict[str, Any]:
    plain = {name: result.to_dict() for name, result in results.items()}
    model = seeded_model(study, results)
    return {"format": FORMAT, "relicore": __version__, "model": model, **plain, **notes_of(study)}


def notes_of(study: Study) -> dict[str, list[str]]:
    """The entry of a result file that holds the study's notes, if it has any."""
    return {"notes": list(study.notes)} if study.notes else {}


def seeded_model(study: Study, results: Mapping[str, Result]) -> dict[str, Any]:
    """A model that reproduces the results, even if their seed was drawn."""
    model = {"format": FORMAT, **copy.deepcopy(study._model)}
    for name, result in results.items():
        if isinstance(result, SimulationResult | Comparison | EventLog):
            model[name]["seed"] = result.seed
    return model
