"""Decide when to inspect a unit whose failure stays hidden until an inspection finds it.

`periodic`, `sequential` and `constant_risk` find the cheapest policy of each kind, `compare` sets
them side by side, and `schedule` costs times of your own. `longest_period` meets a target of
unavailability. The other functions give published rules of thumb and bounds beside the exact
answers.
"""

from relicore.inspection._approximations import (
    Approximation,
    Approximations,
    InspectionBounds,
    approximations,
    bounds,
    equivalent_delay,
    equivalent_detection,
)
from relicore.inspection._comparisons import (
    BreakEven,
    Comparison,
    Sensitivity,
    break_even,
    compare,
    sensitivity,
)
from relicore.inspection._policies import constant_risk, periodic, schedule, sequential
from relicore.inspection._proof_tests import ProofTest, longest_period
from relicore.inspection._results import (
    ConstantRiskPolicy,
    PeriodicPolicy,
    Policy,
    SequentialPolicy,
)

__all__ = [
    "Approximation",
    "Approximations",
    "BreakEven",
    "Comparison",
    "ConstantRiskPolicy",
    "InspectionBounds",
    "PeriodicPolicy",
    "Policy",
    "ProofTest",
    "Sensitivity",
    "SequentialPolicy",
    "approximations",
    "bounds",
    "break_even",
    "compare",
    "constant_risk",
    "equivalent_delay",
    "equivalent_detection",
    "longest_period",
    "periodic",
    "schedule",
    "sensitivity",
    "sequential",
]
