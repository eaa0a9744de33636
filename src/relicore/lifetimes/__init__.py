"""Lifetime distributions."""

from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._continuous import Exponential, Gamma, Lognormal, Uniform, Weibull
from relicore.lifetimes._discrete import Discrete, Fixed

__all__ = [
    "Discrete",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lifetime",
    "Lognormal",
    "Uniform",
    "Weibull",
]
