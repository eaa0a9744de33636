"""Lifetime distributions."""

from relicore._former_modules import keep_former_modules as _keep_former_modules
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
from relicore.lifetimes._counting import (
    Binomial,
    DiscreteUniform,
    Geometric,
    NegativeBinomial,
    Poisson,
)
from relicore.lifetimes._discrete import Discrete, Fixed
from relicore.lifetimes._from_hazard import TabulatedLifetime, from_hazard
from relicore.lifetimes._less_common import (
    Beta,
    ExponentialPower,
    InverseGamma,
    InverseGaussian,
    Pareto,
)
from relicore.lifetimes._scipy import ScipyLifetime, from_scipy
from relicore.lifetimes._standby import ColdStandby

__all__ = [
    "Beta",
    "Binomial",
    "ColdStandby",
    "Discrete",
    "DiscreteUniform",
    "Exponential",
    "ExponentialPower",
    "Fixed",
    "Gamma",
    "Geometric",
    "Hjorth",
    "InverseGamma",
    "InverseGaussian",
    "Lifetime",
    "Lognormal",
    "Mixture",
    "NegativeBinomial",
    "Normal",
    "Pareto",
    "Poisson",
    "ScipyLifetime",
    "TabulatedLifetime",
    "Uniform",
    "Used",
    "Weibull",
    "from_hazard",
    "from_scipy",
]

_keep_former_modules(__name__)
