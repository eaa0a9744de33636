"""Every case of the two published sources, against values recomputed to 12 digits."""

import json
from pathlib import Path

import numpy as np
import pytest
from published_lives import lifetime

import relicore as rc
from relicore import inspection

CASES = json.loads((Path(__file__).parent / "data/inspection.json").read_text())["cases"]


def percent(value, reference):
    return 100 * (value / reference - 1)


def outcome(policy):
    names = ["cost", "cost_rate", "expected_inspections", "expected_delay", "mean_life"]
    return {name: getattr(policy, name) for name in names}


def periodic(case, life, costs):
    policy = inspection.periodic(life, **costs, period=case.get("period"))
    found = {**outcome(policy), "period": policy.period}
    if "reference_period" in case:
        periods = {key: case[key] for key in ("period", "reference_period")}
        ratio = inspection.bounds(life, **periods)
        assert ratio.lower <= ratio.exact <= ratio.upper
        found["inspections_ratio"] = ratio.exact
    if "period_shift_pct" in case:
        moved = inspection.sensitivity(
            life, **costs, shift=np.divide(case["period_shift_pct"], 100)
        )
        found["cost_change_pct"] = 100 * moved.cost_change
        found["expected_inspections_change_pct"] = 100 * moved.inspections_change
        found["expected_delay_change_pct"] = 100 * moved.delay_change
    if "local_minima" in case["exact"]:
        minima = np.array(case["exact"]["local_minima"])
        around = inspection.periodic(life, **costs, period=minima * [[1 - 1e-5], [1], [1 + 1e-5]])
        found["local_minima"] = minima[around.cost.argmin(axis=0) == 1]
        found["second_minimum_excess_pct"] = percent(np.sort(around.cost[1])[1], policy.cost)
    rules = inspection.approximations(life, **costs)
    return {
        **found,
        "half_period_error_pct": 100 * rules.half_period_delay.error,
        "formula_cost": rules.formula_cost.value,
        "formula_error_pct": 100 * rules.formula_cost.error,
        "cost_over_formula_pct": percent(policy.cost, rules.formula_cost.value),
        "ny_period_error_pct": 100 * rules.square_root_period.error,
        "ny_cost_excess_pct": 100 * rules.square_root_period.cost_excess,
        "rd_period_error_pct": 100 * rules.corrected_period.error,
        "rd_cost_excess_pct": 100 * rules.corrected_period.cost_excess,
    }


def sequential(case, life, costs):
    policy = inspection.sequential(life, **costs)
    times = policy.times
    return {**outcome(policy), "times": times, "first_inspection": times[0], "count": len(times)}


def constant_risk(case, life, costs):
    policy, rules = (
        inspection.constant_risk(life, **costs),
        inspection.approximations(life, **costs),
    )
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
        "ny_step_cost_excess_pct": printed[0],
        "rd_step_cost_excess_pct": printed[1],
        "ny_scaled_step_excess": rules.square_root_step.cost_excess,
        "rd_scaled_step_excess": rules.corrected_step.cost_excess,
    }


def imperfect(case, life, costs):
    missing = {**costs, "detection_probability": case["detection_probability"]}
    sure, both = inspection.periodic(life, **costs), inspection.compare(life, **missing)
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
        "ny_cost_excess_pct": percent(rules.square_root_period.cost, best.cost),
        "rd_cost_excess_pct": percent(rules.corrected_period.cost, best.cost),
    }


def delayed(case, life, costs):
    policy = inspection.periodic(life, **costs, result_delay=case["result_delay"])
    return {**outcome(policy), "period": policy.period}


def equivalence(case, life, costs):
    given = {"rate": life.rate, "period": case["periods"]}
    delays = inspection.equivalent_delay(
        **given, detection_probability=case["detection_probability"]
    )
    back = inspection.equivalent_detection(**given, result_delay=delays)
    np.testing.assert_allclose(back, case["detection_probability"], rtol=1e-14)
    return {"offsets": delays}


MODELS = {
    f.__name__: f for f in (periodic, sequential, constant_risk, imperfect, delayed, equivalence)
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_published_case(case):
    costs = {key: case[key] for key in ("inspection_cost", "downtime_cost")}
    found = MODELS[case["model"]](case, lifetime(case["lifetime"]), costs)
    for name, exact in case["exact"].items():
        value = found[name][: len(exact)] if isinstance(exact, list) else found[name]
        slack = 1e-7 if name.endswith("_pct") else 1e-12
        np.testing.assert_allclose(value, exact, rtol=1e-9, atol=slack, err_msg=name)


@pytest.mark.parametrize(
    ("shapes", "exact", "rule"),
    [((1, 2), [0.6959, 0.6741, 0.6092], 0.7063), ((2, 4), [0.8082, 0.8082, 0.8032], 0.8082)],
)
def test_break_even_of_a_parallel_pair(shapes, exact, rule):
    units = [rc.Weibull(scale=1 / rc.Weibull(scale=1, shape=b).mean(), shape=b) for b in shapes]
    pair = rc.parallel("a", "b").lifetime(dict(zip("ab", units, strict=True)))
    ratios = np.array([0.001, 0.01, 0.1])
    found = inspection.break_even(units[0], pair, inspection_cost=ratios, downtime_cost=1)
    np.testing.assert_allclose(found.ratio, exact, atol=5e-5)
    np.testing.assert_allclose(found.rule, rule, atol=5e-5)
    there = inspection.periodic(pair, inspection_cost=ratios * found.ratio, downtime_cost=1)
    np.testing.assert_allclose(there.period, found.period, rtol=1e-9)
