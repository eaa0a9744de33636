"""The long-run availability of units that are backed by cold spares."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import POSITIVE, Array
from relicore._errors import ModelError
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import integrate_logs
from relicore._results import Rows
from relicore.availability._long_run import FORMULA_ERROR, LongRun, long_run_of
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._moments import Member

MAX_UNITS = 10**6  # A pool's table of states has a row for each number of failed units.
_INTEGRAL_ERROR = 100 * FORMULA_ERROR  # The relative error claimed for the pair's two integrals.
_LOG_ROUNDING = 1e-15  # The relative error that each step adds to a running sum of logarithms.
# Cumulative hazards H at which exp(-H) falls below the rounding of 1, and below the least float.
_NEGLIGIBLE, _UNDERFLOW = 40, 800


def standby_pair(*, life: Lifetime, repair: Lifetime) -> LongRun:
    """Compute the long-run availability of one working unit with one cold spare and one repairer.

    Switching is instant and repair is perfect. An outage begins when a life ends before the other
    unit's repair does. The laws may be any, and their parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure of a working unit. Its mean must be finite and above 0.
    repair : Lifetime
        Time to repair a unit.

    Returns
    -------
    LongRun
        Its `mean_time_to_failure` starts from two good units.

    Raises
    ------
    ModelError
        If an argument is not a lifetime, or the mean life is 0 or infinite.

    See Also
    --------
    spares_pool : More units, spares and repairers, with exponential times.

    Notes
    -----
    The process starts afresh whenever one unit begins to work and the other to be repaired. Each
    such cycle lasts for the longer of a life and a repair, which gives the result by the
    renewal-reward theorem.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2)
    >>> pair = rc.availability.standby_pair(life=life, repair=rc.Fixed(value=100))
    >>> round(pair.availability, 5), round(pair.mean_time_to_failure, -2)
    (0.99963, 90000.0)

    """
    life, repair = check_lifetime("life", life), check_lifetime("repair", repair)
    shape = _checks.common_shape({"life": life._batch, "repair": repair._batch})
    mean = np.broadcast_to(life.mean(), shape)
    if not ((mean > 0) & (mean < np.inf)).all():
        raise ModelError("life must have a finite mean above 0")
    members = zip(life._members(shape).tolist(), repair._members(shape).tolist(), strict=True)
    found = np.array([_repair_overrun(life._member(i), repair._member(j)) for i, j in members])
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
        relative_error=_INTEGRAL_ERROR,
    )


def _repair_overrun(life: Member, repair: Member) -> tuple[float, float]:
    """Return the chance that a repair outlasts a life, and the mean of max(repair - life, 0).

    The first is integrated over the life's cumulative hazard, and the second over time. Both
    integrands are given as logarithms.
    """

    def by_cumulative_hazard(levels: Array) -> Array:
        lives = life.evaluate(Function.INVERSE, levels)
        return -levels - repair.evaluate(Function.CUMULATIVE_HAZARD, lives)

    def by_time(t: Array) -> Array:
        return np.log(life.evaluate(Function.CDF, t)) - repair.evaluate(
            Function.CUMULATIVE_HAZARD, t
        )

    edges = np.unique(np.concatenate([[0], life.edges, repair.edges]))
    levels = np.append(
        life.evaluate(Function.CUMULATIVE_HAZARD, edges), [0, 1, _NEGLIGIBLE, _UNDERFLOW]
    )
    with np.errstate(divide="ignore", under="ignore"):
        chance = integrate_logs(by_cumulative_hazard, np.unique(np.minimum(levels, _UNDERFLOW)))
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
    """Compute the long-run availability of identical units that share a pool of cold spares.

    The system is up while all its working positions are filled. Lives and repair times are
    exponential, and the two rates broadcast.

    Parameters
    ----------
    units : int
        Number of units that must all work, from 1 to a million.
    spares : int
        Number of spares, from 0 to a million. A spare cannot fail while it waits.
    repairers : int
        Most units that can be under repair at once, at least 1.
    failure_rate : array_like
        Failure rate of one working unit, above 0.
    repair_rate : array_like
        Rate at which one repairer completes repairs, above 0.
    suspend_when_down : bool
        Whether the surviving units stop, and so cannot fail, during an outage.

    Returns
    -------
    LongRun
        Its `state_probabilities` are by the number of failed units, and its `mean_time_to_failure`
        starts with none failed.

    Raises
    ------
    ModelError
        If an argument is out of its range.
    LimitError
        If the table of states would be too large.

    See Also
    --------
    standby_pair : One unit and one spare, with any laws.

    Notes
    -----
    The number of failed units is a birth-and-death process, whose stationary distribution has a
    closed form.

    Examples
    --------
    >>> import relicore as rc
    >>> pool = rc.availability.spares_pool(
    ...     units=4, spares=2, repairers=1, failure_rate=1e-3, repair_rate=0.05,
    ...     suspend_when_down=False,
    ... )
    >>> round(pool.availability, 6)
    0.9995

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

    # Each state's probability is the last one's times the ratio of the rates between them. The
    # products of many ratios overflow, so all of this is done in logarithms.
    failed = np.arange(last).reshape(-1, *[1] * len(shape))
    log_births = np.log(np.minimum(units, units + spares - failed)) + np.log(failure)
    log_deaths = np.log(np.minimum(failed + 1, repairers)) + np.log(repair)
    logs = np.concatenate([np.zeros((1, *shape)), np.cumsum(log_births - log_deaths, axis=0)])
    log_up = np.logaddexp.accumulate(logs[: spares + 1], axis=0)
    log_down = np.logaddexp.reduce(logs[spares + 1 :], axis=0)
    total, flow = np.logaddexp(log_up[-1], log_down), logs[: spares + 1] + log_births[: spares + 1]
    with np.errstate(over="ignore", under="ignore"):
        return long_run_of(
            "birth-death",
            np.exp(log_up[-1] - total),
            np.exp(log_down - total),
            np.exp(flow[-1] - total),
            mean_up_time=np.exp(log_up[-1] - flow[-1]),
            mean_down_time=np.exp(log_down - flow[-1]),
            mean_time_to_failure=np.exp(log_up - flow).sum(axis=0),
            relative_error=FORMULA_ERROR
            + _LOG_ROUNDING * last**0.5 * float(abs(logs).max(initial=0)),
            state_probabilities=Rows(range(last + 1), np.exp(logs - total)),
        )
