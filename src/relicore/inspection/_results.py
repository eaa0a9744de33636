"""What the inspection policies return."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array, Floats
from relicore._results import Record


class Policy(Record):
    """The cost of one cycle, which runs from a new unit to the discovery of its failure."""

    _fields: ClassVar[tuple[str, ...]] = (
        *("cost", "cost_rate", "expected_inspections", "expected_delay", "unavailability"),
        *("mean_life", "relative_error", "converged", "method"),
    )
    cost: Floats
    cost_rate: Floats  # the cost over the cycle's mean length
    expected_inspections: Floats  # with the one that finds the failure
    expected_delay: Floats  # from the failure to its discovery
    unavailability: Floats  # the delay's share of the cycle
    mean_life: Floats
    relative_error: Floats  # an estimate, for the cost
    converged: bool | NDArray[np.bool_]  # where it is false, the numbers are NaN
    method: str


class PeriodicPolicy(Policy):
    """It inspects at each multiple of `period`, which is infinite if that never pays."""

    _fields = ("period", *Policy._fields)
    period: Floats


class SequentialPolicy(Policy):
    """It inspects at `times`, the best of all sequences."""

    _fields = ("times", *Policy._fields)
    times: Array  # along the last axis; a shorter sequence of a batch is filled up with infinity


class ConstantRiskPolicy(Policy):
    """It inspects whenever the cumulative hazard has grown by `hazard_step`."""

    _fields = ("hazard_step", "risk", "times", *Policy._fields)
    hazard_step: Floats
    risk: Floats  # that a unit which works at one inspection has failed by the next
    times: Array
