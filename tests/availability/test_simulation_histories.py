"""The kernels follow the stated rules, history by history."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import plain_simulator
import relicore as rc
from random_plants import (
    TIMES,
    assert_same_histories,
    clockwork,
    numbers,
    random_system,
    smooth_component,
    whole_number_component,
)
from relicore.availability import simulate
from relicore.availability._monte_carlo import engines


@pytest.mark.parametrize("make_component", [smooth_component, whole_number_component])
@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_random_systems_match_the_plain_simulator(seed, suspend, make_component, monkeypatch):
    system = random_system(seed, make_component, suspend)
    plain = plain_simulator.simulate(system, TIMES, 37, seed)
    for instructions in engines.lanes.instruction_sets():
        monkeypatch.setenv("RELICORE_VECTOR", instructions)
        assert_same_histories(simulate(system, TIMES, histories=37, seed=seed), plain)


@pytest.mark.parametrize("make_component", [smooth_component, whole_number_component])
@pytest.mark.parametrize("seed", range(100, 160))
def test_the_event_loop_takes_over_with_the_same_histories(seed, make_component, monkeypatch):
    system = random_system(seed, make_component, False)
    in_lanes = simulate(system, TIMES, histories=500, seed=seed)
    monkeypatch.setattr(engines, "MAX_HELD_OUTAGES", -1)
    one_by_one = simulate(system, TIMES, histories=500, seed=seed)
    assert "event-loop" in one_by_one.engine
    assert_array_equal(in_lanes.unavailability, one_by_one.unavailability)
    assert in_lanes.failure_share == one_by_one.failure_share
    assert in_lanes.expected_failures == one_by_one.expected_failures
    assert in_lanes.downtime == pytest.approx(one_by_one.downtime, rel=1e-9)


@pytest.mark.parametrize("needed", [1, 2, 60, 119, 120])
def test_wide_gates_whose_inputs_fail_together(needed):
    part = rc.Component(
        life=rc.Discrete(values=[1, 2], probabilities=[0.99, 0.01]),
        repair=rc.Discrete(values=[1, 2], probabilities=[0.9, 0.1]),
    )
    names = [f"c{i}" for i in range(120)]
    system = rc.RepairableSystem(rc.k_of_n(needed, *names), dict.fromkeys(names, part))
    result = simulate(system, TIMES[:6], histories=5, seed=1)
    assert "event-loop" not in result.engine
    assert_same_histories(result, plain_simulator.simulate(system, TIMES[:6], 5, 1))


@pytest.mark.parametrize(("q", "kijima"), [(0, 2), (0.6, 2), (0.6, 1)])
def test_calendar_ageing_goes_on_during_a_suspension(q, kijima):
    life, repair = rc.Weibull(scale=4, shape=4), rc.Uniform(low=1, high=4)
    components = {
        name: rc.Component(life=life, repair=repair, q=q, kijima=kijima, ageing=ageing)
        for name, ageing in zip("abc", ["calendar", "calendar", "operating"], strict=True)
    }
    system = rc.RepairableSystem(rc.series("a", rc.parallel("b", "c")), components, True)
    result = simulate(system, TIMES, histories=100_000, seed=1)
    plain = plain_simulator.simulate(system, TIMES, 3000, 2)
    for name in ("unavailability", "downtime", "component_failures"):
        error = np.array(numbers(result.standard_errors[name])) * np.sqrt(1 + 100_000 / 3000)
        gap = numbers(getattr(result, name)) - getattr(plain, name).mean(axis=0)
        assert np.all(abs(gap) <= 4 * error)


@pytest.mark.parametrize(
    ("suspend", "outages"),
    [(False, [(3, 4), (5, 8), (11, 12)]), (True, [(3, 4), (6, 8), (9, 10)])],
)
def test_a_history_worked_out_by_hand(suspend, outages):
    # Running alone, a is down over [3, 4), [7, 8) and [11, 12), and b over [5, 7) and [12, 14).
    components = {"a": clockwork(3, 1), "b": clockwork(5, 2)}
    times = np.arange(0, 12, 0.5)
    system = rc.RepairableSystem(rc.series("a", "b"), components, suspend)
    result = simulate(system, times, histories=3, seed=0)
    assert_array_equal(result.unavailability, [any(a <= t < b for a, b in outages) for t in times])
    assert result.downtime == sum(min(b, 11.5) - a for a, b in outages)
    assert not result.standard_error.any()
    assert result.interval("downtime") == (result.downtime, result.downtime)


def test_an_instant_repair_is_a_failure_with_no_downtime():
    result = simulate(rc.RepairableSystem("a", {"a": clockwork(2, 0)}), [1, 2, 7], seed=0)
    assert_array_equal(result.availability, [1, 1, 1])
    assert_array_equal(result.reliability, [1, 0, 0])
    assert (result.expected_failures, result.downtime) == (3, 0)


@pytest.mark.parametrize(("kijima", "failures"), [(1, [6, 10, 12.5]), (2, [6, 11, 16])])
def test_the_two_kijima_models_with_a_starting_age(kijima, failures):
    # From age 2 the first repair leaves 2 + 6/2 = 5, or 8/2 = 4; the second 5 + 3/2, or 4 again.
    system = rc.RepairableSystem("a", {"a": clockwork(8, 1, q=0.5, age=2, kijima=kijima)})
    for count, time in enumerate(failures):
        assert simulate(system, time - 1e-9, histories=1).expected_failures == count
        assert simulate(system, time, histories=1).expected_failures == count + 1
