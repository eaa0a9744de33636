"""The availability of repairable systems."""

from relicore.availability._model import Component, RepairableSystem
from relicore.availability._result import SimulationResult
from relicore.availability._simulate import simulate

__all__ = ["Component", "RepairableSystem", "SimulationResult", "simulate"]
