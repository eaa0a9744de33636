"""Lifetime distributions."""

from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._composed import Mixture, Used
from relicore.lifetimes._continuous import (
    Exponential,
    Gamma,
    Hjorth,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from relicore.lifetimes._discrete import Discrete, Fixed
from relicore.lifetimes._scipy import from_scipy

__all__ = [
    "Discrete",
    "Exponential",
    "Fixed",
    "Gamma",
    "Hjorth",
    "Lifetime",
    "Lognormal",
    "Mixture",
    "Normal",
    "Uniform",
    "Used",
    "Weibull",
    "from_scipy",
]
