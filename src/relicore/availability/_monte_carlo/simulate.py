"""Monte Carlo simulation: checks the request and decides how many histories to run."""

import math
import os
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, _parallel
from relicore._checks import OPEN_UNIT
from relicore._errors import LimitError, show
from relicore._parallel import Progress, check_progress
from relicore.availability._known_ages import check_hazards_known
from relicore.availability._markov.model import StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.engines import SystemSimulator
from relicore.availability._monte_carlo.intervals import FEW
from relicore.availability._monte_carlo.result import Experiment, SimulationResult
from relicore.availability._monte_carlo.states import StateSimulator
from relicore.availability._requests import check_model, check_times

DEFAULT_HISTORIES = 10_000
DEFAULT_QUANTILES = (0.05, 0.5, 0.95)
MAX_HISTORIES = 10**12
_FIRST_ROUND = 1024


def simulate(
    system: RepairableSystem | StateModel,
    times: ArrayLike,
    *,
    histories: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    first_history: int = 0,
    progress: Progress | None = None,
) -> SimulationResult:
    """Simulate the system from time 0 to the latest of `times`, which may be in any order.

    It runs `histories` histories, by default 10,000. Given a `tolerance`, it runs until no standard
    error of the availability is larger and the sample is not too thin to trust those errors.
    `histories` is then the most that it may use.

    A seed gives the same bits for any number of `threads`. Histories are numbered from
    `first_history`, so runs that share a seed can divide the work and be merged. `quantiles` are
    the levels for the downtime's. `progress(done, planned)` is called in the calling thread, and
    may raise to stop the run.
    """
    experiment = Experiment(
        check_model(system), check_times(times), check_quantiles(quantiles), check_seed(seed)
    )
    first = check_history("first_history", first_history)
    threads, progress = _parallel.check_threads(threads), check_progress(progress)
    if histories is not None:
        histories = check_histories(histories)
    if tolerance is not None:
        tolerance = _checks.number("tolerance", tolerance, OPEN_UNIT)
    return run_experiment(experiment, histories, tolerance, first, threads, progress)


def run_experiment(
    experiment: Experiment,
    histories: int | None,
    tolerance: float | None = None,
    first: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SimulationResult:
    """What `simulate` does once its arguments are checked."""
    if tolerance is None:
        planned = histories or DEFAULT_HISTORIES
    else:
        planned = min(_FIRST_ROUND, histories or MAX_HISTORIES)
    simulator, done = simulator_for(experiment), 0
    while True:
        this_round = range(first + done, first + planned)
        simulator.run(this_round, threads, counting_from(done, planned, progress))
        result = simulator.result(range(first, first + planned), tolerance)
        if tolerance is None or result.converged or planned == histories:
            return result
        done, planned = planned, _next_total(result, tolerance, histories)


def simulator_for(experiment: Experiment) -> StateSimulator | SystemSimulator:
    check_hazards_known(experiment.system, float(np.max(experiment.times)))
    if isinstance(experiment.system, StateModel):
        return StateSimulator(experiment.system, experiment)
    return SystemSimulator(experiment.system, experiment)


def _next_total(result: SimulationResult, tolerance: float, most: int | None) -> int:
    """It depends on the histories so far and not on the clock, so a seed always stops alike."""
    n, error = result.histories, result._measures.largest_error()
    excess = min(error / tolerance, 1e100)
    # While events are too few to count, the error falls as 1/n and not as its root.
    needed = n * excess if error * n < 4 else n * excess**2
    if most is None and needed > MAX_HISTORIES:
        raise LimitError(
            f"a tolerance of {tolerance:g} needs about {needed:.1g} histories, past the limit of "
            f"{MAX_HISTORIES:,}; raise the tolerance"
        )
    if result.thin_sample:
        shortfall = FEW / max(result._measures.evidence, 1)
        needed = max(needed, min(n * max(shortfall, 1.5), result._patience(tolerance)))
    # Each round is checked before the next grows much, since the first errors are rough.
    return min(math.ceil(min(1.02 * needed, 64 * n)), most or MAX_HISTORIES)


def counting_from(
    before: int, planned: int, progress: Progress | None
) -> Callable[[int], object] | None:
    return None if progress is None else lambda done: progress(before + done, planned)


def check_history(field: str, number: object) -> int:
    return _checks.whole_number(field, number, 0, 2**62)


def check_quantiles(levels: ArrayLike) -> tuple[float, ...]:
    return tuple(np.unique(_checks.floats("quantiles", levels, OPEN_UNIT)).tolist())


def check_histories(histories: object) -> int:
    count = _checks.whole_number("histories", histories, 1)
    if count > MAX_HISTORIES:
        raise LimitError(f"histories is {show(histories)}, past the limit of {MAX_HISTORIES:,}")
    return count


def check_seed(seed: object) -> int:
    if seed is None:  # 48 bits survive a JSON reader or a spreadsheet that makes them a float
        return int.from_bytes(os.urandom(6))
    return _checks.seed(seed)
