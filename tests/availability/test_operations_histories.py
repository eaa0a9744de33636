"""Crews, spares, standby, plans and shocks follow the stated rules, history by history."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import plain_simulator
import relicore as rc
from random_plants import (
    TIMES,
    Smooth,
    Whole,
    assert_same_histories,
    clockwork,
    numbers,
    random_plant,
)
from relicore.availability import Inspection, Maintenance, Spares, Standby, event_log, simulate
from relicore.availability._monte_carlo import engines


@pytest.mark.parametrize("kind", [Smooth, Whole])
@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_random_plants_match_the_plain_simulator(seed, suspend, kind, monkeypatch):
    system = random_plant(seed, kind, suspend)
    plain = plain_simulator.simulate(system, TIMES, 8, seed)
    for instructions in engines.lanes.instruction_sets():
        monkeypatch.setenv("RELICORE_VECTOR", instructions)
        assert_same_histories(simulate(system, TIMES, histories=8, seed=seed), plain)


@pytest.mark.parametrize("rows_each", [0, 8])
@pytest.mark.parametrize("seed", range(100, 130))
def test_a_history_goes_on_alike_when_the_lanes_stop_drawing(seed, rows_each, monkeypatch):
    system = random_plant(seed, Smooth, seed % 2 == 0)
    ahead = simulate(system, 60, histories=70, seed=seed)
    monkeypatch.setattr(engines, "MAX_ROWS_AHEAD", rows_each * len(system.components))
    alone = simulate(system, 60, histories=70, seed=seed)
    assert alone.component_failures == ahead.component_failures
    assert_allclose(numbers(alone.component_downtime), numbers(ahead.component_downtime), rtol=1e-9)


@pytest.mark.parametrize(("dormancy", "suspend"), [(0, False), (0.4, False), (0.4, True)])
def test_calendar_ageing_on_standby(dormancy, suspend):
    part = rc.Component(
        life=rc.Weibull(scale=4, shape=3),
        repair=rc.Uniform(low=1, high=3),
        q=0.3,
        ageing="calendar",
        maintenance=Maintenance(age=4.3, duration=0.4, q=0.2),
    )
    group = Standby(["a", "b"], dormancy_factor=dormancy, switch_back=True)
    parts = {"a": part, "b": part._with(age=1)}
    system = rc.RepairableSystem(rc.parallel("a", "b"), parts, suspend, standby={"pair": group})
    result = simulate(system, TIMES, histories=50_000, seed=1)
    plain = plain_simulator.simulate(system, TIMES, 1000, 2)
    for name in ("downtime", "component_failures", "component_maintenances"):
        error = np.array(numbers(result.standard_errors[name])) * np.sqrt(1 + 50_000 / 1000)
        gap = numbers(getattr(result, name)) - getattr(plain, name).mean(axis=0)
        assert np.all(abs(gap) <= 4 * error)


@pytest.mark.parametrize("kind", [Smooth, Whole])
@pytest.mark.parametrize("seed", range(200, 230))
def test_the_log_is_of_the_history_that_is_simulated(seed, kind):
    system = random_plant(seed, kind, seed % 2 == 0, calendar_anywhere=True)
    log = event_log(system, 12, seed=seed, history=45)
    result = simulate(system, 12, histories=1, seed=seed, first_history=45)
    times = [event.time for event in log]
    assert times == sorted(times)
    seen = Counter((event.event, event.name) for event in log)
    for name in system.components:
        failures = ("failure", "failure to start", "common cause failure")
        assert sum(seen[kind, name] for kind in failures) == result.component_failures[name]
        assert seen["inspection", name] == result.component_inspections[name]
        assert seen["maintenance begun", name] == result.component_maintenances[name]
    changes = ("system failure", "planned stop", "down for maintenance", "system up")
    spent = Counter()
    for change, end in zip(
        (e for e in log if e.event in changes), [*times_of(log, *changes), 12][1:], strict=True
    ):
        spent[change.event] += end - change.time
    planned = spent["planned stop"] + spent["down for maintenance"]
    assert planned == pytest.approx(result.planned_downtime, abs=1e-9)
    assert planned + spent["system failure"] == pytest.approx(result.downtime, abs=1e-9)
    assert len(times_of(log, "system failure")) == result.expected_failures


def times_of(log, *kinds, name=None):
    return [e.time for e in log if e.event in kinds and name in (None, e.name)]


def log_of(structure, components, horizon, suspend=False, **options):
    return event_log(
        rc.RepairableSystem(structure, components, suspend, **options), horizon, seed=0
    )


def test_a_crew_goes_by_priority_and_then_by_arrival_and_finishes_what_it_began():
    lives = {"a": (1, 0), "b": (2, 0), "c": (3, 0), "d": (4, 1), "e": (2, 0)}
    parts = {name: clockwork(life, 10, priority=rank) for name, (life, rank) in lives.items()}
    log = log_of(rc.series(*"abcde"), parts, 45, crews=1)
    begun = [(e.name, e.time) for e in log if e.event == "repair begun"]
    # d fails again at 25, just after b's repair has begun.
    assert begun == [("a", 1), ("d", 11), ("b", 21), ("d", 31), ("e", 41)]


def test_those_that_fail_together_are_taken_by_priority():
    parts = {"a": clockwork(5, 1), "b": clockwork(5, 2, priority=1)}
    log = log_of(rc.parallel("a", "b"), parts, 9, crews=1)
    assert [(e.name, e.time) for e in log if e.event == "repair done"] == [("b", 7), ("a", 8)]


def test_a_delay_and_then_a_spare_come_before_the_repair():
    # It fails at 2, 6 and 16. Orders go out at 3, 7 and 17, and arrive 10 later.
    spares = {"kit": Spares(["a"], stock=1, lead_time=10)}
    system = rc.RepairableSystem("a", {"a": clockwork(2, 1, logistic_delay=1)}, spares=spares)
    assert times_of(event_log(system, 19), "repair begun") == [3, 13, 17]
    result = simulate(system, 19, histories=2)
    assert dict(result.component_downtime_by_state["a"]) == {
        **dict.fromkeys(["hidden", "crew", "maintenance"], 0),
        "delay": 3,
        "spare": 6,
        "repair": 3,
    }
    assert result.interval("downtime") == (12, 12)


@pytest.mark.parametrize(
    ("options", "failures"),
    [
        ({}, [("a", 8), ("b", 12), ("a", 20)]),
        ({"dormancy_factor": 0.25}, [("a", 8), ("b", 10), ("a", 17.75)]),
        ({"switch_back": True}, [("a", 8), ("a", 17)]),
        ({"switch_failure_probability": 1}, [("a", 8), ("b", 8), ("a", 17), ("b", 17)]),
    ],
)
def test_standby(options, failures):
    parts = {"a": clockwork(8, 1), "b": clockwork(4, 1)}
    log = log_of(rc.parallel("a", "b"), parts, 20, standby={"pair": Standby(["a", "b"], **options)})
    found = [(e.name, e.time) for e in log if e.event.startswith("failure")]
    assert found[: len(failures)] == failures
    assert bool(times_of(log, "system failure")) == ("switch_failure_probability" in options)


def test_a_train_stops_and_starts_as_one():
    parts = {"pump": clockwork(10, 1), "valve": clockwork(3, 1), "backup": clockwork(5, 1)}
    structure = rc.parallel(rc.series("pump", "valve"), "backup")
    log = log_of(structure, parts, 40, standby={"g": Standby([["pump", "valve"], "backup"])})
    # The pump runs only over [0, 3), [8, 11), [16, 19) and from 24.
    assert times_of(log, "failure", name="pump") == [25]
    assert not times_of(log, "system failure")


def test_a_demand_finds_a_hidden_failure_of_the_standby():
    parts = {"a": clockwork(8, 3), "b": clockwork(2, 1, inspection=Inspection(period=100))}
    group = Standby(["a", "b"], dormancy_factor=0.5)
    log = log_of(rc.parallel("a", "b"), parts, 10, standby={"pair": group})
    assert times_of(log, "failure", name="b") == [4]
    assert times_of(log, "failure found") == times_of(log, "system failure") == [8]
    assert times_of(log, "system up") == [9]


@pytest.mark.parametrize(
    ("plan", "inspections", "found"),
    [
        ({"period": 3}, [3, 6, 9, 12, 15], [6, 15]),
        ({"period": 3, "first": 2}, [2, 5, 8, 11, 14], [5, 14]),
        ({"schedule": [1, 4]}, [1, 4, 7, 10, 13, 16], [7, 16]),
        ({"schedule": [4], "then_every": 1}, [4, 5, 11, 12], [5, 12]),
    ],
)
def test_inspections(plan, inspections, found):
    log = log_of("a", {"a": clockwork(5, 2, inspection=Inspection(**plan))}, 16)
    assert times_of(log, "inspection") == inspections
    assert times_of(log, "failure found") == found


@pytest.mark.parametrize(
    ("part", "plan", "begun", "failures"),
    [
        # A failure at the planned time counts once, as a failure.
        (clockwork(4, 0), {"age": 4}, [], [4, 8, 12]),
        (clockwork(4, 0), {"period": 4}, [], [4, 8, 12]),
        (clockwork(3, 0), {"period": 5}, [5, 10], [3, 8]),
        # A starting age counts, and the age clock stops during the work.
        (clockwork(9, 0, age=3), {"age": 4, "duration": 1}, [1, 6, 11], []),
        # Each leaves half the age: 2, then 3, so the life of 6.5 ends before the third.
        (clockwork(6.5, 1), {"age": 4, "q": 0.5}, [4, 8], [11.5]),
        # One that falls due in a repair waits for it, unless the repair leaves nothing to do.
        (clockwork(4, 2, q=0.5), {"period": 5}, [6, 12], [4, 10]),
        (clockwork(4, 2), {"period": 5}, [], [4, 10]),
        # It finds a hidden failure.
        (clockwork(3, 1, inspection=Inspection(period=np.inf)), {"age": 5}, [], [3, 9]),
    ],
)
def test_maintenance(part, plan, begun, failures):
    log = log_of("a", {"a": part._with(maintenance=Maintenance(**plan))}, 12)
    assert times_of(log, "maintenance begun") == times_of(log, "planned stop") == begun
    assert times_of(log, "failure") == times_of(log, "system failure") == failures


def test_a_component_runs_on_while_its_maintenance_waits_for_the_crew():
    parts = {"a": clockwork(2, 5), "b": clockwork(100, 1, maintenance=Maintenance(period=3))}
    log = log_of(rc.parallel("a", "b"), parts, 8, crews=1)
    assert [(e.time, e.age) for e in log if e.event == "maintenance begun"] == [(7, 7)]


@pytest.mark.parametrize(("suspend", "begun"), [(False, [5, 10]), (True, [7, 14])])
def test_one_parts_repair_never_resets_the_clock_of_another(suspend, begun):
    parts = {"a": clockwork(2.25, 1), "b": clockwork(100, 1, maintenance=Maintenance(age=5))}
    log = log_of(rc.series("a", "b"), parts, 14, suspend)
    assert times_of(log, "maintenance begun") == begun


def test_costs_worked_out_by_hand():
    # a fails at 5, is found at 6 and is back at 8; b is maintained over [9, 10).
    a = clockwork(5, 2, inspection=Inspection(period=3, cost=0.1), repair_cost=50, downtime_cost=2)
    b = clockwork(100, 1, maintenance=Maintenance(period=9, duration=1, cost=30))
    system = rc.RepairableSystem(rc.series("a", "b"), {"a": a, "b": b}, downtime_cost=1000)
    result = simulate(system, [9.5, 12], histories=3)
    expected = [[50, 0.4, 0, 3006], [0, 0, 30, 1000]]
    assert_allclose(numbers(result.component_cost_by_cause), expected, rtol=1e-15)
    assert list(result.cost_by_cause) == ["repair", "inspection", "maintenance", "downtime"]
    assert result.cost == pytest.approx(4086.4, rel=1e-15)
    assert result.cost_rate == result.cost / 12
    assert (result.expected_failures, result.planned_stops, result.planned_downtime) == (1, 1, 1)
    assert list(result.availability) == [0, 1]
    assert result.standard_errors["cost"] == 0
