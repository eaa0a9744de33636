"""Replacement policies against dense scans of their cost, closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from random_lives import random_life
from relicore import maintenance
from relicore.maintenance import age_replacement, block_replacement, minimal_repair

each_policy = pytest.mark.parametrize(
    "policy", [age_replacement, block_replacement, minimal_repair]
)
WEIBULL = rc.Weibull(scale=1, shape=2.5)


def scanned_rates(policy, life, ratio, discount, intervals):
    """A cycle's discounted cost over its discounted length, by Gauss panels."""
    failures, going = {
        age_replacement: (life.cdf, life.sf),
        block_replacement: (lambda t: maintenance.renewal_function(life, t), np.ones_like),
        minimal_repair: (life.cumulative_hazard, np.ones_like),
    }[policy]
    graded = np.geomspace(1e-14, 0.5, 50)  # a life may be singular at either end
    ends = [*(graded * intervals[0]), *((1 - graded) * intervals[-1])]
    edges = np.unique([0, *ends, *intervals, *np.minimum(life._corners(0), intervals[-1])])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    halves = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + halves * (nodes + 1)

    def integral(function):
        panels = (function(t) * np.exp(-discount * t) * halves * weights).sum(axis=1)
        return np.cumsum(panels)[np.searchsorted(edges, intervals) - 1]

    final = np.exp(-discount * intervals) * (ratio * going(intervals) + failures(intervals))
    return (final + discount * integral(failures)) / integral(going)


@each_policy
@pytest.mark.parametrize("seed", range(30))
def test_no_point_of_a_dense_scan_is_cheaper(policy, seed):
    life, rng = random_life(seed), np.random.default_rng([seed, 2])
    ratio, discount = math.exp(rng.uniform(-5, 0)), seed % 2 * rng.uniform(0.01, 1)
    costs = {"preventive_cost": ratio, "failure_cost": 1, "discount_rate": discount}
    intervals = np.geomspace(1e-3, life.isf(1e-9), 2000)
    scanned = scanned_rates(policy, life, ratio, discount, intervals)
    # At the very end of a bounded life, rounding the time moves H by more than this.
    given = policy(life, **costs, interval=intervals[:-1])
    np.testing.assert_allclose(given.cost_rate, scanned[:-1], rtol=1e-8)
    best = policy(life, **costs)
    assert best.cost_rate <= min(scanned.min(), best.unplanned_cost_rate) * (1 + 1e-9)
    again = policy(life, **costs, interval=best.interval)
    assert again.cost_rate == pytest.approx(best.cost_rate, rel=1e-12)


@each_policy
@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_time_does_not_matter(policy, seed, unit):
    plain, scaled = (
        policy(random_life(seed, u), preventive_cost=1, failure_cost=12) for u in (1, unit)
    )
    assert scaled.interval / unit == pytest.approx(plain.interval, rel=1e-6)
    assert scaled.cost_rate * unit == pytest.approx(plain.cost_rate, rel=1e-8)


@pytest.mark.parametrize("policy", [age_replacement, minimal_repair])
def test_the_weibull_formulas_agree_with_the_general_method(policy):
    rng = np.random.default_rng(1)
    life = rc.Weibull(scale=rng.uniform(500, 2000, 300), shape=rng.uniform(1.2, 12, 300))
    costs = {"preventive_cost": 1, "failure_cost": 1.2 * 10 ** rng.uniform(0, 4, 300)}
    quick, general = policy(life, **costs), policy(rc.series("a").lifetime({"a": life}), **costs)
    np.testing.assert_allclose(quick.interval, general.interval, rtol=1e-8)
    np.testing.assert_allclose(quick.cost_rate, general.cost_rate, rtol=1e-11)


@pytest.mark.parametrize("policy", [age_replacement, block_replacement])
@pytest.mark.parametrize(
    ("life", "failure_cost"),
    [
        (rc.Exponential(rate=2), 100),
        (rc.Weibull(scale=3, shape=0.8), 100),
        (rc.Gamma(shape=2, scale=1), 1.9),
        (rc.Lognormal(mu=0, sigma=1.5), 10),
        (WEIBULL, 1),
    ],
)
def test_running_to_failure_is_an_infinite_interval(policy, life, failure_cost):
    best = policy(life, preventive_cost=1, failure_cost=failure_cost)
    assert best.interval == math.inf
    assert best.cost_rate == pytest.approx(failure_cost / life.mean(), rel=1e-11)


