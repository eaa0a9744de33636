"""The cost of a policy, and the policy that costs least."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Array, Domain, Floats, Shape, floats
from relicore._errors import ModelError, show
from relicore._kernels.inspection.constant_risk import ConstantRisk
from relicore._kernels.inspection.periodic import GivenTimes, Periodic
from relicore._kernels.inspection.policy import InspectionSolver
from relicore._kernels.inspection.sequential import Sequential
from relicore.inspection._results import (
    ConstantRiskPolicy,
    PeriodicPolicy,
    Policy,
    SequentialPolicy,
)
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import Batch, broadcasting, index_text, shape_of_batch

DETECTION = Domain("a probability from 0.001 to 1", lambda x: (x >= 1e-3) & (x <= 1))
MAX_LISTED = 2**24  # times in one result

_TIME = Domain("a time, 0 or more", lambda x: x >= 0)
_UNFINISHED = 1e-9  # the chance of outlasting a schedule that needs no rule for going on


@broadcasting
def periodic(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    period: ArrayLike | None = None,
    detection_probability: ArrayLike = 1.0,
    result_delay: ArrayLike = 0.0,
    objective: str = "cost",
    threads: int | None = None,
) -> PeriodicPolicy:
    """Find the best period at which to inspect for a hidden failure, or cost a given one.

    A cycle runs from a new unit to the discovery of its failure. The cost often has many local
    minima, and the search is global. The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    period : array_like, optional
        Time between inspections, above 0. By default, the best one is found.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    result_delay : array_like, default 0
        Time from an inspection until its result is known. Inspections go on meanwhile.
    objective : {"cost", "cost_rate"}, default "cost"
        Whether to minimise the cost of a cycle, or the cost for each unit of time.
        Only without `period`.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    PeriodicPolicy
        The `period`, with its `cost`, `expected_inspections` and `expected_delay`.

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
    sequential : Unequal gaps, which cost less if the unit ages.
    longest_period : The period that meets a target of unavailability.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> best = rc.inspection.periodic(life, inspection_cost=150, downtime_cost=20)
    >>> round(best.period, 1), round(best.cost)
    (113.9, 2353)
    """
    case = PolicyInputs.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        period=_optional("period", period),
        result_delay=floats("result_delay", result_delay, NON_NEGATIVE),
    )
    given = {"result_delay": case.more["result_delay"], "setting": case.more["period"]}
    batch = case.solve(Periodic, given, threads, per_time=_is_per_time(objective, "period", period))
    return PeriodicPolicy(period=batch.results["setting"], **case.outcome(batch, "periodic"))


def sequential(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    objective: str = "cost",
    threads: int | None = None,
) -> SequentialPolicy:
    """Find the best of all sequences of inspection times for a hidden failure.

    The gaps shorten as the hazard rises. The problem is that of Barlow, Hunter and Proschan (1963),
    extended to inspections that may miss the failure. The numbers and the life's parameters
    broadcast.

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
    SequentialPolicy
        The inspection `times`, with their `cost`.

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
    compare : What the simpler policies cost in excess of this one.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> best = rc.inspection.sequential(life, inspection_cost=150, downtime_cost=20)
    >>> best.times[:3].round().tolist(), round(best.cost)
    ([370.0, 517.0, 634.0], 1995)
    """
    case = PolicyInputs.of(life, inspection_cost, downtime_cost, detection_probability)
    given, per_time = {"result_delay": 0.0, "setting": math.nan}, _is_per_time(objective)
    batch = case.solve(Sequential, given, threads, per_time=per_time, listed=case.listed)
    return SequentialPolicy(times=_times(batch), **case.outcome(batch, "sequential"))


def constant_risk(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    hazard_step: ArrayLike | None = None,
    detection_probability: ArrayLike = 1.0,
    objective: str = "cost",
    threads: int | None = None,
) -> ConstantRiskPolicy:
    """Find the best policy that runs the same risk of failure in every gap, or cost a given one.

    It inspects whenever the cumulative hazard has grown by a fixed step (Munford and Shahani 1972).
    The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    hazard_step : array_like, optional
        Growth of the cumulative hazard between inspections, at least 1e-6. By default, the best one
        is found.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    objective : {"cost", "cost_rate"}, default "cost"
        Whether to minimise the cost of a cycle, or the cost for each unit of time.
        Only without `hazard_step`.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    ConstantRiskPolicy
        The `hazard_step`, its `risk` and inspection `times`, and their `cost`.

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
    >>> best = rc.inspection.constant_risk(life, inspection_cost=150, downtime_cost=20)
    >>> round(best.risk, 3), round(best.cost)
    (0.145, 2082)
    """
    case = PolicyInputs.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        hazard_step=_optional("hazard_step", hazard_step),
    )
    per_time = _is_per_time(objective, "hazard_step", hazard_step)
    given = {"result_delay": 0.0, "setting": case.more["hazard_step"]}
    batch = case.solve(ConstantRisk, given, threads, per_time=per_time, listed=case.listed)
    step = batch.results["setting"]
    return ConstantRiskPolicy(
        hazard_step=step,
        risk=-np.expm1(-step),
        times=_times(batch),
        **case.outcome(batch, "constant-risk"),
    )


def schedule(
    life: Lifetime,
    times: ArrayLike,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    then_every: ArrayLike | None = None,
    detection_probability: ArrayLike = 1.0,
    threads: int | None = None,
) -> Policy:
    """Find the cost of inspecting for a hidden failure at given times.

    The numbers, the life's parameters and the leading axes of `times` broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    times : array_like
        Inspection times, in rising order along the last axis. A shorter schedule among several is
        filled up with infinity.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    then_every : array_like, optional
        Period of the inspections that follow the last time. It may be left out only if a cycle has
        a chance of at most 1e-9 of lasting that long.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    Policy
        The `cost`, `expected_inspections` and `expected_delay`.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
        Also if the times do not rise, or `then_every` is needed and not given.
    LimitError
        If the problem is past a limit of the method. In a batch, such a problem gives NaN and a
        warning instead, unless none can be solved.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> costs = {"inspection_cost": 150, "downtime_cost": 20}
    >>> round(rc.inspection.schedule(life, [400, 600], then_every=100, **costs).cost)
    2095
    """
    rows = _check_times(times)
    numbers = np.arange(math.prod(rows.shape[:-1]), dtype=float).reshape(rows.shape[:-1])
    case = PolicyInputs.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        times=numbers,
        then_every=0.0 if then_every is None else floats("then_every", then_every, POSITIVE),
    )
    table = np.ascontiguousarray(rows.reshape(-1, rows.shape[-1]))
    given = {"row": numbers, "then_every": case.more["then_every"]}
    batch = case.solve(GivenTimes, given, threads, times=table)
    unfinished = np.ravel(batch.results["unfinished"])
    if then_every is None and (unfinished > _UNFINISHED).any():
        worst = int(np.nanargmax(unfinished))
        raise ModelError(
            f"a cycle outlasts times{index_text(worst, case.shape)} with probability "
            f"{unfinished[worst]:.3g}; list more times, or give a period as then_every"
        )
    return Policy(**case.outcome(batch, "schedule"))


class PolicyInputs(NamedTuple):
    """The checked inputs that every policy has."""

    life: Lifetime
    inspection_cost: Floats
    downtime_cost: Floats
    detection: Floats
    more: dict[str, Floats]  # the arguments that only one kind of policy has
    shape: Shape

    @staticmethod
    def of(
        life: Lifetime,
        inspection_cost: ArrayLike,
        downtime_cost: ArrayLike,
        detection: ArrayLike,
        **more: Floats,
    ) -> PolicyInputs:
        given = {
            "inspection_cost": floats("inspection_cost", inspection_cost, POSITIVE),
            "downtime_cost": floats("downtime_cost", downtime_cost, POSITIVE),
            "detection_probability": floats("detection_probability", detection, DETECTION),
        }
        first, second, third = given.values()
        return PolicyInputs(
            life, first, second, third, more, shape_of_batch(life, {**given, **more})
        )

    @property
    def ratio(self) -> Floats:
        """The time of hidden failure that costs as much as one inspection."""
        with np.errstate(over="ignore", under="ignore"):
            return self.inspection_cost / self.downtime_cost

    @property
    def listed(self) -> int:
        """The most inspection times to list for each problem."""
        return max(MAX_LISTED // max(math.prod(self.shape), 1), 1)

    def solve(
        self,
        kernel: type[InspectionSolver],
        given: Mapping[str, Floats],
        threads: int | None,
        **options: Any,
    ) -> Batch[InspectionSolver]:
        """Run a kernel. `given` has its inputs other than the cost ratio and the detection."""
        inputs = {"ratio": self.ratio, "detection": self.detection, **given}
        return Batch(kernel, self.life, self.shape, inputs, threads, **options)

    def outcome(self, batch: Batch[InspectionSolver], method: str) -> dict[str, Any]:
        """Compute the fields of `Policy` from a kernel's results."""
        converged, found = batch.check(), batch.results
        inspections, delay, mean = found["inspections"], found["delay"], found["mean"]
        with np.errstate(over="ignore", invalid="ignore"):
            unavailability = np.where(delay == np.inf, 1, delay / (mean + delay))
            checking = self.inspection_cost * inspections
            return {
                "cost": checking + self.downtime_cost * delay,
                "cost_rate": checking / (mean + delay) + self.downtime_cost * unavailability,
                "expected_inspections": inspections,
                "expected_delay": delay,
                "unavailability": unavailability,
                "mean_life": mean,
                "relative_error": np.where(inspections == np.inf, np.inf, found["error"]),
                "converged": converged,
                "method": method,
            }


