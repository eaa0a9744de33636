"""Policies set side by side."""

from __future__ import annotations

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
_BREAK_EVEN_ERROR = 1e-9  # more than that, since the periods that are compared have errors too


class Comparison(Record):
    """The best inspection policy of each kind, and what the two simple kinds lose.

    `compare` returns one.

    Attributes
    ----------
    periodic : PeriodicPolicy
        The best fixed period.
    constant_risk : ConstantRiskPolicy
        The best step of cumulative hazard.
    sequential : SequentialPolicy
        The best of all sequences.
    periodic_excess : float or ndarray
        How much the periodic policy's objective exceeds that of the best sequence, as a share of
        the latter.
    constant_risk_excess : float or ndarray
        The same for the constant-risk policy.
    objective : {"cost", "cost_rate"}
        What was minimised and compared.
    """

    _fields = (
        *("periodic", "constant_risk", "sequential", "periodic_excess", "constant_risk_excess"),
        "objective",
    )
    periodic: PeriodicPolicy
    constant_risk: ConstantRiskPolicy
    sequential: SequentialPolicy
    periodic_excess: Floats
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
    """Find the best periodic, constant-risk and sequential policies, and compare their costs.

    The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    objective : {"cost", "cost_rate"}, default "cost"
        Whether to minimise the cost of a cycle, or the cost for each unit of time.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    Comparison
        The three policies, and the excess of the first two over the sequence.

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
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> policies = rc.inspection.compare(life, inspection_cost=150, downtime_cost=20)
    >>> round(policies.periodic_excess, 2), round(policies.constant_risk_excess, 2)
    (0.18, 0.04)
    """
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
    """The effect of inspecting at a period other than the best.

    `sensitivity` returns one. Each change is a share of the value at the best period.

    Attributes
    ----------
    best : PeriodicPolicy
        The policy at the best period.
    shifted : PeriodicPolicy
        The policy at the shifted period.
    cost_change : float or ndarray
        Change in the cost of a cycle.
    inspections_change : float or ndarray
        Change in the expected number of inspections.
    delay_change : float or ndarray
        Change in the expected delay.
    """

    _fields = ("best", "shifted", "cost_change", "inspections_change", "delay_change")
    best: PeriodicPolicy
    shifted: PeriodicPolicy
    cost_change: Floats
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
    """Find how the cost changes if the period of inspection is longer or shorter than the best.

    The best period is the one with the least cost for a cycle. The numbers and the life's
    parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    shift : array_like
        Relative change of the period, above -1. The period used is the best one times
        ``1 + shift``.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    result_delay : array_like, default 0
        Time from an inspection until its result is known. Inspections go on meanwhile.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    Sensitivity
        Both policies, and the relative changes between them.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the best period cannot be found for some problem.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> costs = {"inspection_cost": 150, "downtime_cost": 20}
    >>> round(rc.inspection.sensitivity(life, shift=0.5, **costs).cost_change, 2)
    0.08
    """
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
    """The factor on the cost ratio at which redundancy leaves the best period as it was.

    `break_even` returns one. The cost ratio is ``inspection_cost/downtime_cost``.

    Attributes
    ----------
    ratio : float or ndarray
        The redundant system's cost ratio over the single unit's, at which both have the same best
        period.
    rule : float or ndarray
        Its estimate by the square-root rule: the single unit's mean life over the system's.
    period : float or ndarray
        The best period for the single unit.
    relative_error : float
        Estimated numerical error of `ratio`.
    method : str
        Always "bisection".
    """

    _fields = ("ratio", "rule", "period", "relative_error", "method")
    ratio: Floats
    rule: Floats
    period: Floats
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
    """Find the costs at which a redundant system is best inspected as often as a single unit.

    The answer is a factor on the cost ratio, ``inspection_cost/downtime_cost``. With a smaller
    factor the redundant system is inspected more often, although it lives longer (Rodrigues Dias
    and Infante 2004). The numbers and the lives' parameters broadcast.

    Parameters
    ----------
    single : Lifetime
        Time to failure of the single unit. Its mean must be finite.
    redundant : Lifetime
        Time to failure of the redundant system. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection of the single unit, above 0.
    downtime_cost : array_like
        Cost for each unit of time that the single unit is failed, above 0.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    BreakEven
        The factor, as `ratio`, beside its estimate by the square-root rule.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the best period cannot be found for some problem.

    Examples
    --------
    >>> import relicore as rc
    >>> unit = rc.Exponential(rate=0.001)
    >>> pair = rc.parallel("a", "b").lifetime({"a": unit, "b": unit})
    >>> even = rc.inspection.break_even(unit, pair, inspection_cost=150, downtime_cost=20)
    >>> round(even.ratio, 3), round(even.rule, 3)
    (0.64, 0.667)
    """
    solve = partial(periodic, downtime_cost=downtime_cost, threads=threads)
    alone = solve(check_lifetime("single", single), inspection_cost=inspection_cost)
    period, cost = solved_period(alone), np.asarray(inspection_cost, dtype=float)
    together = solve(check_lifetime("redundant", redundant), inspection_cost=cost, period=period)
    rule = alone.mean_life / together.mean_life

    def is_longer(factor: Floats) -> Any:
        """Say whether the system's period is the longer. It never falls as the factor rises."""
        return solved_period(solve(redundant, inspection_cost=cost * factor)) > period

    # The period may jump, so the factor is bracketed and then bisected on its logarithm.
    low = rule / 4
    while np.any(too_high := is_longer(low)):
        low = np.where(too_high, low / 16, low)
    while not np.all(enough := is_longer(16 * low)):
        low = np.where(enough, low, 16 * low)
    for halving in range(1, _HALVINGS + 1):
        middle = low * 16.0 ** (0.5**halving)
        low = np.where(is_longer(middle), low, middle)
    return BreakEven(
        ratio=low, rule=rule, period=period, relative_error=_BREAK_EVEN_ERROR, method="bisection"
    )


def excess(value: Floats, reference: Floats) -> Floats:
    """Return value/reference - 1, which is 0 where they are equal, even if both are infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(value == reference, 0, np.divide(value - reference, reference))


def solved_period(policy: PeriodicPolicy) -> Floats:
    """Return the best periods, for work that cannot go on unless every one was found."""
    if not np.all(policy.converged):
        raise LimitError("the best period was not found for every problem of the batch")
    return policy.period
