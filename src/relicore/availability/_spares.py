"""Units backed by cold spares, in the long run."""

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import POSITIVE, Array
from relicore._errors import ModelError
from relicore._kernels.lifetimes.law import Function
from relicore._results import Rows
from relicore.availability._long_run import FORMULA_ERROR, LongRun, long_run_of
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._moments import Member, integrate_logs

MAX_UNITS = 10**6


def standby_pair(*, life: Lifetime, repair: Lifetime) -> LongRun:
    """One unit at work, one cold spare and one repairer, for any laws. Repair is perfect.

    An outage begins when a life ends before the other unit's repair does.
    """
    life, repair = check_lifetime("life", life), check_lifetime("repair", repair)
    shape = _checks.common_shape({"life": life._batch, "repair": repair._batch})
    mean = np.broadcast_to(life.mean(), shape)
    if not ((mean > 0) & (mean < np.inf)).all():
        raise ModelError("life must have a finite mean above 0")
    members = zip(life._members(shape).tolist(), repair._members(shape).tolist(), strict=True)
    found = np.array([_overrun(Member(life, i), Member(repair, j)) for i, j in members])
    chance, wait = found.reshape(-1, 2).T.reshape(2, *shape)
    with np.errstate(divide="ignore", over="ignore"):
        first = mean * (1 + 1 / chance)
    cycle = mean + wait
    return long_run_of(
        "standby-pair",
        mean / cycle,
        wait / cycle,
        chance / cycle,
        mean_time_to_failure=first,
        relative_error=100 * FORMULA_ERROR,
    )


def _overrun(life: Member, repair: Member) -> tuple[float, float]:
    """The chance that a repair outlasts a life, and the mean of that excess where it is above 0."""

    def by_exposure(exposures: Array) -> Array:
        lives = life.evaluate(Function.INVERSE, exposures)
        return -exposures - repair.evaluate(Function.CUMULATIVE_HAZARD, lives)

    def by_time(t: Array) -> Array:
        return np.log(life.evaluate(Function.CDF, t)) - repair.evaluate(
            Function.CUMULATIVE_HAZARD, t
        )

    edges = np.unique(np.concatenate([[0], life.edges, repair.edges]))
    exposures = np.append(life.evaluate(Function.CUMULATIVE_HAZARD, edges), [0, 1, 40, 800])
    with np.errstate(divide="ignore", under="ignore"):
        chance = integrate_logs(by_exposure, np.unique(np.minimum(exposures, 800)))
        return min(chance, 1.0), integrate_logs(by_time, edges)


def spares_pool(
    *,
    units: int,
    spares: int,
    repairers: int,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    suspend_when_down: bool,
) -> LongRun:
    """`units` must all work, and are backed by cold `spares`. Times are exponential.

    `suspend_when_down` says whether the survivors stop during an outage. The states are the numbers
    of failed units.
    """
    units = _checks.whole_number("units", units, 1, MAX_UNITS)
    spares = _checks.whole_number("spares", spares, 0, MAX_UNITS)
    repairers = _checks.whole_number("repairers", repairers, 1, 2 * MAX_UNITS)
    failure = _checks.floats("failure_rate", failure_rate, POSITIVE)
    repair = _checks.floats("repair_rate", repair_rate, POSITIVE)
    last = spares + (1 if _checks.flag("suspend_when_down", suspend_when_down) else units)
    shapes = {"failure_rate": _checks.shape_of(failure), "repair_rate": _checks.shape_of(repair)}
    shape = _checks.common_shape(shapes)
    _checks.check_size("the table of states", (8, last, *shape))  # and the working copies of it

    # In logarithms, since the products of many ratios overflow.
    failed = np.arange(last).reshape(-1, *[1] * len(shape))
    rising = np.log(np.minimum(units, units + spares - failed)) + np.log(failure)
    falling = np.log(np.minimum(failed + 1, repairers)) + np.log(repair)
    logs = np.concatenate([np.zeros((1, *shape)), np.cumsum(rising - falling, axis=0)])
    below = np.logaddexp.accumulate(logs[: spares + 1], axis=0)
    above = np.logaddexp.reduce(logs[spares + 1 :], axis=0)
    total, flow = np.logaddexp(below[-1], above), logs[: spares + 1] + rising[: spares + 1]
    with np.errstate(over="ignore", under="ignore"):
        return long_run_of(
            "birth-death",
            np.exp(below[-1] - total),
            np.exp(above - total),
            np.exp(flow[-1] - total),
            mean_up_time=np.exp(below[-1] - flow[-1]),
            mean_down_time=np.exp(above - flow[-1]),
            mean_time_to_failure=np.exp(below - flow).sum(axis=0),
            relative_error=FORMULA_ERROR + 1e-15 * last**0.5 * float(abs(logs).max(initial=0)),
            state_probabilities=Rows(range(last + 1), np.exp(logs - total)),
        )
