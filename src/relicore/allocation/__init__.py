"""Reliability allocation: where to spend on better parts, or on more of them.

`allocate` chooses each part's reliability, given a `cost_curve` for each. `trade_off` does so for
many targets, and `rank` for several layouts. `redundancy` chooses how many units to put in
parallel. `life_cycle_cost` and the other cost functions price one part over its life.
"""

from relicore.allocation._allocate import allocate, rank
from relicore.allocation._assis_leite import Step
from relicore.allocation._curves import CostCurve, cost_curve
from relicore.allocation._life_cycle import (
    LifeCycleCost,
    life_cycle_cost,
    maintenance_cost,
    manufacture_cost,
    operation_cost,
    support_cost,
    warranty_cost,
)
from relicore.allocation._problem import Allocation
from relicore.allocation._redundancy import Redundancy, redundancy
from relicore.allocation._trade_off import TradeOff, trade_off

__all__ = [
    "Allocation",
    "CostCurve",
    "LifeCycleCost",
    "Redundancy",
    "Step",
    "TradeOff",
    "allocate",
    "cost_curve",
    "life_cycle_cost",
    "maintenance_cost",
    "manufacture_cost",
    "operation_cost",
    "rank",
    "redundancy",
    "support_cost",
    "trade_off",
    "warranty_cost",
]