@pytest.mark.parametrize(
    ("life", "hazard"),
    [
        (rc.Gamma(shape=0.4, scale=0.37), 1 / 0.37),
        (rc.from_scipy(stats.gamma(0.4, scale=0.37)), 1 / 0.37),
        (rc.from_scipy(stats.expon(scale=7e4)), 1 / 7e4),
        (rc.Lognormal(mu=0, sigma=0.5), 0),
    ],
)
def test_minimal_repair_for_ever_costs_the_final_hazard(life, hazard):
    best = minimal_repair(life, preventive_cost=3, failure_cost=1)
    assert (best.interval, best.cost_rate) == (math.inf, pytest.approx(hazard, rel=1e-8))


@pytest.mark.parametrize(("shape", "interval"), [(2.5, 50), (0.5, 8), (4, 130)])
def test_a_hazard_that_swings_for_ever_costs_its_average(shape, interval):
    life = rc.maintenance.maintained_life(rc.Weibull(scale=90, shape=shape), interval)
    found = minimal_repair(life, preventive_cost=1, failure_cost=5, interval=np.inf)
    average = (interval / 90) ** shape / interval
    assert found.cost_rate == pytest.approx(5 * average, rel=1e-5)
    assert found.cost_rate == pytest.approx(5 * average, rel=found.relative_error)


def test_minimal_repair_needs_a_hazard():
    with pytest.raises(rc.LimitError, match="one exact age"):
        minimal_repair(rc.Fixed(value=1), preventive_cost=3, failure_cost=1)


def test_a_life_with_a_jump_is_replaced_just_before_it():
    best = age_replacement(rc.Fixed(value=4), preventive_cost=1, failure_cost=5)
    assert (best.interval, best.cost_rate) == pytest.approx((4, 0.25), rel=1e-12)
    assert best.interval < 4


def test_discounting_against_simulated_present_values():
    lives, age, rate = WEIBULL.rvs((20_000, 80), rng=1), 0.6, 0.5
    times = np.minimum(lives, age).cumsum(axis=1)
    values = (np.where(lives <= age, 5, 1) * np.exp(-rate * times)).sum(axis=1)
    costs = {"preventive_cost": 1, "failure_cost": 5, "discount_rate": rate}
    exact = age_replacement(WEIBULL, **costs, interval=age).cost_rate
    assert abs(values.mean() - exact / rate) < 4 * values.std() / math.sqrt(values.size)
    fixed = maintenance.random_age_replacement(WEIBULL, rc.Fixed(value=age), **costs)
    assert fixed.cost_rate == pytest.approx(exact, rel=1e-11)


@each_policy
def test_a_sweep_equals_its_members_on_any_number_of_threads(policy):
    shapes, costs = np.linspace(0.8, 6, 9), np.array([[2], [5], [40]])
    sweep = policy(
        rc.Gamma(shape=shapes, scale=1), preventive_cost=1, failure_cost=costs, threads=5
    )
    for row, column in np.ndindex(3, 9):
        life = rc.Gamma(shape=shapes[column], scale=1)
        alone = policy(life, preventive_cost=1, failure_cost=costs[row, 0])
        assert alone.interval == sweep.interval[row, column]
        assert alone.cost_rate == sweep.cost_rate[row, column]


@each_policy
@pytest.mark.parametrize("bad", [0, -1, math.nan])
@pytest.mark.parametrize("field", ["preventive_cost", "failure_cost", "interval"])
def test_bad_numbers(policy, field, bad):
    with pytest.raises(rc.ModelError, match=f"^{field} must be"):
        policy(WEIBULL, **{"preventive_cost": 1, "failure_cost": 5, field: bad})


@each_policy
def test_an_infinite_mean_is_refused(policy):
    with pytest.raises(rc.ModelError, match="must have a finite mean"):
        policy(rc.Hjorth(delta=0, theta=1, beta=1), preventive_cost=1, failure_cost=5)
