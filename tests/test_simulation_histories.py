"""The kernels follow the stated rules, history by history."""

import numpy as np
import plain_simulator
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_structures import random_structure

import relicore as rc
from relicore.availability import simulate
from relicore.availability._monte_carlo import engines

TIMES = [0, 0.5, 1, 2, 3, 4.5, 7, 8, 12]
SMOOTH_LIVES = [
    rc.Exponential(rate=0.4),
    rc.Weibull(scale=3, shape=2.5),
    rc.Weibull(scale=2, shape=0.7),
    rc.Weibull(scale=2, shape=1.5, threshold=1),
    rc.Lognormal(mu=0.7, sigma=0.8),
    rc.Gamma(shape=2.5, scale=1.2),
    rc.Uniform(low=0.5, high=40),
    rc.parallel("x", "y").lifetime({"x": rc.Exponential(rate=1), "y": rc.Gamma(shape=2, scale=1)}),
]
SMOOTH_REPAIRS = [
    rc.Exponential(rate=1.5),
    rc.Weibull(scale=0.8, shape=3),
    rc.Lognormal(mu=-0.5, sigma=0.5),
    rc.Gamma(shape=0.6, scale=1),
    rc.Uniform(low=0.2, high=1.5),
    rc.Fixed(value=0.7),
    rc.Discrete(values=np.linspace(0.1, 2, 20), probabilities=np.full(20, 0.05)),
]
REPAIR_FACTORS = [
    *(0, 0.3, 0.8, 1, 1.1),
    rc.Uniform(low=0, high=1),
    rc.Discrete(values=[1, 0.5, 0], probabilities=[0.5, 0.3, 0.2]),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def smooth_component(rng, suspend):
    return rc.Component(
        life=pick(rng, SMOOTH_LIVES),
        repair=pick(rng, SMOOTH_REPAIRS),
        q=pick(rng, REPAIR_FACTORS),
        kijima=pick(rng, [1, 2]),
        age=pick(rng, [0, 0, 1.5]),
        ageing="operating" if suspend else pick(rng, ["operating", "calendar"]),
    )


def whole_number_component(rng, _):
    """Its events keep falling together, and at the output times. Some take no time at all."""
    return rc.Component(
        life=rc.Discrete(
            values=pick(rng, [[1, 2], [1, 3], [2, 3], [0, 2]]), probabilities=[0.4, 0.6]
        ),
        repair=rc.Discrete(values=pick(rng, [[1, 2], [1, 3], [0, 1]]), probabilities=[0.5, 0.5]),
    )


def random_system(seed, make_component, suspend):
    rng = np.random.default_rng(seed)
    structure = random_structure(rng, list("abcdef"[: rng.integers(1, 7)]), 2)[0]
    components = {name: make_component(rng, suspend) for name in structure.components}
    return rc.RepairableSystem(structure, components, suspend)


def numbers(measure):
    return list(measure.values()) if hasattr(measure, "values") else measure


def assert_same_histories(result, plain):
    n, failures = result.histories, plain.expected_failures
    assert_array_equal(result.unavailability, plain.unavailability.mean(axis=0))
    assert_array_equal(result.reliability, plain.reliability.mean(axis=0))
    for name in ("expected_failures", "downtime", "component_failures", "component_downtime"):
        values = getattr(plain, name)
        assert_allclose(numbers(getattr(result, name)), values.mean(axis=0), rtol=1e-9)
        error, reported = values.std(axis=0, ddof=1) / np.sqrt(n), result.standard_errors[name]
        assert_allclose(np.where(error > 1e-9, numbers(reported), error), error, rtol=1e-8)
    if failures.any():
        share = plain.caused.sum(axis=0) / failures.sum()
        residuals = plain.caused - np.outer(failures, share)
        error = residuals.std(axis=0, ddof=1) / np.sqrt(n) / failures.mean()
        reported = numbers(result.standard_errors["failure_share"])
        assert_allclose(numbers(result.failure_share), share, rtol=1e-12)
        assert_allclose(np.where(error > 1e-9, reported, error), error, rtol=1e-8)
    expected = np.quantile(plain.downtime, list(result.downtime_quantiles), method="inverted_cdf")
    assert_allclose(numbers(result.downtime_quantiles), expected, rtol=1e-3)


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


def clockwork(life, repair, **options):
    return rc.Component(life=rc.Fixed(value=life), repair=rc.Fixed(value=repair), **options)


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
