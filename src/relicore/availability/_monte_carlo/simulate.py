"""Monte Carlo simulation: `simulate` checks the request and decides how many histories to run."""

from __future__ import annotations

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
MAX_HISTORIES = 10**12  # Even the simplest model would take hours over more.
_LAST_HISTORY = 2**62  # The number of a run's last history then fits in 64 bits.
_SEED_BYTES = 6  # 48 bits survive a JSON reader or a spreadsheet that makes them a float.

# A run with a tolerance goes in rounds, and each round's error sets the length of the next.
_FIRST_ROUND = 1024  # So many histories give a first, rough error.
_MAX_GROWTH = 64  # Early errors are rough, so the total grows by no more than this in one round.
_THIN_GROWTH = 1.5  # A thin sample grows by at least this, so that its rounds are few.
_OVERSHOOT = 1.02  # Aiming a little past the estimate usually saves one more round.
_FEW_HITS = 4  # While error*histories is below this, the error falls as 1/n and not as its root.
_MAX_EXCESS = 1e100  # The ratio of error to tolerance is capped, so that its square is finite.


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
    """Estimate a system's availability, failures, downtime and cost by Monte Carlo simulation.

    Each history runs from time 0 to the latest of `times`, which is the horizon.

    Parameters
    ----------
    system : RepairableSystem or StateModel
        The model. A state model may not have a plain function as a rate.
    times : array_like
        Times at which the availability and reliability are wanted, in any order and shape.
    histories : int, optional
        Number of histories to run, by default 10,000. With a `tolerance` it is the most to run, and
        by default there is no such cap.
    tolerance : float, optional
        Run until no standard error of the point or mean availability is larger than this, and
        enough failures have been seen to trust those errors. Between 0 and 1.
    seed : int, optional
        A whole number from 0 to 2**128 - 1, which fixes every history. By default one is drawn, and
        kept in the result.
    threads : int, optional
        Most threads to use. The result does not depend on it.
    quantiles : sequence of float, default (0.05, 0.5, 0.95)
        Levels of the quantiles of one history's total downtime, between 0 and 1.
    first_history : int, default 0
        Number of the first history. Runs that share a seed and cover different numbers can be
        merged.
    progress : callable, optional
        Called as ``progress(done, planned)`` in the calling thread. It may raise to stop the run.

    Returns
    -------
    SimulationResult
        Every measure, with its standard error and confidence interval.

    Raises
    ------
    ModelError
        If an argument is invalid, or the model cannot be simulated.
    LimitError
        If the run needs more than 1e12 histories, or one history has too many events.

    See Also
    --------
    compare : The difference between two designs.
    event_log : Everything that happens in one history.
    solve : The availability without sampling error, for simpler models.

    Notes
    -----
    Each component follows the generalised renewal process of Kijima and Sumita (1986). It has its
    own stream of random numbers in each history, from the generator xoshiro256+ (Blackman and Vigna
    2021).

    Examples
    --------
    >>> import relicore as rc
    >>> life, repair = rc.Weibull(scale=975, shape=2.5), rc.Exponential(rate=0.04)
    >>> pump = rc.Component(life=life, repair=repair, q=0.5)
    >>> line = rc.RepairableSystem(rc.series("a", "b"), {"a": pump, "b": pump})
    >>> result = rc.availability.simulate(line, [500, 8760], histories=100_000, seed=1)
    >>> result.availability.round(2).tolist()
    [0.96, 0.91]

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
    """Do the work of `simulate`, on arguments that have been checked."""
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
    """Return the simulator for this kind of model, once its hazards are known far enough."""
    check_hazards_known(experiment.system, float(np.max(experiment.times)))
    if isinstance(experiment.system, StateModel):
        return StateSimulator(experiment.system, experiment)
    return SystemSimulator(experiment.system, experiment)


def _next_total(result: SimulationResult, tolerance: float, most: int | None) -> int:
    """Return how many histories the run should have after its next round.

    That depends on the histories so far and not on the clock, so a seed always stops alike.
    """
    n, error = result.histories, result._measures.largest_error()
    excess = min(error / tolerance, _MAX_EXCESS)
    needed = n * excess if error * n < _FEW_HITS else n * excess**2
    if most is None and needed > MAX_HISTORIES:
        raise LimitError(
            f"a tolerance of {tolerance:g} needs about {needed:.1g} histories, past the limit of "
            f"{MAX_HISTORIES:,}; raise the tolerance"
        )
    if result.thin_sample:
        shortfall = FEW / max(result._measures.fewest_events, 1)
        needed = max(
            needed, min(n * max(shortfall, _THIN_GROWTH), result._enough_histories(tolerance))
        )
    return min(math.ceil(min(_OVERSHOOT * needed, _MAX_GROWTH * n)), most or MAX_HISTORIES)


def counting_from(
    before: int, planned: int, progress: Progress | None
) -> Callable[[int], object] | None:
    """Adapt the user's `progress` to a round that starts after `before` histories."""
    return None if progress is None else lambda done: progress(before + done, planned)


def check_history(field: str, number: object) -> int:
    """Return a valid number for a history, or raise ModelError."""
    return _checks.whole_number(field, number, 0, _LAST_HISTORY)


def check_quantiles(levels: ArrayLike) -> tuple[float, ...]:
    """Return the distinct levels, rising."""
    return tuple(np.unique(_checks.floats("quantiles", levels, OPEN_UNIT)).tolist())


def check_histories(histories: object) -> int:
    """Return a valid count of histories, or raise ModelError or LimitError."""
    count = _checks.whole_number("histories", histories, 1)
    if count > MAX_HISTORIES:
        raise LimitError(f"histories is {show(histories)}, past the limit of {MAX_HISTORIES:,}")
    return count


def check_seed(seed: object) -> int:
    """Return the seed that was given, or draw one if it is None."""
    if seed is None:
        return int.from_bytes(os.urandom(_SEED_BYTES))
    return _checks.seed(seed)
