"""Checks that a system's groups fit its components."""

import math
from collections.abc import Collection, Mapping
from typing import TypeVar

from relicore._errors import ModelError, show, suggestion
from relicore.availability._groups import CommonCause, Group
from relicore.availability._quantities import constant_hazard
from relicore.lifetimes import Lifetime

G = TypeVar("G", bound=Group)


def check_groups(
    field: str, groups: object, kind: type[G], names: Collection[str]
) -> Mapping[str, G]:
    """A component may suffer several common causes, but is in at most one group of another kind."""
    groups = {} if groups is None else groups
    if not isinstance(groups, Mapping) or not all(
        isinstance(label, str) and label and isinstance(group, kind)
        for label, group in groups.items()
    ):
        raise ModelError(
            f"{field} must give each group a name, as in {{'pumps': {kind.__name__}(...)}}, "
            f"not {show(groups)}"
        )
    homes: dict[str, str] = {}
    for label, group in groups.items():
        for name in group.components:
            if name not in names:
                raise ModelError(
                    f"{field}[{show(label)}]: no component is named {show(name)}; "
                    f"{suggestion(name, names)}"
                )
            if homes.setdefault(name, label) != label and kind is not CommonCause:
                raise ModelError(
                    f"{field}: {show(name)} is in both {show(homes[name])} and {show(label)}, but "
                    "can be in only one"
                )
    return dict(groups)


def shock_rates(
    causes: Mapping[str, CommonCause], lives: Mapping[str, Lifetime]
) -> tuple[dict[str, float], dict[str, float]]:
    """The rate of each cause, and the rate that beta factors leave to each of their components."""
    rates: dict[str, float] = {}
    own: dict[str, float] = {}
    for label, cause in causes.items():
        if cause.beta is None:
            rates[label] = cause.rate or 0.0
            continue
        totals = [constant_hazard(lives[name]) or math.nan for name in cause.components]
        for name, total in zip(cause.components, totals, strict=True):
            if not math.isclose(total, totals[0], rel_tol=1e-12):
                raise ModelError(
                    f"common_causes[{show(label)}]: beta needs components with one constant "
                    f"failure rate, but {show(name)} has {show(lives[name])}; give the shocks a "
                    "rate instead"
                )
            own[name] = own.get(name, total) - cause.beta * total
            if own[name] <= 1e-12 * total:
                raise ModelError(
                    f"common_causes: the betas of {show(name)} must sum to less than 1"
                )
        rates[label] = cause.beta * totals[0]
    return rates, own
