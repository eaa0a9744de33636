"""Past the end of its table, an analysis is refused unless the table's end does not matter."""

import math

import numpy as np
import pytest

import relicore as rc
from relicore.availability import Maintenance, simulate, solve

GOMPERTZ = rc.from_hazard(lambda t: 1e-4 * np.exp(t / 10))  # tabulated to an age of about 225
WEAR = rc.Normal(mean=1000, sd=10)
PAIR = rc.ColdStandby(lives=[WEAR, WEAR])  # tabulated to about 2,490
EXACT_PAIR = rc.Normal(mean=2000, sd=math.sqrt(200))
STEADY = rc.Exponential(rate=0.01)


def alone(life, **options):
    unit = rc.Component(life=life, repair=rc.Exponential(rate=1), q=1, **options)
    return rc.RepairableSystem(rc.series("a"), {"a": unit})


@pytest.mark.parametrize("method", ["hazard", "cumulative_hazard"])
def test_a_hazard_that_departs_from_its_function_is_refused(method):
    with pytest.raises(rc.LimitError, match="not known at age 300"):
        getattr(GOMPERTZ, method)([1, 300])
    assert (GOMPERTZ.sf(300), GOMPERTZ.cdf(300)) == (0, 1)
    assert GOMPERTZ.cumulative_hazard(math.inf) == math.inf


@pytest.mark.parametrize(
    ("life", "age"),
    [
        (GOMPERTZ, 300),
        (PAIR, 3000),
        (rc.Used(life=GOMPERTZ, age=200), 100),
        (rc.Mixture(lives=[GOMPERTZ, PAIR], weights=[0.5, 0.5]), 3000),
        (rc.series("a", "b").lifetime({"a": GOMPERTZ, "b": STEADY}), 300),
        (rc.maintenance.maintained_life(GOMPERTZ, 400), 300),
    ],
)
def test_an_analysis_refuses_an_extrapolated_hazard(life, age):
    with pytest.raises(rc.LimitError, match=f"not known at age {age}"):
        rc.maintenance.expected_failures(life, age, policy="minimal-repair", interval=age)


def test_the_hazard_is_given_up_to_the_end_of_the_table():
    end = GOMPERTZ.known_until
    assert GOMPERTZ.cumulative_hazard(end) == pytest.approx(1e-3 * math.expm1(end / 10), rel=1e-9)
    assert PAIR.hazard(2480) == pytest.approx(EXACT_PAIR.hazard(2480), rel=1e-9)


def test_a_part_that_has_surely_failed_is_no_obstacle():
    for life in (
        rc.parallel("a", "b").lifetime({"a": GOMPERTZ, "b": STEADY}),
        rc.Mixture(lives=[GOMPERTZ, STEADY], weights=[0.5, 0.5]),
    ):
        assert life.hazard(1000) == pytest.approx(0.01, rel=1e-12)
    renewed = rc.maintenance.maintained_life(GOMPERTZ, 50)
    assert renewed.hazard(1010) == pytest.approx(1e-4 * math.e, rel=1e-9)


def test_sums_that_are_known_at_every_age_are_not_refused():
    delayed = rc.ColdStandby(lives=[rc.Fixed(value=5), STEADY])
    assert delayed.hazard(1e7) == pytest.approx(0.01, rel=1e-9)
    assert rc.ColdStandby(lives=[STEADY, STEADY]).hazard(1e7) == pytest.approx(0.01 * 1e5 / 100_001)
    bounded = rc.ColdStandby(lives=[rc.Uniform(low=0, high=1)] * 2)
    assert bounded.cumulative_hazard([1, 3]) == pytest.approx([math.log(2), math.inf])


def test_each_member_of_a_batch_has_its_own_end():
    rates = np.array([1, 0.001])
    lives = rc.ColdStandby(lives=[rc.Exponential(rate=rates), rc.Exponential(rate=2 * rates)])
    assert lives.hazard(100 / rates) == pytest.approx(rates, rel=1e-9)
    with pytest.raises(rc.LimitError, match="not known at age 1000"):
        rc.maintenance.minimal_repair(lives, preventive_cost=1, failure_cost=1, interval=1000)


def test_a_used_unit_must_not_outlive_the_table():
    left = rc.Used(life=PAIR, age=2400).mean()
    assert left == pytest.approx(rc.Used(life=EXACT_PAIR, age=2400).mean(), rel=1e-8)
    with pytest.raises(rc.LimitError, match="may outlive the table"):
        rc.Used(life=PAIR, age=3000)


def test_minimal_repair_is_not_followed_past_the_table():
    costs = {"preventive_cost": 1, "failure_cost": 1}
    with pytest.raises(rc.LimitError, match="not known at age 5000"):
        rc.maintenance.minimal_repair(PAIR, **costs, interval=5000)
    with pytest.raises(rc.LimitError, match="not known at age 5000"):
        rc.maintenance.expected_failures(PAIR, 6000, policy="minimal-repair", interval=5000)
    for analyse in (solve, simulate):
        with pytest.raises(rc.LimitError, match="could follow it only to"):
            analyse(alone(PAIR), 1e4)


def test_planned_renewal_keeps_a_unit_within_its_table():
    model = alone(PAIR, maintenance=Maintenance(age=1000, duration=0))
    assert simulate(model, 1e4, seed=1, histories=100).expected_failures == 0


def test_never_replacing_a_standby_costs_the_least_final_hazard():
    life = rc.ColdStandby(lives=[rc.Exponential(rate=[1, 4]), rc.Exponential(rate=2)])
    best = rc.maintenance.minimal_repair(life, preventive_cost=0.3, failure_cost=3)
    assert np.isfinite(best.interval).all()
    assert best.unplanned_cost_rate == pytest.approx([3, 6])
    wearing = rc.ColdStandby(lives=[rc.Weibull(scale=1, shape=2), STEADY, rc.Fixed(value=1)])
    never = rc.maintenance.minimal_repair(
        wearing, preventive_cost=1, failure_cost=3, interval=math.inf
    )
    assert (never.cost_rate, never.failure_frequency) == pytest.approx((0.03, 0.01))
    assert type(never.cost_rate) is float
