"""The published rules of thumb and bounds, each beside the exact answer."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Floats, floats
from relicore._errors import LimitError
from relicore._results import Record
from relicore.inspection._comparisons import excess, solved_period
from relicore.inspection._policies import DETECTION, PolicyInputs, constant_risk, periodic
from relicore.lifetimes import Lifetime

_CORRECTION = 0.234  # fitted to the exponential life by Rodrigues Dias (1987)
_ROUND_UP = 1 + 1e-15  # so that a ratio of periods that is whole but for rounding counts as whole


class Approximation(Record):
    """The value that one rule of thumb gives, beside the exact value.

    `Approximations` holds one for each rule.

    Attributes
    ----------
    value : float or ndarray
        What the rule gives.
    exact : float or ndarray
        The exact value of the same quantity.
    error : float or ndarray
        Relative error of the rule, ``value/exact - 1``.
    cost : float, ndarray or None
        Cost of a cycle if the rule is followed. It is None unless the rule gives a period or a
        hazard step.
    cost_excess : float, ndarray or None
        How much that cost exceeds the least for the same kind of policy, as a share of the latter.
    """

    _fields = ("value", "exact", "error", "cost", "cost_excess")
    value: Floats
    exact: Floats
    error: Floats
    cost: Floats | None
    cost_excess: Floats | None


class Approximations(Record):
    """The published rules of thumb for inspection, each beside the exact answer.

    `approximations` returns one. In the formulas, which are for perfect detection, r is
    ``inspection_cost/downtime_cost``, P is the best period, and f is the life's density.

    Attributes
    ----------
    square_root_period : Approximation
        The period ``sqrt(2*r*mean)``, by Nakagawa and Yasui (1979).
    corrected_period : Approximation
        That period divided by ``1 + 0.234*sqrt(r/mean)``, by Rodrigues Dias (1987).
    square_root_step : Approximation
        The first period divided by the mean life, as a step of cumulative hazard.
    corrected_step : Approximation
        The corrected period divided by the mean life, likewise.
    half_period_delay : Approximation
        The expected delay as ``P/2``.
    corrected_delay : Approximation
        The expected delay as ``P/2*(1 + P*f(0)/6)``, by Schneeweiss (1976).
    formula_cost : Approximation
        The least cost of a cycle as ``downtime_cost*(r/2 + sqrt(2*r*mean))``.
    """

    _fields = (
        *("square_root_period", "corrected_period", "square_root_step", "corrected_step"),
        *("half_period_delay", "corrected_delay", "formula_cost"),
    )
    square_root_period: Approximation
    corrected_period: Approximation
    square_root_step: Approximation
    corrected_step: Approximation
    half_period_delay: Approximation
    corrected_delay: Approximation
    formula_cost: Approximation


def approximations(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    threads: int | None = None,
) -> Approximations:
    """Apply each rule of thumb for inspection, and find how far it is from the optimum.

    With detection probability w, the square-root period is multiplied by ``sqrt(w/(2 - w))``, and
    so are the rules that follow from it. The delays and the cost then allow for the ``1/w - 1``
    inspections that miss the failure. The numbers and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    inspection_cost : array_like
        Cost of one inspection, above 0.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery, above 0.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure, from 0.001 to 1. There are no false alarms.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    Approximations
        Each rule's value, error and excess cost. Its fields give the formulas and their sources.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the best period cannot be found for some problem.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Exponential(rate=0.001)
    >>> rules = rc.inspection.approximations(life, inspection_cost=150, downtime_cost=20)
    >>> round(rules.square_root_period.value, 1), round(rules.square_root_period.exact, 1)
    (122.5, 120.0)
    """
    case = PolicyInputs.of(life, inspection_cost, downtime_cost, detection_probability)
    given: dict[str, Any] = {
        "inspection_cost": inspection_cost,
        "downtime_cost": downtime_cost,
        "detection_probability": detection_probability,
        "threads": threads,
    }
    by_period, by_step = partial(periodic, life, **given), partial(constant_risk, life, **given)
    best, stepped = by_period(), by_step()
    period, mean, misses = solved_period(best), best.mean_life, 1 / case.detection - 1
    root = np.sqrt(case.ratio / (0.5 + misses)) * np.sqrt(mean)
    corrected = root / (1 + _CORRECTION * np.sqrt(case.ratio / mean))

    def as_period(rule: Floats) -> Approximation:
        return _beside(rule, period, by_period(period=rule).cost, best.cost)

    def as_step(rule: Floats) -> Approximation:
        return _beside(rule, stepped.hazard_step, by_step(hazard_step=rule).cost, stepped.cost)

    delay = period * (0.5 + misses)
    return Approximations(
        square_root_period=as_period(root),
        corrected_period=as_period(corrected),
        square_root_step=as_step(root / mean),
        corrected_step=as_step(corrected / mean),
        half_period_delay=_beside(delay, best.expected_delay),
        corrected_delay=_beside(delay + period * (period * life.pdf(0)) / 12, best.expected_delay),
        formula_cost=_beside(
            case.downtime_cost * (0.5 + misses) * (case.ratio + 2 * root), best.cost
        ),
    )


def _beside(
    value: Floats, exact: Floats, cost: Floats | None = None, least_cost: Floats = 0.0
) -> Approximation:
    with np.errstate(invalid="ignore"):
        return Approximation(
            value=value,
            exact=exact,
            error=np.divide(value, exact, where=exact != 0, out=np.full(np.shape(exact), np.inf))
            - 1,
            cost=cost,
            cost_excess=None if cost is None else excess(cost, least_cost),
        )


class InspectionBounds(Record):
    """Bounds on an expected number of inspections, or on the ratio of two, and its exact value.

    `bounds` returns one.

    Attributes
    ----------
    lower : float or ndarray
        The lower bound.
    upper : float or ndarray
        The upper bound.
    exact : float or ndarray
        The exact value for the given life.
    method : {"mean", "ratio"}
        The first for a number of inspections, and the second for a ratio.
    """

    _fields = ("lower", "upper", "exact", "method")
    lower: Floats
    upper: Floats
    exact: Floats
    method: str


def bounds(
    life: Lifetime,
    *,
    period: ArrayLike,
    reference_period: ArrayLike | None = None,
    threads: int | None = None,
) -> InspectionBounds:
    """Bound the expected number of periodic inspections in a cycle, from the mean life alone.

    The bounds are those of Rodrigues Dias (1987), for inspections that never miss. The numbers and
    the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    period : array_like
        Time between inspections, above 0.
    reference_period : array_like, optional
        Another period. If it is given, the bounds are on the expected inspections at `period`
        divided by those at this one, and they use the latter number in place of the mean.
    threads : int, optional
        Most threads to use. The result does not depend on it.

    Returns
    -------
    InspectionBounds
        The bounds, beside the exact value.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If a period is so short that its inspections cannot be counted.

    Examples
    --------
    >>> import relicore as rc
    >>> count = rc.inspection.bounds(rc.Exponential(rate=0.001), period=100)
    >>> round(count.lower, 2), round(count.exact, 2), round(count.upper, 2)
    (10.0, 10.51, 11.0)
    """
    at = partial(periodic, life, inspection_cost=1, downtime_cost=1, threads=threads)
    policy = at(period=floats("period", period, POSITIVE))
    if reference_period is None:
        lower = policy.mean_life / policy.period
        return InspectionBounds(
            lower=np.maximum(lower, 1),
            upper=lower + 1,
            exact=policy.expected_inspections,
            method="mean",
        )
    reference = at(period=floats("reference_period", reference_period, POSITIVE))
    _checks.common_shape(
        {"period": np.shape(policy.period), "reference_period": np.shape(reference.period)}
    )
    if np.any(np.isinf(policy.expected_inspections) | np.isinf(reference.expected_inspections)):
        raise LimitError("a period is so short that its inspections are too many to count")
    times_as_often = np.floor(reference.period / policy.period * _ROUND_UP)
    return InspectionBounds(
        lower=times_as_often - (times_as_often - 1) / reference.expected_inspections,
        upper=times_as_often + 1,
        exact=policy.expected_inspections / reference.expected_inspections,
        method="ratio",
    )


def equivalent_delay(
    *, rate: ArrayLike, period: ArrayLike, detection_probability: ArrayLike
) -> Floats:
    """Find the delay in an inspection's result that costs as much as missing failures does.

    It is for an exponential life, and compares two policies. One never misses, but its results are
    late by the delay. The other may miss, and all its inspections are put off by that same time.
    Their costs agree while the delay is below the period.

    Parameters
    ----------
    rate : array_like
        Failure rate, above 0.
    period : array_like
        Time between inspections, above 0.
    detection_probability : array_like
        Chance that one inspection finds a failure, from 0.001 to 1.

    Returns
    -------
    float or ndarray
        The delay. It is infinite if no delay is long enough.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.

    See Also
    --------
    equivalent_detection : The inverse of this function.

    Examples
    --------
    >>> import relicore as rc
    >>> delay = rc.inspection.equivalent_delay(rate=0.001, period=100, detection_probability=0.9)
    >>> round(delay, 2)
    11.75
    """
    failures, gap, found = _together(
        rate=floats("rate", rate, POSITIVE),
        period=floats("period", period, POSITIVE),
        detection_probability=floats("detection_probability", detection_probability, DETECTION),
    )
    with np.errstate(all="ignore"):
        lost = np.where(found == 1, 0, (1 / found - 1) * np.expm1(failures * gap))
        return _checks.unwrap(0 - np.log1p(-np.minimum(lost, 1)) / failures)


def equivalent_detection(*, rate: ArrayLike, period: ArrayLike, result_delay: ArrayLike) -> Floats:
    """Find the detection probability that costs as much as a delay in the result does.

    It is for an exponential life, and is the inverse of `equivalent_delay`.

    Parameters
    ----------
    rate : array_like
        Failure rate, above 0.
    period : array_like
        Time between inspections, above 0.
    result_delay : array_like
        Time from an inspection until its result is known, 0 or more.

    Returns
    -------
    float or ndarray
        The detection probability.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.inspection.equivalent_detection(rate=0.001, period=100, result_delay=12), 3)
    0.898
    """
    failures, gap, delay = _together(
        rate=floats("rate", rate, POSITIVE),
        period=floats("period", period, POSITIVE),
        result_delay=floats("result_delay", result_delay, NON_NEGATIVE),
    )
    with np.errstate(over="ignore"):
        return _checks.unwrap(np.expm1(-failures * gap) / np.expm1(-failures * (gap + delay)))


def _together(**values: Floats) -> list[Floats]:
    _checks.shape_together(values)
    return list(values.values())
