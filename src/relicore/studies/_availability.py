"""The tables of a model file that ask for availability, over time or in the long run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from relicore import _checks
from relicore._checks import OPEN_UNIT
from relicore._errors import ModelError, located
from relicore._parallel import Progress
from relicore.availability import (
    LongRun,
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
from relicore.studies._laws import LAW, read_law
from relicore.studies._periods import Simulation
from relicore.studies._plant import Plant
from relicore.studies._tables import TIME_KEYS, Table, read_times

_SIMULATION_KEYS: dict[str, Callable[[Any], object]] = {
    "histories": check_histories,
    "tolerance": partial(_checks.number, "tolerance", domain=OPEN_UNIT),
    "seed": check_seed,
    "quantiles": check_quantiles,
}
_POOL_KEYS = ("units", "spares", "repairers", "failure_rate", "repair_rate", "suspend_when_down")


def read_availability(table: Table, plant: Plant) -> Callable[..., Solution] | Simulation:
    """Read [availability], which is simulated unless its `method` names a solver."""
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
    """Return the arguments of `solve`, and refuse any key that the method would ignore."""
    own_times = method == "gauss-legendre"
    for key in ("histories", "seed", "quantiles", *(("times", "points") if own_times else ())):
        if key in given:
            raise ModelError(f"{key} has no meaning for method {method!r}; remove it")
    times = read_times(given)
    arguments = {"method": method, **({"horizon": times[-1]} if own_times else {"times": times})}
    if "tolerance" in given:
        arguments["tolerance"] = _checks.number("tolerance", given["tolerance"], TOLERANCE)
    return arguments


def read_long_run(table: Table, plant: Plant) -> Callable[..., LongRun]:
    table.check_keys([])
    model = plant.repairable(table)
    return lambda *_: long_run(model)


def read_standby_pair(table: Table, _: Plant) -> Callable[..., LongRun]:
    """Read [standby_pair]. It is so quick to solve that solving it serves as its check."""
    table.check_keys(["life", "repair"])
    laws = {key: read_law(table.table(key, LAW)) for key in table.entries}
    with located(table.place):
        result = standby_pair(**{key: single_law(key, law) for key, law in laws.items()})
    return lambda *_: result


def read_spares_pool(table: Table, _: Plant) -> Callable[..., LongRun]:
    """Read [spares_pool], and solve it at once as its check."""
    table.check_keys(_POOL_KEYS)
    with located(table.place):
        for key in ("failure_rate", "repair_rate"):
            _checks.number(key, table.entries[key], _checks.POSITIVE)
        result = spares_pool(**table.entries)
    return lambda *_: result
