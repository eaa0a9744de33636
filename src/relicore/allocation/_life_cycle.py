"""What one part costs over its life, after Assis Leite (1990). Nothing is discounted.

Every number may be an array, so that one call prices a whole catalogue.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, maintenance
from relicore._checks import NON_NEGATIVE, POSITIVE, PROBABILITY, Floats, floats, unwrap
from relicore._errors import ModelError, show, suggestion
from relicore._results import Record
from relicore.allocation._curves import TINY, tangent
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
    """The cost of one part over its life, split into three kinds.

    `life_cycle_cost` returns one. Each amount is an array if any input was.

    Attributes
    ----------
    total : float or ndarray
        The sum of the next three.
    non_recurring : float or ndarray
        What is paid once: the price, or else manufacture, warranty and dispatch; and testing.
    recurring : float or ndarray
        The costs of operation, maintenance and support.
    risk : float or ndarray
        The sum of the risks, each times its weight.
    route : {"make", "buy"}
        Whether the part is made, or bought at a price.
    """

    _fields = ("total", "non_recurring", "recurring", "risk", "route")
    total: Floats
    non_recurring: Floats
    recurring: Floats
    risk: Floats
    route: str


def manufacture_cost(
    life: Lifetime,
    *,
    build_cost: ArrayLike,
    burn_in: ArrayLike = 0.0,
    setup_cost: ArrayLike = 0.0,
    running_cost: ArrayLike = 0.0,
    repair_cost: ArrayLike | None = None,
) -> Floats:
    """Find the cost of making one unit that comes through burn-in.

    Burn-in is a run before sale, which weeds out early failures. Numbers broadcast, and all are 0
    or more.

    Parameters
    ----------
    life : Lifetime
        The time to failure of a new unit.
    build_cost : array_like
        The cost of building one unit.
    burn_in : array_like, default 0
        The length of the burn-in.
    setup_cost : array_like, default 0
        The cost of setting one unit up for burn-in.
    running_cost : array_like, default 0
        The cost for each unit of time that a unit spends in burn-in.
    repair_cost : array_like, optional
        The cost of a minimal repair during burn-in. Without it, a unit that fails is scrapped, and
        the survivors bear its cost.

    Returns
    -------
    float or ndarray
        The expected cost for each unit that is ready for sale.

    Raises
    ------
    ModelError
        If a number is negative, or the life cannot outlast the burn-in.

    Notes
    -----
    The model is that of Nguyen and Murthy (1982).

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Exponential(rate=0.001)
    >>> round(rc.allocation.manufacture_cost(life, build_cost=100, burn_in=50, repair_cost=20), 2)
    101.0
    """
    build, time, setup, running, repair = _amounts(
        life,
        build_cost=build_cost,
        burn_in=burn_in,
        setup_cost=setup_cost,
        running_cost=running_cost,
        repair_cost=0.0 if repair_cost is None else repair_cost,
    )
    failures = _burnt_in(life, time)._hazard_at_age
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
    """Find the expected cost of the warranty on one unit.

    Numbers broadcast, and all are 0 or more.

    Parameters
    ----------
    life : Lifetime
        The time to failure of a new unit.
    policy : {"free-repair", "free-replacement", "rebate"}
        Each failure within the period gets a minimal repair, or another burnt-in unit; or else the
        first failure gets a refund.
    period : array_like
        The length of the warranty, from the sale. A replacement does not restart it.
    claim_cost : array_like
        The cost of one repair or replacement, with its handling, or else the full rebate.
    burn_in : array_like, default 0
        The time that each unit has already run when it is sold.
    proration : array_like, optional
        For a rebate only, the share by which it falls over the period, from 0 to 1. A failure at
        time t is refunded ``claim_cost * (1 - proration * t / period)``. It is 0 by default.

    Returns
    -------
    float or ndarray
        The expected cost for each unit sold.

    Raises
    ------
    ModelError
        If the policy is unknown, a number is out of range, `proration` is given for another policy,
        or the life cannot outlast the burn-in.

    Notes
    -----
    The models are those of Nguyen and Murthy (1982).

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Exponential(rate=0.001)
    >>> round(rc.allocation.warranty_cost(life, policy="free-repair", period=500, claim_cost=40), 2)
    20.0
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
    left = integrals(sold, length)[1] / np.maximum(length, TINY)
    return unwrap(claim * ((1 - share) * sold.cdf(length) + share * left))


