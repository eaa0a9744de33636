"""The availability of repairable systems."""

from relicore._former_modules import keep_former_modules as _keep_former_modules
from relicore.availability._groups import CommonCause, Crew, Spares, Standby
from relicore.availability._long_run import LongRun, long_run
from relicore.availability._markov.model import Failure, Repair, StateModel
from relicore.availability._model import Component, RepairableSystem
from relicore.availability._monte_carlo.comparison import Comparison, compare
from relicore.availability._monte_carlo.event_log import Event, EventLog, event_log
from relicore.availability._monte_carlo.result import SimulationResult
from relicore.availability._monte_carlo.simulate import simulate
from relicore.availability._plans import Inspection, Maintenance
from relicore.availability._solution import Solution
from relicore.availability._solve import solve
from relicore.availability._spares import spares_pool, standby_pair

__all__ = [
    "CommonCause",
    "Comparison",
    "Component",
    "Crew",
    "Event",
    "EventLog",
    "Failure",
    "Inspection",
    "LongRun",
    "Maintenance",
    "Repair",
    "RepairableSystem",
    "SimulationResult",
    "Solution",
    "Spares",
    "Standby",
    "StateModel",
    "compare",
    "event_log",
    "long_run",
    "simulate",
    "solve",
    "spares_pool",
    "standby_pair",
]

_keep_former_modules(__name__)
