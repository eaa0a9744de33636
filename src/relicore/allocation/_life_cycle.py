"""What one part costs over its life, after Assis Leite (1990). Nothing is discounted.

Every number may be an array, so that one call prices a whole catalogue.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, maintenance
from relicore._checks import NON_NEGATIVE, POSITIVE, PROBABILITY, Floats, floats, unwrap
from relicore._errors import ModelError, show, suggestion
from relicore._results import Record
from relicore.allocation._curves import tangent
from relicore.lifetimes import Lifetime, Used
from relicore.lifetimes._batches import shape_of_batch
from relicore.lifetimes._integrals import integrals

_SUPPORT: dict[str, Callable[[Any, Any], Any]] = {  # of a reliability and an exponent (Govil 1984)
    "power": lambda r, g: (1 - r) ** g,
    "tangent": lambda r, g: tangent(1 - r, r) ** g,
    "exponential": lambda r, g: np.exp(g / r),
    "odds": lambda r, g: ((1 - r) / r) ** g,
    "logarithm": lambda r, _: 0.0 - np.log(r),
}
_MAINTENANCE = {
    "age": maintenance.age_replacement,
    "block": maintenance.block_replacement,
    "minimal-repair": maintenance.minimal_repair,
}
_RISKS = {
    "make": ("consequences", "market", "delay", "technology"),
    "buy": ("consequences", "market", "purchase", "sole_supplier"),
}


class LifeCycleCost(Record):
    """Of one part, by the route "make" or "buy". The total is the sum of the other three."""

    _fields = ("total", "non_recurring", "recurring", "risk", "route")
    total: Floats
    non_recurring: Floats
    recurring: Floats
    risk: Floats
    route: str  # "make" or "buy"


def manufacture_cost(
    life: Lifetime,
    *,
    build_cost: ArrayLike,
    burn_in: ArrayLike = 0.0,
    setup_cost: ArrayLike = 0.0,
    running_cost: ArrayLike = 0.0,
    repair_cost: ArrayLike | None = None,
) -> Floats:
    """For each unit that comes through a burn-in of this length (Nguyen and Murthy 1982).

    The burn-in has a cost to set up and one for each unit of time. A unit that fails in it is
    repaired at `repair_cost` or, without one, scrapped.
    """
    build, time, setup, running, repair = _amounts(
        life,
        build_cost=build_cost,
        burn_in=burn_in,
        setup_cost=setup_cost,
        running_cost=running_cost,
        repair_cost=0.0 if repair_cost is None else repair_cost,
    )
    failures = _burnt_in(life, time)._gathered
    if repair_cost is not None:
        return unwrap(build + setup + running * time + repair * failures)
    with np.errstate(over="ignore"):
        return unwrap(_times(build + setup + running * integrals(life, time)[0], np.exp(failures)))


def warranty_cost(
    life: Lifetime,
    *,
    policy: str,
    period: ArrayLike,
    claim_cost: ArrayLike,
    burn_in: ArrayLike = 0.0,
    proration: ArrayLike | None = None,
) -> Floats:
    """For each unit sold after a burn-in (Nguyen and Murthy 1982).

    `claim_cost` is that of a "free-repair" or a "free-replacement", with its handling; or the
    greatest "rebate". A rebate falls steadily, by the share `proration` over the period.
    """
    _checks.choice("policy", policy, ("free-repair", "free-replacement", "rebate"))
    if proration is not None and policy != "rebate":
        raise ModelError(f"proration applies to the policy 'rebate', not to {show(policy)}")
    share = floats("proration", 0.0 if proration is None else proration, PROBABILITY)
    length, claim, age, _ = _amounts(
        life, period=period, claim_cost=claim_cost, burn_in=burn_in, proration=share
    )
    sold = _burnt_in(life, age) if np.any(age) or np.ndim(age) else life
    if policy == "free-repair":
        return unwrap(_times(claim, sold.cumulative_hazard(length)))
    if policy == "free-replacement":
        return unwrap(claim * maintenance.renewal_function(sold, length))
    # The mean of F over the period is the mean share of it that is left at a failure.
    left = integrals(sold, length)[1] / np.maximum(length, 1e-300)
    return unwrap(claim * ((1 - share) * sold.cdf(length) + share * left))


def operation_cost(
    life: Lifetime,
    *,
    failure_cost: ArrayLike,
    retirement: ArrayLike,
    burn_in: ArrayLike = 0.0,
    constant_from: ArrayLike | None = None,
) -> Floats:
    """Of the failures in service, from the end of a burn-in to retirement (Plesser and Field 1977).

    From the age `constant_from`, if given, the hazard stays as it is then. The burn-in's own cost
    is in `manufacture_cost`, so that it counts once.
    """
    cost, end, start, turn = _amounts(
        life,
        failure_cost=failure_cost,
        retirement=retirement,
        burn_in=burn_in,
        constant_from=retirement if constant_from is None else constant_from,
    )
    if np.any(start > turn) or np.any(turn > end):
        raise ModelError("the ages must be in the order burn_in, constant_from, retirement")
    early = _burnt_in(life, start).cumulative_hazard(turn - start)
    return unwrap(_times(cost, early + _times(end - turn, life.hazard(turn))))


def maintenance_cost(
    life: Lifetime,
    *,
    policy: str,
    interval: ArrayLike,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    duration: ArrayLike = 1.0,
) -> Floats:
    """The long-run rate of "age", "block" or "minimal-repair" replacement, times the duration."""
    solve = _MAINTENANCE[_checks.choice("policy", policy, _MAINTENANCE)]
    costs: dict[str, Any] = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    rate = solve(life, **costs, interval=floats("interval", interval, _checks.ABOVE_ZERO)).cost_rate
    time = floats("duration", duration, NON_NEGATIVE)
    _checks.shape_together({"the cost rate": rate, "duration": time})
    return unwrap(_times(time, rate))


def support_cost(
    reliability: ArrayLike, *, kind: str, F: ArrayLike, g: ArrayLike | None = None
) -> Floats:
    """Logistic support, which falls as reliability rises: F times a shape with the exponent g."""
    shape = _SUPPORT[_checks.choice("kind", kind, _SUPPORT)]
    if (g is None) != (kind == "logarithm"):
        raise ModelError(f"the kind {show(kind)} {'needs' if g is None else 'takes no'} g")
    given = {
        "reliability": floats("reliability", reliability, PROBABILITY),
        "F": floats("F", F, NON_NEGATIVE),
        "g": floats("g", 1.0 if g is None else g, POSITIVE),
    }
    _checks.shape_together(given)
    with np.errstate(divide="ignore", over="ignore"):
        return unwrap(_times(given["F"], shape(np.asarray(given["reliability"]), given["g"])))


def life_cycle_cost(
    *,
    price: ArrayLike | None = None,
    manufacture: ArrayLike | None = None,
    warranty: ArrayLike | None = None,
    dispatch: ArrayLike | None = None,
    test: ArrayLike = 0.0,
    operation: ArrayLike = 0.0,
    maintenance: ArrayLike = 0.0,
    support: ArrayLike = 0.0,
    risks: Mapping[str, ArrayLike] | None = None,
    risk_weights: Mapping[str, ArrayLike] | None = None,
) -> LifeCycleCost:
    """The total for a part that is bought at a `price`, or else made.

    `risks` has an amount for any of "consequences" and "market"; of "purchase" and "sole_supplier"
    if it is bought; and of "delay" and "technology" if it is made. Each weighs 1 by default.
    """
    making = {"manufacture": manufacture, "warranty": warranty, "dispatch": dispatch}
    once = {name: value for name, value in {**making, "price": price}.items() if value is not None}
    if once.keys() != {"price"} and ("price" in once or "manufacture" not in once):
        raise ModelError(
            "give manufacture, with any warranty and dispatch; or else a price, which includes them"
        )
    route = "buy" if "price" in once else "make"
    amounts = _named("risks", risks, _RISKS[route], f"to {route}")
    weights = _named("risk_weights", risk_weights, tuple(amounts), "in risks")
    first = {name: floats(name, v, NON_NEGATIVE) for name, v in {**once, "test": test}.items()}
    running = {"operation": operation, "maintenance": maintenance, "support": support}
    later = {name: floats(name, value, NON_NEGATIVE) for name, value in running.items()}
    weighed = {f"risk_weights[{name!r}]": weight for name, weight in weights.items()}
    zero = np.zeros(_checks.shape_together(first | later | amounts | weighed))
    parts = {
        "non_recurring": sum(first.values(), zero),
        "recurring": sum(later.values(), zero),
        "risk": sum((amount * weights.get(name, 1.0) for name, amount in amounts.items()), zero),
    }
    return LifeCycleCost(total=sum(parts.values()), route=route, **parts)


def _named(field: str, given: object, known: tuple[str, ...], where: str) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(f"{field} must map the names of risks to numbers, not {show(given)}")
    for name in given.keys() - known:
        raise ModelError(
            f"{field} has {show(name)}, which is no risk {where}; {suggestion(name, known)}"
        )
    return {name: floats(f"{field}[{name!r}]", v, NON_NEGATIVE) for name, v in given.items()}


def _amounts(life: Lifetime, **given: ArrayLike) -> list[Floats]:
    checked = {field: floats(field, value, NON_NEGATIVE) for field, value in given.items()}
    shape_of_batch(life, checked)
    return list(checked.values())


def _burnt_in(life: Lifetime, burn_in: Floats) -> Used:
    if np.isinf(life.cumulative_hazard(burn_in)).any():
        raise ModelError(f"burn_in must be a time that the life can outlast, not {show(burn_in)}")
    return Used(life=life, age=burn_in)


def _times(amount: Floats, count: Floats) -> Floats:
    """Nothing for each is nothing in all, even if there is no end to them."""
    with np.errstate(over="ignore"):
        return amount * np.where(amount == 0, 0, count)
