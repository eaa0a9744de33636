"""The published rules of thumb and bounds, each beside the exact answer."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Floats, floats
from relicore._errors import LimitError
from relicore._results import Record
from relicore.inspection._comparisons import excess, solved_period
from relicore.inspection._policies import DETECTION, Case, constant_risk, periodic
from relicore.lifetimes import Lifetime

_CORRECTION = 0.234  # fitted to the exponential life by Rodrigues Dias (1987)


class Approximation(Record):
    """One rule's value beside the exact one, with its relative error and what it costs."""

    _fields = ("value", "exact", "error", "cost", "cost_excess")
    value: Floats
    exact: Floats
    error: Floats  # value/exact - 1
    cost: Floats | None  # of following the rule, if it is a rule for a period or a step
    cost_excess: Floats | None  # over the best policy of its kind, as a fraction


class Approximations(Record):
    """In the formulas r is inspection_cost/downtime_cost, and P the best period."""

    _fields = (
        *("square_root_period", "corrected_period", "square_root_step", "corrected_step"),
        *("half_period_delay", "corrected_delay", "formula_cost"),
    )
    square_root_period: Approximation  # sqrt(2*r*mean), by Nakagawa and Yasui (1979)
    corrected_period: Approximation  # that over 1 + 0.234*sqrt(r/mean)
    square_root_step: Approximation  # the same two over the mean, as hazard steps
    corrected_step: Approximation
    half_period_delay: Approximation  # P/2
    corrected_delay: Approximation  # P/2*(1 + P*f(0)/6), by Schneeweiss (1976)
    formula_cost: Approximation  # downtime_cost*(r/2 + sqrt(2*r*mean))


def approximations(
    life: Lifetime,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    threads: int | None = None,
) -> Approximations:
    """Each rule of thumb, and how far it is from the optimum.

    With detection probability w, the periods and steps are multiplied by sqrt(w/(2 - w)), and the
    delays and the cost allow for the 1/w - 1 inspections that miss the failure.
    """
    case = Case.of(life, inspection_cost, downtime_cost, detection_probability)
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
    """Bounds on a number of inspections, or on the ratio of two, beside its exact value."""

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
    """Bounds on the expected inspections that need only the mean life (Rodrigues Dias 1987).

    With a `reference_period` they bound the ratio to the expected inspections at that period, and
    use that number too.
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
    times_as_often = np.floor(reference.period / policy.period * (1 + 1e-15))
    return InspectionBounds(
        lower=times_as_often - (times_as_often - 1) / reference.expected_inspections,
        upper=times_as_often + 1,
        exact=policy.expected_inspections / reference.expected_inspections,
        method="ratio",
    )


def equivalent_delay(
    *, rate: ArrayLike, period: ArrayLike, detection_probability: ArrayLike
) -> Floats:
    """For an exponential life: the result delay that costs as much as missing failures does.

    The inspections that miss start that much later. The two agree while the delay is below the
    period, and it is infinite if no delay is long enough.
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
    """The inverse of `equivalent_delay`: the detection probability that a delay is worth."""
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
