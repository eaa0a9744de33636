"""The numbers of a model. A duration or a repair factor may instead be a law to draw from."""

from functools import lru_cache
from typing import TypeAlias

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Domain
from relicore._errors import ModelError
from relicore.lifetimes import Exponential, Gamma, Weibull
from relicore.lifetimes._base import Lifetime, check_lifetime

Quantity: TypeAlias = float | Lifetime

COST = Domain("a cost from 0 to 1e90", lambda x: (x >= 0) & (x <= 1e90))  # so no total overflows


def number_or_law(field: str, value: object) -> Quantity:
    if isinstance(value, Lifetime):
        return single_law(field, value)
    return _checks.number(field, value, NON_NEGATIVE)


def single_law(field: str, value: object) -> Lifetime:
    law = check_lifetime(field, value)
    if law._batch:
        raise ModelError(
            f"{field} must have single numbers as its parameters, not arrays of shape "
            f"{law._batch}; make a model for each"
        )
    return law


def constant_hazard(law: Lifetime) -> float | None:
    """The law's hazard if age makes no difference to it."""
    if isinstance(law, Exponential):
        return float(law.rate)
    if isinstance(law, Weibull) and law.shape == 1 and law.threshold == 0:
        return 1 / float(law.scale)
    if isinstance(law, Gamma) and law.shape == 1:
        return 1 / float(law.scale)
    return None


@lru_cache(maxsize=1024)  # It is asked for every component of every result.
def is_certain(quantity: Quantity) -> bool:
    return not isinstance(quantity, Lifetime) or bool(quantity.ppf(0.0) == quantity.ppf(1.0))
