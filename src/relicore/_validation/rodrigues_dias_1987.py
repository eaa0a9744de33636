"""Rodrigues Dias (1987): periodic, sequential, constant-risk and imperfect inspection."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from relicore import inspection
from relicore._validation.cases import life_of
from relicore._validation.figures import Case, Figure
from relicore._validation.inspections import (
    Found,
    costs_of,
    describe,
    figures_of,
    outcome,
    percent,
    periodic,
)
from relicore.lifetimes import Lifetime

__all__ = ["describe", "recompute"]

_STEP = 3e-4  # of a five-point difference, relative to the period, to balance its two errors
_ROOT_TOLERANCE = 1e-13  # so small that the slope's own error decides the root's


def recompute(case: Case) -> list[Figure]:
    return figures_of(case, _MODELS[case["model"]](case, life_of(case["life"])))


def _periodic(case: Case, life: Lifetime) -> Found:
    found = periodic(case, life)
    if "reference_period" in case:
        periods = {key: case[key] for key in ("period", "reference_period")}
        found["inspections_ratio"] = inspection.bounds(life, **periods).exact
    if "period_shift_pct" in case:
        found |= _sensitivity(case, life)
    if "local_minima" in case["exact"]:
        found |= _local_minima(case, life)
    return found


def _sensitivity(case: Case, life: Lifetime) -> Found:
    shifts = np.divide(case["period_shift_pct"], 100)
    moved = inspection.sensitivity(life, **costs_of(case), shift=shifts)
    return {
        "cost_change_pct": 100 * moved.cost_change,
        "inspections_change_pct": 100 * moved.inspections_change,
        "delay_change_pct": 100 * moved.delay_change,
    }


def _local_minima(case: Case, life: Lifetime) -> Found:
    """Find every local minimum as a root of the cost's slope, since the API gives only the best."""

    def cost(period: ArrayLike) -> Any:
        return inspection.periodic(life, **costs_of(case), period=period).cost

    def slope(period: float) -> float:
        # A five-point difference: a plain one cannot place the root to nine digits.
        return float(cost(period * (1 + _STEP * np.array([-2, -1, 1, 2]))) @ [1, -8, 8, -1])

    grid = life.mean() * np.geomspace(0.1, 3, 200)
    dips = np.flatnonzero(np.diff(np.sign(np.diff(cost(grid)))) > 0)
    minima = [
        optimize.brentq(slope, grid[dip], grid[dip + 2], xtol=_ROOT_TOLERANCE) for dip in dips
    ]
    costs = np.sort(cost(minima))
    return {"local_minima": minima, "second_minimum_excess_pct": percent(costs[1:], costs[:1])}


def _sequential(case: Case, life: Lifetime) -> Found:
    policy = inspection.sequential(life, **costs_of(case))
    times = policy.times
    return {**outcome(policy), "times": times, "first_inspection": times[0], "count": len(times)}


def _constant_risk(case: Case, life: Lifetime) -> Found:
    costs = costs_of(case)
    policy = inspection.constant_risk(life, **costs)
    rules = inspection.approximations(life, **costs)
    # The source prints the two rules with the cost ratio itself, which is right for a mean of 1.
    root = np.sqrt(costs["inspection_cost"] / costs["downtime_cost"])
    steps = np.sqrt(2) * root / [1, 1 + 0.234 * root]
    printed = percent(inspection.constant_risk(life, **costs, hazard_step=steps).cost, policy.cost)
    return {
        **outcome(policy),
        "hazard_step": policy.hazard_step,
        "times": policy.times,
        "gaps": np.diff(policy.times, prepend=0),
        "periodic_excess_pct": percent(inspection.periodic(life, **costs).cost, policy.cost),
        "root_step_cost_excess_pct": printed[0],
        "corrected_step_cost_excess_pct": printed[1],
        "root_scaled_step_excess": rules.square_root_step.cost_excess,
        "corrected_scaled_step_excess": rules.corrected_step.cost_excess,
    }


def _imperfect(case: Case, life: Lifetime) -> Found:
    missing = {**costs_of(case), "detection_probability": case["detection_probability"]}
    sure, both = inspection.periodic(life, **costs_of(case)), inspection.compare(life, **missing)
    rules, best = inspection.approximations(life, **missing), both.sequential
    first, period = best.times[0], best.times[1] - best.times[0]
    return {
        **outcome(best),
        "period": period,
        "offset": first - period,
        "first_inspection": first,
        "period_change_pct": percent(period, sure.period),
        "first_change_pct": percent(first, sure.period),
        "cost_change_pct": percent(best.cost, sure.cost),
        "best_periodic_period": both.periodic.period,
        "periodic_excess_pct": 100 * both.periodic_excess,
        "root_cost_excess_pct": percent(rules.square_root_period.cost, best.cost),
        "corrected_cost_excess_pct": percent(rules.corrected_period.cost, best.cost),
    }


def _delayed(case: Case, life: Lifetime) -> Found:
    policy = inspection.periodic(life, **costs_of(case), result_delay=case["result_delay"])
    return {**outcome(policy), "period": policy.period}


def _equivalence(case: Case, life: Lifetime) -> Found:
    delays = inspection.equivalent_delay(
        rate=1 / life.mean(),
        period=case["periods"],
        detection_probability=case["detection_probability"],
    )
    return {"offsets": delays}


_MODELS = {
    "periodic": _periodic,
    "sequential": _sequential,
    "constant_risk": _constant_risk,
    "imperfect": _imperfect,
    "delayed": _delayed,
    "equivalence": _equivalence,
}
