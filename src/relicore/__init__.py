"""relicore: a reliability-engineering engine."""

from relicore._errors import LimitError, ModelError
from relicore._version import __version__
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
    "Discrete",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lifetime",
    "LimitError",
    "Lognormal",
    "ModelError",
    "Structure",
    "Uniform",
    "Weibull",
    "__version__",
    "k_of_n",
    "parallel",
    "series",
]
