"""Find how a life ages, and what that alone says about it.

An ageing class, such as increasing hazard rate (IHR), says how a life wears without naming its law.
`classify` finds the classes of a life, and `closure` those that a system or a mixture of lives is
sure to keep. The other functions bound a reliability or a mean life from a class and a few facts.
The classes, rules and bounds are from Barlow and Proschan (1975).
"""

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
