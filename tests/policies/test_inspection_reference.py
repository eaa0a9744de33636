"""What the published cases must obey besides their figures, which test_validation.py checks."""

import numpy as np
import pytest

import relicore as rc
from relicore import inspection
from relicore._validation.cases import life_of, read_cases

CASES = read_cases("rodrigues-dias-1987")


def cases_with(key):
    chosen = [case for case in CASES.values() if key in case]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["id"])


@cases_with("reference_period")
def test_the_ratio_of_inspections_is_within_its_bounds(case):
    periods = {key: case[key] for key in ("period", "reference_period")}
    ratio = inspection.bounds(life_of(case["life"]), **periods)
    assert ratio.lower <= ratio.exact <= ratio.upper


@cases_with("periods")
def test_an_equivalent_delay_gives_back_its_detection_probability(case):
    given = {"rate": case["life"]["rate"], "period": case["periods"]}
    delays = inspection.equivalent_delay(
        **given, detection_probability=case["detection_probability"]
    )
    back = inspection.equivalent_detection(**given, result_delay=delays)
    np.testing.assert_allclose(back, case["detection_probability"], rtol=1e-14)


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
