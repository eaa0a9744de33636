"""The analyses that a model file can ask for, and how they are read and run.

Each analysis is a table of the file, and a row of `ANALYSES`. Its reader checks the table and
returns a function that does the work, so a mistake anywhere is found before a long run begins.
To add an analysis, write its reader and its row, and give its result a report and its pictures in
`relicore.cli`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from relicore._errors import ModelError, located
from relicore._parallel import Progress
from relicore._results import Record
from relicore.availability import Comparison, SimulationResult, Solution
from relicore.studies import _allocation, _availability, _fits, _policies, _simulations
from relicore.studies._data.histories import HISTORIES
from relicore.studies._data.lives import LIVES
from relicore.studies._data.readers import Reader
from relicore.studies._laws import LAW
from relicore.studies._periods import Simulation
from relicore.studies._plant import Plant
from relicore.studies._reliability import read_reliability
from relicore.studies._tables import Table, top_level

Result: TypeAlias = SimulationResult | Solution | Comparison | Record
Analysis: TypeAlias = Callable[[int | None, Progress | None], Result]  # takes threads and progress
Entries: TypeAlias = Mapping[str, Any]  # the keys and values of an analysis's table

NO_ANALYSIS = "no analysis is asked for; add [availability] with a horizon"
_OTHER_KEYS = ("format", "components", "system", "states", "fault_tree", "sweep")


def _always(_: Entries) -> bool:
    return True


def _never(_: Entries) -> bool:
    return False


def _is_simulated(given: Entries) -> bool:
    return bool(given.get("method", "simulate") == "simulate")


def _is_periodic(given: Entries) -> bool:
    return bool(given.get("policy", "periodic") == "periodic")


class AnalysisKind(NamedTuple):
    """What sweeps, checks and the command need to know about one kind of analysis.

    Attributes
    ----------
    read
        Checks the table, takes what it needs from the plant, and returns the analysis.
    example
        Shows in an error message what the table should look like.
    seeded
        Says whether the table draws random numbers, and so takes a `seed`.
    slow
        True if it may simulate many histories. It then runs after the others.
    broadcasts
        Says whether arrays in place of the table's numbers give one result for each element, so
        that a sweep may solve many points in one call.
    tabulated
        False if a sweep leaves it out unless `results` names it.
    has_curve
        True if ``--csv`` can write its result. The first such analysis of a model is written.
    dry_run
        True if the reader passes values to the API unchecked, so that a dry run must check them.
    check
        Checks the values that neither the reader nor a dry run does.
    data_reader
        Reads the data file that the table's `data` may name.
    """

    read: Callable[[Table, Plant], Analysis]
    example: str
    seeded: Callable[[Entries], bool] = _never
    slow: bool = False
    broadcasts: Callable[[Entries], bool] = _never
    tabulated: bool = True
    has_curve: bool = False
    dry_run: bool = False
    check: Callable[[Entries], None] | None = None
    data_reader: Reader[Any] | None = None


# The keys are the names of the tables, and results are reported in this order.
ANALYSES = {
    "availability": AnalysisKind(
        _availability.read_availability,
        "[availability] horizon = 8760",
        seeded=_is_simulated,
        slow=True,
        has_curve=True,
    ),
    "compare": AnalysisKind(
        _simulations.read_compare,
        "[compare] horizon = 8760, system = { crews = 2 }",
        seeded=_always,
        slow=True,
    ),
    "event_log": AnalysisKind(
        _simulations.read_event_log, "[event_log] horizon = 8760", seeded=_always, tabulated=False
    ),
    "reliability": AnalysisKind(read_reliability, "[reliability] horizon = 8760", has_curve=True),
    "long_run": AnalysisKind(_availability.read_long_run, "[long_run], which has no keys"),
    "standby_pair": AnalysisKind(
        _availability.read_standby_pair, f"[standby_pair] with a life and a repair such as {LAW}"
    ),
    "spares_pool": AnalysisKind(
        _availability.read_spares_pool,
        "[spares_pool] units = 4, spares = 2, repairers = 1, failure_rate = 1e-3, "
        "repair_rate = 0.05, suspend_when_down = false",
    ),
    "inspection": AnalysisKind(
        _policies.read_inspection,
        "[inspection] inspection_cost = 150, downtime_cost = 20",
        broadcasts=_is_periodic,
        dry_run=True,
    ),
    "proof_test": AnalysisKind(
        _policies.read_proof_test,
        "[proof_test] unavailability = 1e-3",
        broadcasts=_always,
        dry_run=True,
    ),
    "replacement": AnalysisKind(
        _policies.read_replacement,
        "[replacement] preventive_cost = 1000, failure_cost = 5000",
        broadcasts=_always,
        dry_run=True,
    ),
    "renewal": AnalysisKind(_policies.read_renewal, "[renewal] times = [1000, 8760]", dry_run=True),
    "spares": AnalysisKind(
        _policies.read_spares, "[spares] horizon = 8760, assurance = 0.95", dry_run=True
    ),
    "allocation": AnalysisKind(
        _allocation.read_allocation, "[allocation] target = 0.99", dry_run=True
    ),
    "trade_off": AnalysisKind(
        _allocation.read_trade_off, "[trade_off] points = 21", has_curve=True, dry_run=True
    ),
    "ranking": AnalysisKind(
        _allocation.read_ranking, "[ranking] target = 0.99, alternatives = { ... }", dry_run=True
    ),
    "redundancy": AnalysisKind(
        _allocation.read_redundancy,
        "[redundancy] limits = { cost = 130, weight = 191 }, max_units = 8",
        dry_run=True,
    ),
    "fit": AnalysisKind(
        _fits.read_fit, f"[fit] {_fits.DATA}", check=_fits.check_fit, data_reader=LIVES
    ),
    "fit_repairable": AnalysisKind(
        _fits.read_fit_repairable,
        f"[fit_repairable] {_fits.DATA}",
        check=_fits.check_fit_repairable,
        data_reader=HISTORIES,
    ),
}


def read_analyses(entries: dict[str, Any]) -> tuple[Plant, dict[str, Analysis]]:
    """Read a model's plant, and each analysis that it asks for, by the name of its table.

    A fault tree or a system without repairs gets [reliability] if it asks for nothing else.
    """
    model = top_level(entries)
    model.check_keys([], [*_OTHER_KEYS, *ANALYSES])
    plant = Plant(model)
    if plant.is_unrepaired and not entries.keys() & ANALYSES:
        model = top_level({**entries, "reliability": {}})
    analyses = {
        name: kind.read(model.table(name, kind.example), plant)
        for name, kind in ANALYSES.items()
        if name in model.entries
    }
    plant.check_all_used()
    return plant, analyses


def run_analyses(
    analyses: Mapping[str, Analysis],
    threads: int | None = None,
    progress: Progress | None = None,
    done: Mapping[str, Result] | None = None,
    finest: int | None = None,
) -> dict[str, Result]:
    """Run each analysis whose result is not in `done`, and return all the results in order.

    `finest` is the finest division into periods that simulations are to keep; see `_periods`.
    """
    if not analyses:
        raise ModelError(NO_ANALYSIS)
    results = dict(done or {})
    # A quick analysis may fail, so the slow ones go last.
    for name in sorted(analyses, key=lambda name: ANALYSES[name].slow):
        if name not in results:
            analysis = analyses[name]
            if isinstance(analysis, Simulation):
                analysis = partial(analysis, finest=finest)
            with located(name):
                results[name] = analysis(threads, progress)
    return {name: results[name] for name in analyses}
