"""Policies set side by side."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Domain, Floats, floats
from relicore._errors import LimitError
from relicore._results import Record
from relicore.inspection._policies import constant_risk, periodic, sequential
from relicore.inspection._results import ConstantRiskPolicy, PeriodicPolicy, SequentialPolicy
from relicore.lifetimes._base import Lifetime, check_lifetime

_SHIFT = Domain("a finite fraction above -1", lambda x: (x > -1) & (x < np.inf))
_HALVINGS = 42  # of a bracket that spans a factor of 16, which leaves 1e-12


class Comparison(Record):
    """The best policy of each kind. An excess is over the sequence, as a share of it."""

    _fields = (
        *("periodic", "constant_risk", "sequential", "periodic_excess", "constant_risk_excess"),
        "objective",
    )
    periodic: PeriodicPolicy
    constant_risk: ConstantRiskPolicy
    sequential: SequentialPolicy
    periodic_excess: Floats  # over the best sequence, as a fraction of its cost
    constant_risk_excess: Floats
    objective: str


def compare(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    objective: str = "cost",
    threads: int | None = None,
) -> Comparison:
    """The best policy of each kind, and what the two simple kinds lose."""
    arguments: dict[str, Any] = {
        "inspection_cost": inspection_cost,
        "downtime_cost": downtime_cost,
        "detection_probability": detection_probability,
        "objective": objective,
        "threads": threads,
    }
    plain, stepped = periodic(life, **arguments), constant_risk(life, **arguments)
    best = sequential(life, **arguments)
    return Comparison(
        periodic=plain,
        constant_risk=stepped,
        sequential=best,
        periodic_excess=excess(getattr(plain, objective), getattr(best, objective)),
        constant_risk_excess=excess(getattr(stepped, objective), getattr(best, objective)),
        objective=objective,
    )


class Sensitivity(Record):
    """The best period and a shifted one. Each change is relative to the best."""

    _fields = ("best", "shifted", "cost_change", "inspections_change", "delay_change")
    best: PeriodicPolicy
    shifted: PeriodicPolicy
    cost_change: Floats  # each as a fraction of its value at the best period
    inspections_change: Floats
    delay_change: Floats


def sensitivity(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    shift: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    result_delay: ArrayLike = 0.0,
    threads: int | None = None,
) -> Sensitivity:
    """What changes if the period is the best one times 1 + shift."""
    shifts = floats("shift", shift, _SHIFT)
    solve = partial(
        periodic,
        life,
        inspection_cost=inspection_cost,
        downtime_cost=downtime_cost,
        detection_probability=detection_probability,
        result_delay=result_delay,
        threads=threads,
    )
    best = solve()
    _checks.common_shape({"the costs": np.shape(best.period), "shift": _checks.shape_of(shifts)})
    shifted = solve(period=solved_period(best) * (1 + shifts))
    return Sensitivity(
        best=best,
        shifted=shifted,
        cost_change=excess(shifted.cost, best.cost),
        inspections_change=excess(shifted.expected_inspections, best.expected_inspections),
        delay_change=excess(shifted.expected_delay, best.expected_delay),
    )


class BreakEven(Record):
    """The factor on the cost ratio at which redundancy leaves the best period as it was."""

    _fields = ("ratio", "rule", "period", "relative_error", "method")
    ratio: Floats
    rule: Floats  # its estimate by the square-root rule: the ratio of the mean lives
    period: Floats  # the best for the single unit
    relative_error: float
    method: str


def break_even(
    single: Lifetime,
    redundant: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    threads: int | None = None,
) -> BreakEven:
    """The factor on inspection_cost/downtime_cost at which redundancy leaves the period as it was.

    The costs are the single unit's. With a smaller factor the redundant system is inspected more
    often, although it lives longer (Rodrigues Dias and Infante 2004).
    """
    solve = partial(periodic, downtime_cost=downtime_cost, threads=threads)
    alone = solve(check_lifetime("single", single), inspection_cost=inspection_cost)
    period, cost = solved_period(alone), np.asarray(inspection_cost, dtype=float)
    together = solve(check_lifetime("redundant", redundant), inspection_cost=cost, period=period)
    rule = alone.mean_life / together.mean_life

    def is_longer(factor: Floats) -> Any:
        """The best period never falls as inspection gets dearer, though it may jump."""
        return solved_period(solve(redundant, inspection_cost=cost * factor)) > period

    low = rule / 4
    while np.any(too_high := is_longer(low)):
        low = np.where(too_high, low / 16, low)
    while not np.all(enough := is_longer(16 * low)):
        low = np.where(enough, low, 16 * low)
    for halving in range(1, _HALVINGS + 1):
        middle = low * 16.0 ** (0.5**halving)
        low = np.where(is_longer(middle), low, middle)
    return BreakEven(ratio=low, rule=rule, period=period, relative_error=1e-9, method="bisection")


def excess(value: Floats, reference: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(value == reference, 0, np.divide(value - reference, reference))


def solved_period(policy: PeriodicPolicy) -> Floats:
    """For work that cannot go on without every member's period."""
    if not np.all(policy.converged):
        raise LimitError("the best period was not found for every problem of the batch")
    return policy.period
