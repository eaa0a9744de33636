"""Downtime is planned or not, and is charged, by what causes it at each moment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import plain_simulator
import relicore as rc
from random_plants import (
    TIMES,
    assert_same_histories,
    clockwork,
    random_system,
    smooth_component,
    whole_number_component,
)
from relicore.availability import Maintenance, Standby, compare, event_log, simulate
from relicore.availability._monte_carlo import engines

SYSTEM_EVENTS = ("system failure", "planned stop", "down for maintenance", "system up")


def serviced(start, end):
    return clockwork(1e6, 1, maintenance=Maintenance(period=1e6, first=start, duration=end - start))


def broken(start, end):
    """It is down over this span, and does not fail again within the horizons here."""
    life = rc.Discrete(values=[1e6], probabilities=[1])
    return rc.Component(life=life, repair=rc.Fixed(value=end - start), age=1e6 - start)


def plant(structure, **options):
    parts = {name: options.pop(name) for name in structure.components}
    return rc.RepairableSystem(structure, parts, downtime_cost=1, **options)


def charges(result):
    return {name: own["downtime"] for name, own in result.component_cost_by_cause.items()}


def changes(system):
    return [e[:3] for e in event_log(system, 700) if e.event in SYSTEM_EVENTS]


def test_a_breakdown_that_starts_during_a_service_is_a_system_failure():
    system = plant(rc.series("a", "b"), a=serviced(100, 110), b=broken(105, 605))
    result = simulate(system, [104, 105, 700], histories=2)
    assert (result.planned_stops, result.planned_downtime) == (1, 5)
    assert (result.expected_failures, result.downtime) == (1, 505)
    assert list(result.reliability) == [1, 0, 0]
    assert result.failure_share == {"a": 0, "b": 1}
    assert charges(result) == {"a": 5, "b": 500}


@pytest.mark.parametrize(
    ("breakdown", "planned", "stops", "events"),
    [
        ((90, 150), 50, 1, [(90, "system failure", "b"), (150, "down for maintenance", "a")]),
        ((90, 200), 0, 0, [(90, "system failure", "b")]),
        (
            (120, 130),
            90,
            1,
            [
                (100, "planned stop", "a"),
                (120, "system failure", "b"),
                (130, "down for maintenance", "a"),
            ],
        ),
    ],
)
def test_a_service_that_outlasts_a_breakdown_is_planned(breakdown, planned, stops, events):
    system = plant(rc.series("a", "b"), a=serviced(100, 200), b=broken(*breakdown))
    result = simulate(system, 700, histories=2)
    assert (result.planned_downtime, result.planned_stops) == (planned, stops)
    assert result.expected_failures == 1
    assert charges(result) == {"a": planned, "b": breakdown[1] - breakdown[0]}
    assert changes(system) == [*events, (200, "system up", events[0][2])]


def test_work_that_ends_with_a_repair_makes_no_planned_stop_in_either_order():
    for structure in (rc.series("a", "b"), rc.series("b", "a")):
        result = simulate(plant(structure, a=serviced(100, 200), b=broken(90, 200)), 700)
        assert result.planned_stops == 0


@pytest.mark.parametrize("standby", [None, {"pair": Standby(["a", "b"], dormancy_factor=1)}])
@pytest.mark.parametrize("breakdown", [(90, 150), (120, 180)])
def test_losing_a_redundant_partner_during_a_service_is_planned(breakdown, standby):
    parts = {"a": serviced(100, 200), "b": broken(*breakdown)}
    result = simulate(plant(rc.parallel("a", "b"), standby=standby, **parts), 700, histories=2)
    overlap = breakdown[1] - max(breakdown[0], 100)
    assert (result.expected_failures, result.planned_downtime) == (0, overlap)
    assert charges(result) == {"a": overlap, "b": 0}


@pytest.mark.parametrize("crews", [None, 9])
@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        (rc.series(*"abc"), [10, 495, 0]),
        (rc.k_of_n(2, *"abc"), [0, 5, 190]),
        (rc.series(rc.parallel("a", "b"), "c"), [0, 5, 190]),
        (rc.parallel(rc.series("a", "c"), "b"), [0, 5, 190]),
    ],
)
def test_a_component_stops_paying_once_it_is_not_the_cause(structure, expected, crews):
    parts = {"a": broken(100, 110), "b": broken(105, 605), "c": broken(108, 300)}
    result = simulate(plant(structure, crews=crews, **parts), 700, histories=2)
    assert (result.engine == "event-loop") == bool(crews)
    assert charges(result) == dict(zip("abc", expected, strict=True))
    assert result.expected_failures == 1


@pytest.mark.parametrize("make", [smooth_component, whole_number_component])
@pytest.mark.parametrize("seed", range(60))
def test_the_lanes_charge_as_the_plain_simulator_does(seed, make):
    unpriced = random_system(seed, make, False)
    system = plant(unpriced.structure, **unpriced.components)
    result = simulate(system, TIMES, histories=12, seed=seed)
    assert_same_histories(result, plain_simulator.simulate(system, TIMES, 12, seed))
    assert sum(charges(result).values()) == pytest.approx(result.downtime, rel=1e-12)


@pytest.mark.parametrize("needed", [30, 27, 20])
def test_the_lanes_and_the_event_loop_charge_a_large_plant_alike(needed, monkeypatch):
    part = rc.Component(life=rc.Weibull(scale=10, shape=2), repair=rc.Exponential(rate=0.3))
    pairs = (rc.series(f"a{i}", rc.parallel(f"b{i}", "shared")) for i in range(30))
    structure = rc.k_of_n(needed, *pairs)
    system = plant(structure, **dict.fromkeys(structure.components, part))
    in_lanes = simulate(system, 300, histories=40, seed=1)
    monkeypatch.setattr(engines, "MAX_HELD_OUTAGES", 0)
    in_loop = simulate(system, 300, histories=40, seed=1)
    assert "event-loop" in in_loop.engine
    assert "event-loop" not in in_lanes.engine
    assert_allclose(list(charges(in_lanes).values()), list(charges(in_loop).values()), rtol=1e-9)


def test_planned_and_unplanned_time_against_their_closed_forms():
    """In series with a fixed service, a part is down in it as often as at any other time."""
    rate, mend, horizon = 0.02, 0.05, 10_000
    part = rc.Component(life=rc.Exponential(rate=rate), repair=rc.Exponential(rate=mend))
    service = clockwork(1e6, 1, maintenance=Maintenance(period=500, first=250, duration=100))
    result = simulate(plant(rc.series("a", "b"), a=service, b=part), horizon, seed=1)
    down = rate / (rate + mend)
    unplanned = down * (horizon - 1 / (rate + mend))
    for measure, exact in (
        ("planned_downtime", 2000 * (1 - down)),
        ("expected_failures", rate * (horizon - unplanned)),
    ):
        assert abs(getattr(result, measure) - exact) < 4 * result.standard_errors[measure]
    error = result.standard_errors["component_cost"]["b"]
    assert abs(charges(result)["b"] - unplanned) < 4 * error


def test_a_comparison_counts_the_failures_that_a_service_overlaps():
    parts = {"a": serviced(100, 110), "b": broken(105, 605)}
    first = plant(rc.series("a", "b"), **parts)
    second = plant(rc.series("a", "b"), a=parts["a"], b=clockwork(1e6, 1))
    difference = compare(first, second, 700, histories=4).differences
    assert np.array_equal([difference["expected_failures"], difference["cost"]], [-1, -495])
