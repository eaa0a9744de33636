"""The availability of repairable systems."""

from relicore.availability._long_run import LongRun, long_run
from relicore.availability._markov.model import Failure, Repair, StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.result import SimulationResult
from relicore.availability._monte_carlo.simulate import simulate
from relicore.availability._solution import Solution
from relicore.availability._solve import solve
from relicore.availability._spares import spares_pool, standby_pair

__all__ = [
    "Component",
    "Failure",
    "LongRun",
    "Repair",
    "RepairableSystem",
    "SimulationResult",
    "Solution",
    "StateModel",
    "long_run",
    "simulate",
    "solve",
    "spares_pool",
    "standby_pair",
]
