"""Maintenance that is due gets done, and acts on the age that its model says."""

import numpy as np
import pytest

import relicore as rc
from random_plants import clockwork
from relicore.availability import Maintenance, event_log, simulate


def times_of(system, event, name, horizon=1000):
    log = event_log(system, horizon, seed=1)
    return [e.time for e in log if (e.event, e.name) == (event, name)]


def test_maintenance_follows_a_repair_that_leaves_the_component_worn_out():
    liner = clockwork(95, 20, q=1, maintenance=Maintenance(period=100, duration=7))
    system = rc.RepairableSystem("liner", {"liner": liner})
    assert times_of(system, "maintenance begun", "liner")[:3] == [115, 200, 300]
    assert times_of(system, "failure", "liner") == [95]
    assert simulate(system, 1000).downtime == 27 + 8 * 7


@pytest.mark.parametrize("plan", [{"period": 100}, {"age": 95}])
def test_worn_out_components_that_share_a_crew_are_both_maintained(plan):
    liner = clockwork(95, 20, q=1, maintenance=Maintenance(duration=7, **plan))
    system = rc.RepairableSystem(rc.parallel("a", "b"), {"a": liner, "b": liner}, crews=1)
    assert [times_of(system, "maintenance begun", name)[0] for name in "ab"] == [115, 142]


@pytest.mark.parametrize("priority", [0, 5])
@pytest.mark.parametrize("plan", [{"period": 100}, {"age": 100}, {"period": np.inf, "first": 100}])
def test_maintenance_does_not_wait_for_ever_behind_repairs(plan, priority):
    """The crew always has a repair of a or b waiting."""
    parts = dict.fromkeys("ab", clockwork(1, 10, priority=priority))
    parts["c"] = clockwork(1e6, 1, maintenance=Maintenance(duration=5, **plan))
    system = rc.RepairableSystem(rc.parallel(*"abc"), parts, crews=1)
    assert times_of(system, "maintenance overdue", "c")[0] == 200
    # The repair that was waiting at time 200 goes first.
    assert times_of(system, "maintenance begun", "c")[0] == 211


@pytest.mark.parametrize("plan", [{"period": 300}, {"age": 20}])
def test_components_that_fail_soon_after_each_repair_are_maintained(plan):
    life = rc.Weibull(scale=20, shape=6)
    part = rc.Component(life=life, repair=rc.Fixed(value=40), q=1, maintenance=Maintenance(**plan))
    system = rc.RepairableSystem(rc.parallel(*"abc"), dict.fromkeys("abc", part), crews=1)
    result = simulate(system, 9000, histories=200, seed=1)
    assert min(result.component_maintenances.values()) > 9


def expected_failures(life, q, period, periods, age=0):
    """Malik's model under minimal repair: each period starts q periods older than the last."""
    starts = age + q * period * np.arange(periods)
    return np.sum(life.cumulative_hazard(starts + period) - life.cumulative_hazard(starts))


def maintained(since, age=0):
    plan = Maintenance(period=4380, q=0.4, kijima=1, since=since)
    life, instant = rc.Weibull(scale=8000, shape=2.2), rc.Fixed(value=0)
    part = rc.Component(life=life, repair=instant, q=1, age=age, maintenance=plan)
    return life, simulate(rc.RepairableSystem("a", {"a": part}), 87_600, histories=4000, seed=1)


@pytest.mark.parametrize("age", [0, 5000])
def test_proportional_age_reduction(age):
    life, result = maintained("maintenance", age)
    exact = expected_failures(life, 0.4, 4380, 20, age)
    assert age or exact == pytest.approx(69.88, abs=0.005)
    assert abs(result.expected_failures - exact) < 4 * result.standard_errors["expected_failures"]


def test_by_default_kijimas_first_model_acts_on_the_age_since_the_last_repair():
    assert maintained(None)[1] == maintained("repair")[1]
    # It fails at age 6. The maintenance at 10 halves the 4 gained since that repair, or all 10.
    life = rc.Discrete(values=[6, 1e6], probabilities=[1 - 1e-12, 1e-12])
    for since, age in (("repair", 8), ("maintenance", 5)):
        plan = Maintenance(period=10, q=0.5, kijima=1, since=since)
        part = rc.Component(life=life, repair=rc.Fixed(value=0), q=1, maintenance=plan)
        log = event_log(rc.RepairableSystem("a", {"a": part}), 10, seed=1)
        assert [e.age for e in log if e.event == "maintenance done"] == [age]


def test_since_is_checked():
    with pytest.raises(rc.ModelError, match="give kijima = 1 as well"):
        Maintenance(period=1, since="maintenance")
    with pytest.raises(rc.ModelError, match="since"):
        Maintenance(period=1, kijima=1, since="failure")
