"""The unit of work is one problem of a sweep of 10,000, or one renewal curve."""

import math

import numpy as np
import pytest
from scipy import optimize, special
from workloads import repeated

import relicore as rc

COUNT = 10_000
_rng = np.random.default_rng(1)
SCALES, SHAPES, RATIOS = (_rng.uniform(*ends, COUNT) for ends in [(500, 2000), (1.5, 4), (3, 20)])
TIMES = np.linspace(0, 10, 1000)


def best_periods():
    life = rc.Weibull(scale=SCALES, shape=SHAPES)
    return rc.inspection.periodic(life, inspection_cost=RATIOS, downtime_cost=1, threads=1)


def best_ages(shapes=SHAPES):
    life = rc.Weibull(scale=SCALES, shape=shapes)
    return rc.maintenance.age_replacement(life, preventive_cost=1, failure_cost=RATIOS, threads=1)


def renewal_curve():
    return rc.maintenance.renewal_function(rc.Weibull(scale=1, shape=2), TIMES, threads=1)


def least_cost_by_scipy(scale, shape, ratio):
    """No more terms than matter, and a bracket close around the square-root rule."""
    mean, end = scale * math.gamma(1 + 1 / shape), scale * 37 ** (1 / shape)

    def cost(period):
        return (ratio + period) * np.exp(
            -((np.arange(0, end, period) / scale) ** shape)
        ).sum() - mean

    guess = math.sqrt(2 * ratio * mean)
    options = {"xatol": 1e-6 * guess}
    bounds = (guess / 2, 2 * guess)
    return optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options=options).fun


def test_best_period(race):
    ours, some = best_periods().cost, slice(300)

    def rival():
        costs = list(map(least_cost_by_scipy, SCALES[some], SHAPES[some], RATIOS[some]))
        np.testing.assert_allclose(costs, ours[some], rtol=1e-9)
        return len(costs)

    race("a best period", "NumPy and SciPy", repeated(best_periods, COUNT, 1), rival, 20)


def test_age_replacement_against_repyability(race):
    import repyability
    import surpyval

    ours = best_ages().interval

    def rival():
        for i in range(3):
            unit = repyability.NonRepairable(surpyval.Weibull.from_params([SCALES[i], SHAPES[i]]))
            unit.set_costs_planned_and_unplanned(1, RATIOS[i])
            assert unit.find_optimal_replacement() == pytest.approx(ours[i], rel=1e-5)
        return 3

    race("a best age", "RePyability", repeated(best_ages, COUNT, 10), rival, 2000)


@pytest.mark.filterwarnings("ignore")
def test_age_replacement_against_relife(race):
    """Its arrays cannot vary the shape, and a few of its answers are wrong."""
    from relife.lifetime_models import ParametricProportionalHazard, Weibull
    from relife.policies import AgeReplacementPolicy

    ours = best_ages(2.5).interval

    def rival():
        model = ParametricProportionalHazard(Weibull(2.5, 1e-3), coefficients=(1.0,))
        policy = AgeReplacementPolicy(model.freeze(2.5 * np.log(1000 / SCALES)))
        ages = np.ravel(policy.compute_optimal_ar(cf=RATIOS, cp=1))
        assert np.isclose(ages, ours, rtol=1e-4).mean() > 0.99
        return COUNT

    race("a best age, shape 2.5", "relife", repeated(lambda: best_ages(2.5), COUNT, 10), rival, 10)


def curve_by_relife():
    from relife.lifetime_models import Weibull
    from relife.stochastic_processes import RenewalProcess

    return np.ravel(RenewalProcess(Weibull(2, 1)).renewal_function(10, 1000)[1])


def curve_by_repyability():
    import repyability
    import surpyval

    unit = {"reliability": surpyval.Weibull.from_params([1, 2]), "repairability": "instant"}
    return repyability.RepairableRBD([("s", "a"), ("a", "t")], {"a": unit}).expected_failures(TIMES)


@pytest.mark.parametrize(
    ("peer", "curve", "error"),
    [("relife", curve_by_relife, 1e-5), ("RePyability", curve_by_repyability, 1e-6)],
)
def test_renewal_function(race, peer, curve, error):
    ours = renewal_curve()
    assert ours[-1] == pytest.approx(10 / special.gamma(1.5) + 2 / math.pi - 1, abs=1e-10)
    np.testing.assert_allclose(curve(), ours, atol=error)
    race(
        "a renewal function",
        peer,
        repeated(renewal_curve, 1, 20),
        repeated(curve, 1, 3),
        5,
    )
