"""Examples of Morais (2014), chapter 6, and others like them, against values to 12 digits."""

import numpy as np
import pytest

import relicore as rc
from published_lives import MORAIS, close
from relicore import maintenance
from relicore._validation.morais_2014 import life_in_cycles

ERLANG = rc.Gamma(shape=2, scale=100)
RAYLEIGH = rc.Weibull(scale=1, shape=2)
WEIBULL = rc.Weibull(scale=1000, shape=2.5)


def test_shocks():
    life = maintenance.shock_life(rate=0.5, survival=[1, 0.9, 0.6, 0.2, 0])
    assert life.sf(4) == close(0.57743054181)
    assert life.mean() == close(2.7 / 0.5)


@pytest.mark.parametrize("life", [ERLANG, rc.Mixture(lives=[ERLANG], weights=[1])])
def test_law_of_the_count(life):
    count = maintenance.failure_count(life, 1000)
    assert count.at_least[[3, 5, 8]] == close([0.932914037121, 0.542070285528, 0.048740403304])
    assert (count.mean, count.variance) == close((4.75000000052, 2.56249998969))
    assert maintenance.variance_bounds(life, 1000, ageing="NBU").upper == close(4.75000000052)


@pytest.mark.parametrize(
    ("life", "t", "exact"),
    [
        (ERLANG, 1000, 4.75000000052),
        (ERLANG, 150, 0.512446767092),
        (RAYLEIGH, 1, 0.753691277537),
        (RAYLEIGH, 10, 10.920411443322882),
        (rc.Weibull(scale=1, shape=0.5), 2, 2.04761359482),
        (rc.Gamma(shape=0.5, scale=1), 2, 4.49423127329),
    ],
)
def test_renewal_function(life, t, exact):
    assert maintenance.renewal_function(life, t) == close(exact)


def test_bounds_on_the_count():
    assert maintenance.count_bounds(200, 150, 2, ageing="IHR").upper == close(0.173358532703)
    found = maintenance.count_bounds(RAYLEIGH, 1.5, [1, 2, 3], ageing="IHR")
    assert found.lower == close([0.894600775438, 0.310113506864, 0.0405054397448])
    assert found.upper == close([0.894600775438, 0.657452520174, 0.390660733002])


def test_bounds_on_the_renewal_function():
    found = maintenance.renewal_bounds(200, 1000, ageing="NBUE")
    assert (found.lower, found.upper, found.assumes) == (4, 5, "NBUE")
    found = maintenance.renewal_bounds(ERLANG, 150, ageing="IFR")
    assert (found.lower, found.upper) == close((0.230471959365, 0.544083445987))


def test_spares_for_wear_in_each_cycle():
    case = MORAIS["spares"]
    life, exact = life_in_cycles(case), case["exact"]
    stock = maintenance.spares(exact["poisson_mean"], stock=exact["spares"])
    assert stock.assurance == close(exact["assurance"])
    # The count is in fact binomial, with a trial for each cycle of each position.
    count = maintenance.failure_count(life, 200, positions=8)
    fails = -np.expm1(-0.002)
    assert (count.mean, count.variance) == close((800 * fails, 800 * fails * (1 - fails)))
    assert maintenance.spares(count, assurance=0.95).spares == 4


def test_a_kit_of_several_types():
    demands = [3, 10, 1.5]
    kit, alone = (f(demands, assurance=0.95) for f in (maintenance.spares_kit, maintenance.spares))
    assert (kit.spares.tolist(), kit.assurance) == ([7, 16, 5], close(0.957091931209))
    assert (alone.spares.tolist(), alone.assurance.prod()) == ([6, 15, 4], close(0.902305857146))


def test_spares_for_an_expected_shortage():
    stock = maintenance.spares(1000 / 200, shortage=0.1)
    assert (stock.spares, stock.expected_shortage) == (9, close(0.0540156578534))


@pytest.mark.parametrize(
    ("policy", "times", "failed"),
    [
        ("age", [1.5, 2.7, 4.7, 6.7], [True, True, False, False]),
        ("block", [1.5, 2, 4, 6, 7.8, 8], [True, False, False, False, True, False]),
    ],
)
def test_timelines(policy, times, failed):
    lives = [1.5, 1.2, 2.1, 4.5, 1.8, 2.4]
    found = maintenance.timeline(lives, policy=policy, interval=2, horizon=8)
    assert (found.times.tolist(), found.failed.tolist()) == (close(times), failed)


def test_the_time_to_a_failure_in_service():
    life = maintenance.maintained_life(RAYLEIGH, 0.5)
    assert life.sf(1.7) == close(0.453844795282)


def test_a_random_planned_age():
    found = maintenance.random_age_replacement(
        RAYLEIGH, rc.Exponential(rate=1), preventive_cost=1, failure_cost=5
    )
    assert (found.mean_cycle, found.failure_share) == close((0.545641360765, 0.454358639235))
    assert found.failure_frequency == close(0.832705641299)
    assert found.cost_rate == close((1 + 4 * 0.454358639235) / 0.545641360765)


@pytest.mark.parametrize(
    ("policy", "life", "costs", "interval", "cost_rate"),
    [
        (maintenance.age_replacement, WEIBULL, (1, 5), 493.046957597, 0.00346204273879),
        (maintenance.age_replacement, ERLANG, (1, 10), 68.012993376, 0.0364327144041),
        (maintenance.age_replacement, ERLANG, (6, 10), np.inf, 0.05),
        (maintenance.block_replacement, WEIBULL, (1, 5), 478.413074678, 0.00364352365252),
        (maintenance.block_replacement, ERLANG, (1, 10), 68.8210671031, 0.0373759760237),
        (maintenance.block_replacement, ERLANG, (6, 10), np.inf, 0.05),
    ],
)
def test_best_intervals(policy, life, costs, interval, cost_rate):
    found = policy(life, preventive_cost=costs[0], failure_cost=costs[1])
    assert (found.interval, found.cost_rate) == close((interval, cost_rate))