def _optional(field: str, value: ArrayLike | None) -> Floats:
    """Check a setting. None becomes NaN, which asks a kernel for the best value."""
    return math.nan if value is None else floats(field, value, POSITIVE)


def _is_per_time(objective: str, field: str = "", setting: object = None) -> bool:
    """Say whether the objective is the cost rate, refusing that if nothing is to be optimised."""
    per_time = _checks.choice("objective", objective, ("cost", "cost_rate")) == "cost_rate"
    if per_time and setting is not None:
        raise ModelError(f"objective has no meaning when {field} is given; remove one of them")
    return per_time


def _check_times(times: ArrayLike) -> Array:
    rows = np.atleast_1d(floats("times", times, _TIME))
    if not rows.shape[-1] or np.isinf(rows[..., 0]).any():
        raise ModelError(f"times must start with a finite time, not {show(times)}")
    if (rows[..., 1:] < rows[..., :-1]).any():
        raise ModelError(f"times must be in rising order, not {show(times)}")
    return rows


def _times(batch: Batch[InspectionSolver]) -> Array:
    """Gather every problem's inspection times into one array, filled up with infinity."""
    found = {
        batch.place_of(index): row
        for kernel in batch.kernels
        for index, row in kernel.schedules.items()
    }
    length = max(map(len, found.values()), default=0)
    times = np.full((math.prod(batch.shape), length), np.inf)
    for place, row in found.items():
        times[place, : len(row)] = row
    times[list(batch.failures)] = np.nan
    return times.reshape(*batch.shape, length)
