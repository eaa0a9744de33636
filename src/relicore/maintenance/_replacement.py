"""The cost of planned replacement, and the interval that costs least."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore._checks import ABOVE_ZERO, POSITIVE, Domain, Floats, floats
from relicore._errors import ModelError
from relicore._kernels.maintenance.competing_lives import RandomAge
from relicore._kernels.maintenance.replacement import (
    AgeReplacement,
    BlockReplacement,
    MinimalRepair,
    Replacement,
)
from relicore._results import Record
from relicore.lifetimes import ColdStandby
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._batches import Batch, broadcasting, shape_of_batch, table_of

_TABLE_ERROR = 1e-12  # the relative error of an integral over a survival table
_DISCOUNT = Domain(
    "0, or a finite number from 1e-300", lambda x: (x == 0) | ((x >= 1e-300) & (x < math.inf))
)


class ReplacementPolicy(Record):
    """The interval and cost of a planned replacement policy.

    `age_replacement`, `block_replacement` and `minimal_repair` return one.

    Attributes
    ----------
    interval : float or ndarray
        Age or period of planned replacement. It is infinite if running to failure is cheapest.
    cost_rate : float or ndarray
        Long-run cost for each unit of time. With discounting, it is the steady rate that has the
        same present value, leaving out the price of the first unit.
    unplanned_cost_rate : float or ndarray
        The same with no planned replacement.
    failure_frequency : float or ndarray
        Long-run number of failures for each unit of time.
    relative_error : float or ndarray
        Estimated numerical error of `cost_rate`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : {"age", "block", "minimal-repair"}
        The kind of policy.
    """

    _fields = (
        *("interval", "cost_rate", "unplanned_cost_rate", "failure_frequency"),
        *("relative_error", "converged", "method"),
    )
    interval: Floats
    cost_rate: Floats
    unplanned_cost_rate: Floats
    failure_frequency: Floats
    relative_error: Floats
    converged: bool | NDArray[np.bool_]
    method: str


@broadcasting
def age_replacement(
    life: Lifetime,
    *,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    interval: ArrayLike | None = None,
    discount_rate: ArrayLike = 0.0,
    threads: int | None = None,
) -> ReplacementPolicy:
    """Find the best age at which to replace a unit that has not failed, or cost a given one.

    A unit is replaced at failure or at that age, whichever comes first (Barlow and Proschan 1965).
    A failure exactly at that age counts as a failure. The search is global. The numbers and the
    life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    preventive_cost : array_like
        Cost of a planned replacement, above 0.
    failure_cost : array_like
        Whole cost of a replacement after a failure, above 0.
    interval : array_like, optional
        Age of planned replacement, above 0 and possibly infinite. By default, the best one is
        found.
    discount_rate : array_like, default 0
        Continuous rate of discount: a cost at time t is worth ``exp(-discount_rate*t)`` of itself.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    ReplacementPolicy
        The `interval` and its `cost_rate`. The best interval is infinite if planned replacement
        never pays.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved.

    See Also
    --------
    block_replacement : Replacement by the calendar, with no record of ages.
    maintained_life : The time between failures under this policy.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> best = rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=5)
    >>> round(best.interval), round(best.cost_rate / best.unplanned_cost_rate, 2)
    (493, 0.61)
    """
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    return _solve(AgeReplacement, "age", life, costs, interval, threads)


@broadcasting
def block_replacement(
    life: Lifetime,
    *,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    interval: ArrayLike | None = None,
    discount_rate: ArrayLike = 0.0,
    threads: int | None = None,
) -> ReplacementPolicy:
    """Find the best period at which to replace a unit whatever its age, or cost a given one.

    A unit is replaced at each failure, and also at every multiple of the interval (Barlow and
    Proschan 1965). The search is global. The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    preventive_cost : array_like
        Cost of a planned replacement, above 0.
    failure_cost : array_like
        Whole cost of a replacement after a failure, above 0.
    interval : array_like, optional
        Time between planned replacements, above 0 and possibly infinite. By default, the best one
        is found.
    discount_rate : array_like, default 0
        Continuous rate of discount: a cost at time t is worth ``exp(-discount_rate*t)`` of itself.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    ReplacementPolicy
        The `interval` and its `cost_rate`. The best interval is infinite if planned replacement
        never pays.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> best = rc.maintenance.block_replacement(life, preventive_cost=1, failure_cost=5)
    >>> round(best.interval)
    478
    """
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    return _solve(BlockReplacement, "block", life, costs, interval, threads)


@broadcasting
def minimal_repair(
    life: Lifetime,
    *,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    interval: ArrayLike | None = None,
    discount_rate: ArrayLike = 0.0,
    threads: int | None = None,
) -> ReplacementPolicy:
    """Find the best period at which to replace a unit that is only repaired when it fails.

    A minimal repair leaves the unit as old as it was (Barlow and Hunter 1960). The search is
    global, and a given period can be costed instead. The numbers and the life's parameters
    broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to the first failure. Its mean must be finite, and no single age may have a probability
        of its own.
    preventive_cost : array_like
        Cost of a replacement, above 0.
    failure_cost : array_like
        Cost of a repair, above 0.
    interval : array_like, optional
        Time between planned replacements, above 0 and possibly infinite. By default, the best one
        is found.
    discount_rate : array_like, default 0
        Continuous rate of discount: a cost at time t is worth ``exp(-discount_rate*t)`` of itself.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    ReplacementPolicy
        The `interval` and its `cost_rate`. The best interval is infinite if planned replacement
        never pays.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved. Also if the interval is past the end of the
        table of `from_hazard` or `ColdStandby`.

    Notes
    -----
    If the hazard falls to 0 in the end, as a lognormal one does, then without discounting the best
    interval is infinite and its cost rate is 0, however late that fall comes.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> best = rc.maintenance.minimal_repair(life, preventive_cost=5, failure_cost=1)
    >>> round(best.interval)
    1619
    """
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    policy = _solve(MinimalRepair, "minimal-repair", life, costs, interval, threads)
    if life._has_table_end:  # A unit that is only repaired reaches the age of replacement.
        life._refuse_extrapolation(np.where(np.isfinite(policy.interval), policy.interval, 0))
        if isinstance(life, ColdStandby) and np.isfinite(life._table_ends).any():
            return _with_limit_of_standby(policy, life, costs, is_chosen=interval is None)
    return policy


def _with_limit_of_standby(
    policy: ReplacementPolicy, life: ColdStandby, costs: dict[str, Floats], is_chosen: bool
) -> ReplacementPolicy:
    """Restate the cost of never replacing a sum of lives, whose table ends too soon to show it.

    In the end the hazard of a sum is the least of its parts', since the longest tail prevails.
    """
    limit: Floats = math.inf
    for part in life.lives:
        if np.isinf(part.ppf(1.0)).any():
            alone = minimal_repair(part, preventive_cost=1, failure_cost=1, interval=math.inf)
            limit = np.minimum(limit, alone.failure_frequency)
    undiscounted = policy.converged & (costs["discount_rate"] == 0)
    unplanned = np.where(undiscounted, costs["failure_cost"] * limit, policy.unplanned_cost_rate)
    never = np.isinf(policy.interval) | (is_chosen & undiscounted & (unplanned < policy.cost_rate))
    return ReplacementPolicy(
        interval=np.where(never, math.inf, policy.interval),
        cost_rate=np.where(never & undiscounted, unplanned, policy.cost_rate),
        unplanned_cost_rate=unplanned,
        failure_frequency=np.where(never, limit, policy.failure_frequency),
        relative_error=policy.relative_error,
        converged=policy.converged,
        method=policy.method,
    )


class RandomAgePolicy(Record):
    """The cost of replacing at an age that is drawn afresh for each unit.

    `random_age_replacement` returns one.

    Attributes
    ----------
    cost_rate : float or ndarray
        Long-run cost for each unit of time. With discounting, it is the steady rate that has the
        same present value, leaving out the price of the first unit.
    mean_cycle : float or ndarray
        Mean time between replacements of either kind.
    failure_share : float or ndarray
        Share of the replacements that follow a failure.
    failure_frequency : float or ndarray
        Long-run number of failures for each unit of time.
    relative_error : float
        Estimated numerical error of `cost_rate`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : str
        Always "random-age".
    """

    _fields = (
        *("cost_rate", "mean_cycle", "failure_share", "failure_frequency"),
        *("relative_error", "converged", "method"),
    )
    cost_rate: Floats
    mean_cycle: Floats
    failure_share: Floats
    failure_frequency: Floats
    relative_error: float
    converged: bool | NDArray[np.bool_]
    method: str


def random_age_replacement(
    life: Lifetime,
    planned_age: Lifetime,
    *,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    discount_rate: ArrayLike = 0.0,
    threads: int | None = None,
) -> RandomAgePolicy:
    """Find the cost of age replacement when the planned age is drawn afresh for each unit.

    This models a plan that cannot be kept exactly. The numbers and the parameters of both
    distributions broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    planned_age : Lifetime
        Distribution of the age of planned replacement, which is independent of the life.
    preventive_cost : array_like
        Cost of a planned replacement, above 0.
    failure_cost : array_like
        Whole cost of a replacement after a failure, above 0.
    discount_rate : array_like, default 0
        Continuous rate of discount: a cost at time t is worth ``exp(-discount_rate*t)`` of itself.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    RandomAgePolicy
        The `cost_rate`, the mean time between replacements, and the share that follow a failure.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
        Also if the planned age is always 0.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> ages = rc.Uniform(low=400, high=600)
    >>> costs = {"preventive_cost": 1, "failure_cost": 5}
    >>> policy = rc.maintenance.random_age_replacement(life, ages, **costs)
    >>> round(policy.mean_cycle), round(policy.failure_share, 2)
    (475, 0.16)
    """
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    members = check_lifetime("planned_age", planned_age)._members(planned_age._batch)
    numbers = members.reshape(planned_age._batch).astype(float)
    shape = shape_of_batch(life, {"planned_age": numbers, **costs})
    if np.any(planned_age.sf(0) == 0):
        raise ModelError("planned_age must be above 0 at least some of the time")

    def at_rate(rate: Floats) -> Batch[RandomAge]:
        given = {"planned_member": numbers, "discount_rate": rate}
        planned_table = partial(table_of, planned_age)
        return Batch(RandomAge, life, shape, given, threads, planned_table=planned_table)

    plain = at_rate(0.0)
    discounted = at_rate(costs["discount_rate"]) if np.any(costs["discount_rate"]) else plain
    cycle, share = plain.results["length"], plain.results["failed"]
    length, failed, planned = (discounted.results[name] for name in ("length", "failed", "planned"))
    return RandomAgePolicy(
        cost_rate=(costs["preventive_cost"] * planned + costs["failure_cost"] * failed) / length,
        mean_cycle=cycle,
        failure_share=share,
        failure_frequency=share / cycle,
        relative_error=_TABLE_ERROR,
        converged=discounted.check(),
        method="random-age",
    )


def _costs(preventive: ArrayLike, failure: ArrayLike, discount: ArrayLike) -> dict[str, Floats]:
    return {
        "preventive_cost": floats("preventive_cost", preventive, POSITIVE),
        "failure_cost": floats("failure_cost", failure, POSITIVE),
        "discount_rate": floats("discount_rate", discount, _DISCOUNT),
    }


def _solve(
    kernel: type[Replacement],
    method: str,
    life: Lifetime,
    costs: dict[str, Floats],
    interval: ArrayLike | None,
    threads: int | None,
) -> ReplacementPolicy:
    """Run a policy's kernel, which takes the cost of a failure as 1 and NaN for "find the best"."""
    planned = math.nan if interval is None else floats("interval", interval, ABOVE_ZERO)
    shape = shape_of_batch(life, {**costs, "interval": planned})
    with np.errstate(over="ignore", under="ignore"):
        ratio = floats(
            "preventive_cost/failure_cost",
            costs["preventive_cost"] / costs["failure_cost"],
            POSITIVE,
        )
        given = {"ratio": ratio, "discount_rate": costs["discount_rate"], "interval": planned}
        batch = Batch(kernel, life, shape, given, threads)
        return ReplacementPolicy(
            interval=batch.results["interval"],
            cost_rate=costs["failure_cost"] * batch.results["cost_rate"],
            unplanned_cost_rate=costs["failure_cost"] * batch.results["unplanned_cost_rate"],
            failure_frequency=batch.results["failure_frequency"],
            relative_error=batch.results["error"],
            converged=batch.check(),
            method=method,
        )
