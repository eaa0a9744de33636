"""What the inspection policies return."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array, Floats
from relicore._results import Record


class Policy(Record):
    """The cost of an inspection policy.

    `schedule` returns one, and it is the base of the other policies' results.

    Attributes
    ----------
    cost : float or ndarray
        Expected cost of a cycle, which runs from a new unit to the discovery of its failure.
    cost_rate : float or ndarray
        Long-run cost for each unit of time: `cost` over the mean length of a cycle.
    expected_inspections : float or ndarray
        Mean number of inspections in a cycle, including the one that finds the failure.
    expected_delay : float or ndarray
        Mean time from the failure to its discovery.
    unavailability : float or ndarray
        Long-run share of time spent failed: `expected_delay` over the mean length of a cycle.
    mean_life : float or ndarray
        Mean time to failure.
    relative_error : float or ndarray
        Estimated numerical error of `cost`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : str
        The kind of policy: "periodic", "sequential", "constant-risk" or "schedule".
    """

    _fields: ClassVar[tuple[str, ...]] = (
        *("cost", "cost_rate", "expected_inspections", "expected_delay", "unavailability"),
        *("mean_life", "relative_error", "converged", "method"),
    )
    cost: Floats
    cost_rate: Floats
    expected_inspections: Floats
    expected_delay: Floats
    unavailability: Floats
    mean_life: Floats
    relative_error: Floats
    converged: bool | NDArray[np.bool_]
    method: str


class PeriodicPolicy(Policy):
    """Inspection at a fixed period, and its cost.

    `periodic` returns one.

    Attributes
    ----------
    period : float or ndarray
        Time between inspections. It is infinite if the least cost rate comes from never inspecting.
    cost : float or ndarray
        Expected cost of a cycle, which runs from a new unit to the discovery of its failure.
    cost_rate : float or ndarray
        Long-run cost for each unit of time: `cost` over the mean length of a cycle.
    expected_inspections : float or ndarray
        Mean number of inspections in a cycle, including the one that finds the failure.
    expected_delay : float or ndarray
        Mean time from the failure to its discovery.
    unavailability : float or ndarray
        Long-run share of time spent failed: `expected_delay` over the mean length of a cycle.
    mean_life : float or ndarray
        Mean time to failure.
    relative_error : float or ndarray
        Estimated numerical error of `cost`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : str
        The kind of policy: "periodic", "sequential", "constant-risk" or "schedule".
    """

    _fields = ("period", *Policy._fields)
    period: Floats


class SequentialPolicy(Policy):
    """The best of all sequences of inspections, and its cost.

    `sequential` returns one.

    Attributes
    ----------
    times : ndarray
        Along the last axis, the inspection times that a cycle has a chance above 1e-13 of reaching.
        A shorter list in a batch is filled up with infinity.
    cost : float or ndarray
        Expected cost of a cycle, which runs from a new unit to the discovery of its failure.
    cost_rate : float or ndarray
        Long-run cost for each unit of time: `cost` over the mean length of a cycle.
    expected_inspections : float or ndarray
        Mean number of inspections in a cycle, including the one that finds the failure.
    expected_delay : float or ndarray
        Mean time from the failure to its discovery.
    unavailability : float or ndarray
        Long-run share of time spent failed: `expected_delay` over the mean length of a cycle.
    mean_life : float or ndarray
        Mean time to failure.
    relative_error : float or ndarray
        Estimated numerical error of `cost`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : str
        The kind of policy: "periodic", "sequential", "constant-risk" or "schedule".
    """

    _fields = ("times", *Policy._fields)
    times: Array


class ConstantRiskPolicy(Policy):
    """Inspection at equal steps of cumulative hazard, and its cost.

    `constant_risk` returns one.

    Attributes
    ----------
    hazard_step : float or ndarray
        Growth of the cumulative hazard from one inspection to the next.
    risk : float or ndarray
        Chance that a unit which works at one inspection has failed by the next,
        ``1 - exp(-hazard_step)``.
    times : ndarray
        Along the last axis, the inspection times that a cycle has a chance above 1e-13 of reaching.
        A shorter list in a batch is filled up with infinity.
    cost : float or ndarray
        Expected cost of a cycle, which runs from a new unit to the discovery of its failure.
    cost_rate : float or ndarray
        Long-run cost for each unit of time: `cost` over the mean length of a cycle.
    expected_inspections : float or ndarray
        Mean number of inspections in a cycle, including the one that finds the failure.
    expected_delay : float or ndarray
        Mean time from the failure to its discovery.
    unavailability : float or ndarray
        Long-run share of time spent failed: `expected_delay` over the mean length of a cycle.
    mean_life : float or ndarray
        Mean time to failure.
    relative_error : float or ndarray
        Estimated numerical error of `cost`.
    converged : bool or ndarray
        False where a problem of a batch was not solved. Its numbers are then NaN.
    method : str
        The kind of policy: "periodic", "sequential", "constant-risk" or "schedule".
    """

    _fields = ("hazard_step", "risk", "times", *Policy._fields)
    hazard_step: Floats
    risk: Floats
    times: Array
