"""The cost of planned replacement, and the interval that costs least."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore._checks import ABOVE_ZERO, POSITIVE, Domain, Floats, floats
from relicore._errors import ModelError
from relicore._kernels.lifetimes.survival_table import SurvivalTable
from relicore._kernels.maintenance.competing_lives import RandomAge
from relicore._kernels.maintenance.replacement import (
    AgeReplacement,
    BlockReplacement,
    MinimalRepair,
    Replacement,
)
from relicore._results import Record
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._batches import Batch, broadcasting, shape_of_batch, table_of

_TABLE_ERROR = 1e-12
_DISCOUNT = Domain(
    "0, or a finite number from 1e-300", lambda x: (x == 0) | ((x >= 1e-300) & (x < math.inf))
)


class ReplacementPolicy(Record):
    """With a discount rate, a cost rate is the steady one that has the same present value."""

    _fields = (
        *("interval", "cost_rate", "unplanned_cost_rate", "failure_frequency"),
        *("relative_error", "converged", "method"),
    )
    interval: Floats  # infinite if planned replacement never pays
    cost_rate: Floats
    unplanned_cost_rate: Floats  # with no planned replacement
    failure_frequency: Floats  # in the long run
    relative_error: Floats  # an estimate, for the cost rate
    converged: bool | NDArray[np.bool_]  # where it is false, the numbers are NaN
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
    """Replacement at failure or at a set age: the one given, or else the best of all.

    `failure_cost` is the whole cost of a replacement after a failure. A cost at time t is worth
    exp(-discount_rate*t) of itself.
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
    """Replacement at failure, and at every multiple of the interval whatever the unit's age."""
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
    """Periodic replacement, with repairs between that leave the unit as old as it was.

    `preventive_cost` is that of a replacement, and `failure_cost` that of a repair (Barlow and
    Hunter 1960).
    """
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    return _solve(MinimalRepair, "minimal-repair", life, costs, interval, threads)


class RandomAgePolicy(Record):
    """The cost of replacing at an age that is drawn afresh for each unit."""

    _fields = (
        *("cost_rate", "mean_cycle", "failure_share", "failure_frequency"),
        *("relative_error", "converged", "method"),
    )
    cost_rate: Floats
    mean_cycle: Floats  # between replacements of either kind
    failure_share: Floats  # of the replacements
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
    """Age replacement when the planned age is drawn afresh for each unit."""
    costs = _costs(preventive_cost, failure_cost, discount_rate)
    members = check_lifetime("planned_age", planned_age)._members(planned_age._batch)
    numbers = members.reshape(planned_age._batch).astype(float)
    shape = shape_of_batch(life, {"planned_age": numbers, **costs})
    if np.any(planned_age.sf(0) == 0):
        raise ModelError("planned_age must be above 0 at least some of the time")

    def kernel(table: SurvivalTable) -> RandomAge:
        return RandomAge(table, table_of(planned_age))

    def at_rate(rate: Floats) -> Batch[RandomAge]:
        return Batch(kernel, life, shape, [numbers, rate], 3, threads)

    plain = at_rate(0.0)
    discounted = at_rate(costs["discount_rate"]) if np.any(costs["discount_rate"]) else plain
    (cycle, share, _), (length, failed, planned) = plain.columns, discounted.columns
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
    planned = math.nan if interval is None else floats("interval", interval, ABOVE_ZERO)
    shape = shape_of_batch(life, {**costs, "interval": planned})
    with np.errstate(over="ignore", under="ignore"):
        ratio = floats(
            "preventive_cost/failure_cost",
            costs["preventive_cost"] / costs["failure_cost"],
            POSITIVE,
        )
        batch = Batch(kernel, life, shape, [ratio, costs["discount_rate"], planned], 5, threads)
        best, rate, unplanned, frequency, error = batch.columns
        return ReplacementPolicy(
            interval=best,
            cost_rate=costs["failure_cost"] * rate,
            unplanned_cost_rate=costs["failure_cost"] * unplanned,
            failure_frequency=frequency,
            relative_error=error,
            converged=batch.check(),
            method=method,
        )