def operation_cost(
    life: Lifetime,
    *,
    failure_cost: ArrayLike,
    retirement: ArrayLike,
    burn_in: ArrayLike = 0.0,
    constant_from: ArrayLike | None = None,
) -> Floats:
    """Find the expected cost of a unit's failures in service, up to its retirement.

    Each failure gets a minimal repair. Numbers broadcast, and all are 0 or more. The cost of the
    burn-in itself is in `manufacture_cost`, so that it counts once.

    Parameters
    ----------
    life : Lifetime
        The time to failure of a new unit.
    failure_cost : array_like
        The cost of one failure.
    retirement : array_like
        The age at which service ends, which includes the burn-in.
    burn_in : array_like, default 0
        The age at which service starts.
    constant_from : array_like, optional
        An age from which the hazard rate stays as it is then, such as the end of early failures. By
        default, the life's own hazard rate holds throughout.

    Returns
    -------
    float or ndarray
        The expected cost for each unit.

    Raises
    ------
    ModelError
        If a number is negative, the life cannot outlast the burn-in, or the ages are not in the
        order `burn_in`, `constant_from`, `retirement`.

    Notes
    -----
    The model is that of Plesser and Field (1977).

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2)
    >>> round(rc.allocation.operation_cost(life, failure_cost=50, retirement=2000), 2)
    200.0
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
    """Find the cost of planned replacements and of failures, over a length of service.

    It is the policy's long-run cost rate times the duration. Numbers broadcast.

    Parameters
    ----------
    life : Lifetime
        The time to failure of a new unit.
    policy : {"age", "block", "minimal-repair"}
        The unit is replaced at a set age or on failure; or at fixed times and on failure; or at
        fixed times, with a minimal repair of each failure between them.
    interval : array_like
        The age or period of planned replacement, above 0.
    preventive_cost : array_like
        The cost of a planned replacement.
    failure_cost : array_like
        The cost of a failure, with its replacement or repair.
    duration : array_like, default 1
        The length of service, which is 0 or more. The default gives the cost rate itself.

    Returns
    -------
    float or ndarray
        The cost over the duration.

    Raises
    ------
    ModelError
        If the policy is unknown, or a number is out of range.

    See Also
    --------
    relicore.maintenance.age_replacement : Finds the best interval too.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2)
    >>> cost = rc.allocation.maintenance_cost(
    ...     life, policy="minimal-repair", interval=500, preventive_cost=10, failure_cost=40,
    ...     duration=5000,
    ... )
    >>> round(cost, 2)
    200.0
    """
    solve = _MAINTENANCE[_checks.choice("policy", policy, _MAINTENANCE)]
    costs: dict[str, Any] = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    rate = solve(life, **costs, interval=floats("interval", interval, _checks.ABOVE_ZERO)).cost_rate
    time = floats("duration", duration, NON_NEGATIVE)
    _checks.shape_together({"the cost rate": rate, "duration": time})
    return unwrap(_times(time, rate))


def support_cost(
    reliability: ArrayLike, *, kind: str, F: ArrayLike, g: ArrayLike | None = None
) -> Floats:
    """Find the cost of logistic support, such as spares, which falls as reliability rises.

    The cost is `F` times a shape in the reliability R. Numbers broadcast.

    Parameters
    ----------
    reliability : array_like
        The part's reliability, from 0 to 1.
    kind : str
        The shape, which is one of these:

        - ``"power"`` is ``(1-R)**g``.
        - ``"tangent"`` is ``tan(pi*(1-R)/2)**g``.
        - ``"exponential"`` is ``exp(g/R)``.
        - ``"odds"`` is ``((1-R)/R)**g``.
        - ``"logarithm"`` is ``ln(1/R)``.
    F : array_like
        The scale of the cost, which is 0 or more.
    g : array_like, optional
        The exponent, above 0. Every kind needs it except ``"logarithm"``, which takes none.

    Returns
    -------
    float or ndarray
        The cost of support.

    Raises
    ------
    ModelError
        If the kind is unknown, a number is out of range, or `g` is missing or not wanted.

    Notes
    -----
    The shapes are those of Govil (1984).

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.allocation.support_cost(0.9, kind="power", F=500, g=2), 2)
    5.0
    """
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
    """Add up the life-cycle cost of a part that is either bought or made.

    Give `price` for a part that is bought, or `manufacture` for one that is made. Amounts
    broadcast, all are 0 or more, and none is discounted.

    Parameters
    ----------
    price : array_like, optional
        The purchase price, which includes manufacture, warranty and dispatch.
    manufacture : array_like, optional
        The cost of making the part, such as `manufacture_cost` gives.
    warranty : array_like, optional
        For a part that is made, the cost of its warranty, such as `warranty_cost` gives.
    dispatch : array_like, optional
        For a part that is made, the cost of delivering it.
    test : array_like, default 0
        The cost of testing it.
    operation : array_like, default 0
        The cost of its failures in service, such as `operation_cost` gives.
    maintenance : array_like, default 0
        The cost of maintaining it, such as `maintenance_cost` gives.
    support : array_like, default 0
        The cost of logistic support, such as `support_cost` gives.
    risks : mapping of str to array_like, optional
        An amount for each risk that is to count. Any part may have ``"consequences"`` and
        ``"market"``. One that is bought may have ``"purchase"`` and ``"sole_supplier"``, and one
        that is made ``"delay"`` and ``"technology"``.
    risk_weights : mapping of str to array_like, optional
        A weight for any of the risks that were given. Each weighs 1 by default.

    Returns
    -------
    LifeCycleCost
        The total, and its non-recurring, recurring and risk parts.

    Raises
    ------
    ModelError
        If the arguments mix buying with making or give neither, a risk does not apply, or an amount
        is negative.

    Notes
    -----
    The breakdown is that of Assis Leite (1990).

    Examples
    --------
    >>> import relicore as rc
    >>> cost = rc.allocation.life_cycle_cost(price=100, operation=30, risks={"sole_supplier": 5})
    >>> cost.route, cost.total
    ('buy', 135.0)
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
    """Multiply, taking 0 times infinity as 0, since what is free costs nothing however often."""
    with np.errstate(over="ignore"):
        return amount * np.where(amount == 0, 0, count)
