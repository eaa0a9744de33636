"""The tables of a model file that ask for an analysis.

Availability is checked when the file is read, and is run last, so that any mistake is found before
a long run.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from relicore import _checks
from relicore._checks import OPEN_UNIT
from relicore._errors import ModelError, located
from relicore._parallel import Progress
from relicore._results import Record
from relicore.availability import (
    Comparison,
    SimulationResult,
    Solution,
    long_run,
    solve,
    spares_pool,
    standby_pair,
)
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_QUANTILES,
    check_histories,
    check_quantiles,
    check_seed,
    run_experiment,
)
from relicore.availability._periods import Edges
from relicore.availability._quantities import single_law
from relicore.availability._solve import METHODS, TOLERANCE
from relicore.studies import _allocation, _fits, _policies, _simulations
from relicore.studies._laws import LAW, read_law
from relicore.studies._periods import Simulation
from relicore.studies._plant import Plant
from relicore.studies._reliability import read_reliability
from relicore.studies._tables import TIME_KEYS, Table, read_times

Result: TypeAlias = SimulationResult | Solution | Comparison | Record
Analysis: TypeAlias = Callable[[int | None, Progress | None], Result]  # of threads and progress

_SIMULATION_KEYS: dict[str, Callable[[Any], object]] = {
    "histories": check_histories,
    "tolerance": partial(_checks.number, "tolerance", domain=OPEN_UNIT),
    "seed": check_seed,
    "quantiles": check_quantiles,
}
_POOL_KEYS = ("units", "spares", "repairers", "failure_rate", "repair_rate", "suspend_when_down")


def _availability(table: Table, plant: Plant) -> Analysis:
    table.check_keys([], ["method", *TIME_KEYS, *_SIMULATION_KEYS])
    given, model = table.entries, plant.repairable(table)
    with located(table.place):
        method = _checks.choice("method", given.get("method", "simulate"), ("simulate", *METHODS))
        if method != "simulate":
            arguments = _solver_arguments(given, method)
            return lambda *_: solve(model, **arguments)
        options: Any = {k: check(given[k]) for k, check in _SIMULATION_KEYS.items() if k in given}
        times = read_times(given)

    def run(
        kept: tuple[Edges, ...], threads: int | None, progress: Progress | None
    ) -> SimulationResult:
        levels, seed = options.get("quantiles", DEFAULT_QUANTILES), check_seed(options.get("seed"))
        experiment = Experiment(model, times, levels, seed, kept)
        length = options.get("histories"), options.get("tolerance")
        return run_experiment(experiment, *length, threads=threads, progress=progress)

    return Simulation(run, times, "times" in given, (model,))


def _solver_arguments(given: dict[str, Any], method: str) -> dict[str, Any]:
    own_times = method == "gauss-legendre"
    for key in ("histories", "seed", "quantiles", *(("times", "points") if own_times else ())):
        if key in given:
            raise ModelError(f"{key} has no meaning for method {method!r}; remove it")
    times = read_times(given)
    arguments = {"method": method, **({"horizon": times[-1]} if own_times else {"times": times})}
    if "tolerance" in given:
        arguments["tolerance"] = _checks.number("tolerance", given["tolerance"], TOLERANCE)
    return arguments


def _long_run(table: Table, plant: Plant) -> Analysis:
    table.check_keys([])
    model = plant.repairable(table)
    return lambda *_: long_run(model)


def _standby_pair(table: Table, _: Plant) -> Analysis:
    table.check_keys(["life", "repair"])
    laws = {key: read_law(table.table(key, LAW)) for key in table.entries}
    with located(table.place):
        result = standby_pair(**{key: single_law(key, law) for key, law in laws.items()})
    return lambda *_: result


def _spares_pool(table: Table, _: Plant) -> Analysis:
    table.check_keys(_POOL_KEYS)
    with located(table.place):
        for key in ("failure_rate", "repair_rate"):
            _checks.number(key, table.entries[key], _checks.POSITIVE)
        result = spares_pool(**table.entries)
    return lambda *_: result


# By the name of its table: each analysis's reader, and an example for error messages.
ANALYSES: dict[str, tuple[Callable[[Table, Plant], Analysis], str]] = {
    "availability": (_availability, "[availability] horizon = 8760"),
    "compare": (_simulations.read_compare, "[compare] horizon = 8760, system = { crews = 2 }"),
    "event_log": (_simulations.read_event_log, "[event_log] horizon = 8760"),
    "reliability": (read_reliability, "[reliability] horizon = 8760"),
    "long_run": (_long_run, "[long_run], which has no keys"),
    "standby_pair": (_standby_pair, f"[standby_pair] with a life and a repair such as {LAW}"),
    "spares_pool": (
        _spares_pool,
        "[spares_pool] units = 4, spares = 2, repairers = 1, failure_rate = 1e-3, "
        "repair_rate = 0.05, suspend_when_down = false",
    ),
    "inspection": (
        _policies.read_inspection,
        "[inspection] inspection_cost = 150, downtime_cost = 20",
    ),
    "proof_test": (_policies.read_proof_test, "[proof_test] unavailability = 1e-3"),
    "replacement": (
        _policies.read_replacement,
        "[replacement] preventive_cost = 1000, failure_cost = 5000",
    ),
    "renewal": (_policies.read_renewal, "[renewal] times = [1000, 8760]"),
    "spares": (_policies.read_spares, "[spares] horizon = 8760, assurance = 0.95"),
    "allocation": (_allocation.read_allocation, "[allocation] target = 0.99"),
    "trade_off": (_allocation.read_trade_off, "[trade_off] points = 21"),
    "ranking": (_allocation.read_ranking, "[ranking] target = 0.99, alternatives = { ... }"),
    "redundancy": (
        _allocation.read_redundancy,
        "[redundancy] limits = { cost = 130, weight = 191 }, max_units = 8",
    ),
    "fit": (_fits.read_fit, f"[fit] {_fits.DATA}"),
    "fit_repairable": (_fits.read_fit_repairable, f"[fit_repairable] {_fits.DATA}"),
}
