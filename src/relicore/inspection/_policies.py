"""The cost of a policy, and the policy that costs least."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Array, Domain, Floats, Shape, floats
from relicore._errors import ModelError, show
from relicore._kernels.inspection.constant_risk import ConstantRisk
from relicore._kernels.inspection.periodic import GivenTimes, Periodic
from relicore._kernels.inspection.policy import Inspection
from relicore._kernels.inspection.sequential import Sequential
from relicore._kernels.lifetimes.survival_table import SurvivalTable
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
    """Inspection at a fixed period: the one given, or else the best of all.

    `downtime_cost` is per unit of time from the failure to its discovery. `objective` names the
    result to minimise: "cost" for a cycle, or "cost_rate" for a unit of time.
    """
    case = Case.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        period=_optional("period", period),
        result_delay=floats("result_delay", result_delay, NON_NEGATIVE),
    )
    kernel = partial(Periodic, per_time=_is_per_time(objective, "period", period))
    batch = case.solve(kernel, case.more["result_delay"], case.more["period"], threads)
    return PeriodicPolicy(period=batch.columns[0], **case.outcome(batch, "periodic"))


def sequential(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    objective: str = "cost",
    threads: int | None = None,
) -> SequentialPolicy:
    """The best of all sequences of inspection times (Barlow, Hunter and Proschan 1963).

    `times` lists those that a cycle has a chance above 1e-13 of reaching.
    """
    case = Case.of(life, inspection_cost, downtime_cost, detection_probability)
    kernel = partial(Sequential, per_time=_is_per_time(objective), listed=case.listed)
    batch = case.solve(kernel, 0.0, math.nan, threads)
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
    """Inspection whenever the cumulative hazard has grown by a step (Munford and Shahani 1972)."""
    case = Case.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        hazard_step=_optional("hazard_step", hazard_step),
    )
    per_time = _is_per_time(objective, "hazard_step", hazard_step)
    kernel = partial(ConstantRisk, per_time=per_time, listed=case.listed)
    batch = case.solve(kernel, 0.0, case.more["hazard_step"], threads)
    step = batch.columns[0]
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
    """The cost of inspecting at these times, and afterwards at the period `then_every`.

    The last axis of `times` runs over one schedule. `then_every` may be left out only if a cycle
    is all but sure to be over by the last time.
    """
    rows = _check_times(times)
    numbers = np.arange(math.prod(rows.shape[:-1]), dtype=float).reshape(rows.shape[:-1])
    case = Case.of(
        life,
        inspection_cost,
        downtime_cost,
        detection_probability,
        times=numbers,
        then_every=0.0 if then_every is None else floats("then_every", then_every, POSITIVE),
    )
    kernel = partial(GivenTimes, times=np.ascontiguousarray(rows.reshape(-1, rows.shape[-1])))
    batch = case.solve(kernel, numbers, case.more["then_every"], threads)
    unfinished = np.ravel(batch.columns[0])
    if then_every is None and (unfinished > _UNFINISHED).any():
        worst = int(np.nanargmax(unfinished))
        raise ModelError(
            f"a cycle outlasts times{index_text(worst, case.shape)} with probability "
            f"{unfinished[worst]:.3g}; list more times, or give a period as then_every"
        )
    return Policy(**case.outcome(batch, "schedule"))


class Case(NamedTuple):
    """The checked inputs that every policy has."""

    life: Lifetime
    inspection_cost: Floats
    downtime_cost: Floats
    detection: Floats
    more: dict[str, Floats]
    shape: Shape

    @staticmethod
    def of(
        life: Lifetime,
        inspection_cost: ArrayLike,
        downtime_cost: ArrayLike,
        detection: ArrayLike,
        **more: Floats,
    ) -> "Case":
        given = {
            "inspection_cost": floats("inspection_cost", inspection_cost, POSITIVE),
            "downtime_cost": floats("downtime_cost", downtime_cost, POSITIVE),
            "detection_probability": floats("detection_probability", detection, DETECTION),
        }
        first, second, third = given.values()
        return Case(life, first, second, third, more, shape_of_batch(life, {**given, **more}))

    @property
    def ratio(self) -> Floats:
        """The time of hidden failure that costs as much as one inspection."""
        with np.errstate(over="ignore", under="ignore"):
            return self.inspection_cost / self.downtime_cost

    @property
    def listed(self) -> int:
        return max(MAX_LISTED // max(math.prod(self.shape), 1), 1)

    def solve(
        self,
        kernel: Callable[[SurvivalTable], Inspection],
        delay: Floats,
        setting: Floats,
        threads: int | None,
    ) -> Batch[Inspection]:
        given = [self.ratio, self.detection, delay, setting]
        return Batch(kernel, self.life, self.shape, given, 5, threads)

    def outcome(self, batch: Batch[Inspection], method: str) -> dict[str, Any]:
        converged = batch.check()
        _, inspections, delay, error, mean = batch.columns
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
                "relative_error": np.where(inspections == np.inf, np.inf, error),
                "converged": converged,
                "method": method,
            }


def _optional(field: str, value: ArrayLike | None) -> Floats:
    """Kernels take NaN to mean that the best value is wanted."""
    return math.nan if value is None else floats(field, value, POSITIVE)


def _is_per_time(objective: str, field: str = "", setting: object = None) -> bool:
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


def _times(batch: Batch[Inspection]) -> Array:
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
