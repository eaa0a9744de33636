"""relicore: a reliability-engineering engine."""

from relicore import availability
from relicore._errors import LimitError, ModelError
from relicore._version import __version__
from relicore.availability import Component, RepairableSystem
from relicore.lifetimes import (
    Discrete,
    Exponential,
    Fixed,
    Gamma,
    Lifetime,
    Lognormal,
    Uniform,
    Weibull,
)
from relicore.structures import Structure, k_of_n, parallel, series

__all__ = [
    "Component",
    "Discrete",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lifetime",
    "LimitError",
    "Lognormal",
    "ModelError",
    "RepairableSystem",
    "Structure",
    "Uniform",
    "Weibull",
    "__version__",
    "availability",
    "k_of_n",
    "parallel",
    "series",
]
