"""How a life ages, and what that alone says about it (Barlow and Proschan 1975)."""

from relicore.ageing._bounds import moment_bounds, survival_bounds
from relicore.ageing._classify import classify
from relicore.ageing._closure import AgeingClasses, closure
from relicore.ageing._systems import hazard_factor, system_mean_bounds, system_survival_bounds

__all__ = [
    "AgeingClasses",
    "classify",
    "closure",
    "hazard_factor",
    "moment_bounds",
    "survival_bounds",
    "system_mean_bounds",
    "system_survival_bounds",
]
