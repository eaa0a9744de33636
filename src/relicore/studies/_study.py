"""Reads a model file as a `Study`, and puts a study's results into a result file."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, cast

from relicore import _checks, _parallel
from relicore._errors import ModelError, located, show
from relicore._files import check_path
from relicore._immutable import Immutable
from relicore._parallel import Progress
from relicore._version import __version__
from relicore.availability import SimulationResult, Solution
from relicore.structures import Structure
from relicore.studies._analyses import ANALYSES, Analysis, Result, read_analyses, run_analyses
from relicore.studies._checking import check_model
from relicore.studies._data.in_models import embed_data, laws_in
from relicore.studies._documents import read_document
from relicore.studies._notes import notes_on
from relicore.studies._periods import Timeline
from relicore.studies._plant import Model, Plant
from relicore.studies._sweeps import sweep_of
from relicore.studies._tables import TIME_KEYS, Table, top_level
from relicore.studies._trees import embed_tree
from relicore.studies._variations import Variations, read_variations
from relicore.sweeps import SweepTable
from relicore.sweeps._sweep import Sweep

FORMAT = 1


def read_model(path: str | os.PathLike[str]) -> Study:
    """Read and check a model file, which describes a system and the analyses wanted of it.

    Reading never runs code. Any data files or fault trees that the model names are read too, and a
    law that names a data file is fitted.

    Parameters
    ----------
    path : path-like
        A TOML or JSON model file, an Open-PSA file, or a result file, whose model is read.

    Returns
    -------
    Study
        The model, ready to run.

    Raises
    ------
    ModelError
        If the file cannot be read, or a key or value is wrong. The message names the file and the
        key.
    LimitError
        If the file is larger than 64 MiB, or nests a structure or a law more than 100 deep.

    See Also
    --------
    write_model : Write a system or a study as a model file.

    Examples
    --------
    >>> import relicore as rc
    >>> study = rc.read_model("examples/pump_pair.toml")
    >>> study.system.structure
    parallel('pump_a', 'pump_b')

    """
    return read_with(path, {})


def read_with(path: object, changes: Mapping[tuple[str, str], object]) -> Study:
    """Read a model file as if it held `changes`, which gives values by their table and key."""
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
        embed_data(document, Path(source).parent)
        model = embed_tree(document, Path(source).parent)
    study = Study(_model=model, _source=source)
    with located(source):
        check_model(study._plant, study._analyses, study._variations)
    return study


def _versioned(document: object) -> Table:
    """Return a document as a table, unless its format is newer than this release can read."""
    table = top_level(document)
    version = _checks.whole_number("format", table.entries.get("format", 1), 1)
    if version > FORMAT:
        raise ModelError(
            f"format is {show(version)}, but relicore {__version__} reads formats up to {FORMAT}; "
            "upgrade relicore"
        )
    return table


class Study(Immutable):
    """A model file that has been read and checked.

    `read_model` returns one. It holds any data that the file named, so it can be pickled and run on
    a machine that lacks those files.

    Attributes
    ----------
    system : RepairableSystem, StateModel or None
        The model in its ``[states]`` table, or in its ``[system]`` table if every component has a
        repair.
    notes : tuple of str
        What the file states that has no effect on any analysis that it asks for.
    """

    _fields = ("_model", "_source")
    _model: dict[str, Any]
    _source: str
    _analyses: dict[str, Analysis]
    _variations: Variations | None
    _structure: Structure | None  # from its [system] or its [fault_tree]
    _plant: Plant
    system: Model | None
    notes: tuple[str, ...]

    def __init__(self, *, _model: dict[str, Any], _source: str) -> None:
        with located(_source):
            plant, analyses = read_analyses(_model)
            variations = read_variations(top_level(_model))
        self._set(_model=_model, _source=_source, _analyses=analyses, _variations=variations)
        self._set(_structure=plant.tree.structure if plant.tree else plant.structure)
        self._set(_plant=plant, system=plant.system)
        self._set(notes=tuple(notes_on(plant)) if analyses else ())

    def run(
        self, *, threads: int | None = None, progress: Progress | None = None
    ) -> dict[str, Result]:
        """Run every analysis that the file asks for, with the values that it states.

        Parameters
        ----------
        threads : int, optional
            Most threads to use. The results do not depend on it.
        progress : callable, optional
            Called as ``progress(done, planned)`` during each simulation. It may raise an exception
            to stop the run.

        Returns
        -------
        dict
            Each analysis's result, under the name of its table in the file.

        Raises
        ------
        ModelError
            If the file asks for no analysis, or one cannot be done for this model.
        LimitError
            If an analysis is past a limit on its work.

        Examples
        --------
        >>> import relicore as rc
        >>> results = rc.read_model("examples/pump_policies.toml").run()
        >>> list(results)
        ['inspection', 'proof_test', 'replacement', 'spares']
        >>> results["replacement"].interval.round().tolist()
        [inf, 640.0, 346.0]

        """
        return self._run(threads, progress)

    def sweep(
        self,
        executor: object = None,
        output: str | os.PathLike[str] | None = None,
        *,
        threads: int | None = None,
        shard: tuple[int, int] | None = None,
        progress: Progress | None = None,
    ) -> SweepTable:
        """Run the file's analyses at each point of its ``[sweep]`` table.

        A point at which an analysis fails is recorded as failed, and the rest go on. Simulations
        use the same seed at every point.

        Parameters
        ----------
        executor : Executor or distributed.Client, optional
            An executor of `concurrent.futures`, or a Dask client. By default, local threads are
            used.
        output : path-like, optional
            Folder in which to keep the results as they come. If the sweep is interrupted, the same
            call does only what is left.
        threads : int, optional
            Most points to run at once. With an executor, the number of workers that it has.
        shard : tuple of int, optional
            ``(i, n)`` runs only the ith of n parts, counted from 1, for `sweeps.merge` to join.
        progress : callable, optional
            Called as ``progress(done, planned)``. It may raise an exception to stop the sweep.

        Returns
        -------
        SweepTable
            A row for each point. Its columns have dotted names, such as "replacement.interval".

        Raises
        ------
        ModelError
            If the file has no ``[sweep]``, an argument is wrong, or `output` is damaged or holds
            the results of another model or release.
        RuntimeError
            If the executor fails, as when a worker dies.

        Examples
        --------
        >>> from pathlib import Path
        >>> import relicore as rc
        >>> _ = Path("wear.toml").write_text('''
        ... [replacement]
        ... life = { dist = "weibull", scale = 1000, shape = 2.5 }
        ... preventive_cost = 1
        ... failure_cost = 5
        ... [sweep.grid]
        ... "replacement.life.shape" = [2.5, 4]
        ... ''')
        >>> rc.read_model("wear.toml").sweep()["replacement.interval"].round().tolist()
        [493.0, 538.0]

        """
        return self._sweep().run(executor, output, threads, shard, progress)

    def _run(
        self,
        threads: int | None,
        progress: Progress | None,
        done: Mapping[str, Result] | None = None,
        finest: int | None = None,
    ) -> dict[str, Result]:
        """Call `run_analyses` within a limit on threads, and name the file in any error."""
        with _parallel.at_most(threads), located(self._source):
            return run_analyses(self._analyses, threads, progress, done, finest)

    def _sweep(self) -> Sweep:
        """Plan the sweep without running it."""
        with located(self._source):
            return sweep_of(self._model, self._variations, self._analyses)

    def __repr__(self) -> str:
        return f"read_model({self._source!r})"

    def _identity(self) -> Hashable:
        return json.dumps({"format": FORMAT, **self._model}, sort_keys=True)


def fitted_in(study: Study) -> dict[str, dict[str, Any]]:
    """Return the laws that were fitted to data files, by their places in the model."""
    laws = laws_in(top_level(study._model))
    return {law.place: law.entries for law in laws if {"dist", "fitted_to"} <= law.entries.keys()}


def timeline_of(study: Study, name: str, result: SimulationResult | Solution) -> Timeline:
    """Pair the result of the analysis `name` with what is needed to show it over time."""
    return Timeline(result, study.system, study._model[name])


def result_file(study: Study, results: Mapping[str, Result]) -> dict[str, Any]:
    """Return the contents of a result file: the results, and a model that reproduces them."""
    plain = {name: result.to_dict() for name, result in results.items()}
    model = seeded_model(study, results)
    return {"format": FORMAT, "relicore": __version__, "model": model, **plain, **notes_of(study)}


def notes_of(study: Study) -> dict[str, list[str]]:
    """Return the entry of a result file that holds the study's notes, if it has any."""
    return {"notes": list(study.notes)} if study.notes else {}


def seeded_model(study: Study, results: Mapping[str, Result]) -> dict[str, Any]:
    """Return the model with the seeds that the results used, even if those were drawn."""
    model = {"format": FORMAT, **copy.deepcopy(study._model)}
    for name, result in results.items():
        if ANALYSES[name].seeded(model.get(name, {})):
            model[name]["seed"] = cast(Any, result).seed
    return model
