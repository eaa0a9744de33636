"""Long-run availability: formulas, steady states and mean times to failure."""

import json
import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import relicore as rc
from relicore.availability import (
    Failure,
    Repair,
    StateModel,
    long_run,
    simulate,
    solve,
    spares_pool,
    standby_pair,
)
from relicore.availability._markov import stationary

FIGURES = ("availability", "unavailability", "failure_frequency", "mean_up_time", "mean_down_time")
PARTS = {
    "a": rc.Component(life=rc.Weibull(scale=9, shape=2), repair=rc.Lognormal(mu=0, sigma=0.5)),
    "b": rc.Component(life=rc.Gamma(shape=3, scale=2), repair=rc.Fixed(value=1.5), age=4),
    "c": rc.Component(life=rc.Exponential(rate=0.1), repair=rc.Uniform(low=1, high=3), q=0.7),
}


def assert_same(result, other, names=FIGURES, rtol=1e-10):
    assert_allclose(
        [getattr(result, n) for n in names], [getattr(other, n) for n in names], rtol=rtol
    )


def test_independent_components_are_the_limit_of_solve():
    system = rc.RepairableSystem(rc.k_of_n(2, *PARTS), PARTS)
    result, early, late = long_run(system), solve(system, 200), solve(system, 400)
    assert abs(result.unavailability - late.unavailability) <= late.error
    gained = late.expected_failures - early.expected_failures
    assert result.failure_frequency == pytest.approx(gained / 200, rel=1e-6)
    assert result.component_unavailability["b"] == pytest.approx(0.2)


def test_a_suspended_series_against_simulation():
    system = rc.RepairableSystem(rc.series(*PARTS), PARTS, suspend_when_down=True)
    result, sampled = long_run(system), simulate(system, 1e5, histories=40, seed=1)
    errors = sampled.standard_errors
    assert abs(result.availability - sampled.mean_availability) < 4 * errors["mean_availability"]
    for name in PARTS:
        gap = 1e5 * result.component_failure_frequency[name] - sampled.component_failures[name]
        assert abs(gap) < 4 * errors["component_failures"][name]
    assert result.mean_up_time == pytest.approx(1 / sum(1 / c.life.mean() for c in PARTS.values()))


@pytest.mark.parametrize("by_sweeps", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_chain_against_mpmath(seed, by_sweeps, monkeypatch):
    if by_sweeps:
        monkeypatch.setattr(stationary, "_MAX_BAND_WORK", -1)
    rng = np.random.default_rng(seed)
    # Repairs are far quicker than failures, as in real plant.
    rates = np.triu(10 ** rng.uniform(-9, -4, (7, 7)), 1) + np.tril(rng.uniform(0.1, 1, (7, 7)), -1)
    rates *= abs(np.subtract.outer(range(7), range(7))) <= 2
    result = long_run(StateModel.from_rates(rates, up=range(5)))
    with mpmath.workdps(80):
        generator = mpmath.matrix(rates.tolist())
        for i in range(7):
            generator[i, i] = -sum(generator[i, :])
        first = mpmath.lu_solve(-generator[:5, :5], mpmath.ones(5, 1))[0]
        generator[:, 6] = mpmath.ones(7, 1)
        mass = [float(p) for p in mpmath.lu_solve(generator.T, [0] * 6 + [1])]
    assert_allclose(list(result.state_probabilities.values()), mass, rtol=result.relative_error)
    assert result.mean_time_to_failure == pytest.approx(float(first), rel=result.relative_error)
    assert result.relative_error < 1e-8


def test_a_chain_that_can_end_in_several_ways():
    transitions = [("new", "scrapped", 1), ("new", "on", 3), ("on", "off", 1), ("off", "on", 4)]
    states = {"up": ["new", "on", "unused"], "down": ["scrapped", "off"]}
    result = long_run(StateModel(transitions, **states, initial="new"))
    expected = {"new": 0, "on": 0.6, "unused": 0, "scrapped": 0.25, "off": 0.15}
    assert dict(result.state_probabilities) == pytest.approx(expected)
    assert result.mean_time_to_failure == pytest.approx(1)
    safe = long_run(StateModel(transitions, **states, initial={"unused": 0.5, "on": 0.5}))
    assert (safe.unavailability, safe.mean_time_to_failure) == (pytest.approx(0.1), math.inf)
    dead = long_run(StateModel(transitions, **states, initial="scrapped"))
    assert (dead.mean_up_time, dead.mean_down_time, dead.mean_time_to_failure) == (0, math.inf, 0)
    assert json.loads(json.dumps(dead.to_dict(), allow_nan=False))["mean_down_time"] is None
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_queue_of_100000_states():
    count = 100_000
    rates = sparse.diags_array([np.full(count - 1, 5e4), np.arange(1.0, count)], offsets=[1, -1])
    result = long_run(StateModel.from_rates(rates, up=range(51_500)))
    assert result.unavailability == pytest.approx(stats.poisson.sf(51_499, 5e4), rel=1e-9, abs=0)


@pytest.mark.parametrize("depth", [40, 1000])
def test_two_wells_on_either_side_of_a_valley_too_deep_for_any_float(depth):
    """Each step toward the middle is 1e10 times less likely; one well is three times as wide."""
    inward, outward = np.full(depth, 1e-10), np.ones(depth)
    rightward, leftward = np.r_[inward, outward[:-1], 3], np.r_[outward, inward]
    rates = sparse.diags_array([rightward, leftward], offsets=[1, -1])
    result = long_run(StateModel.from_rates(rates, up=range(depth)))
    assert result.availability == pytest.approx(0.25, rel=1e-9)


def test_131072_interconnected_states():
    part = rc.Component(life=rc.Exponential(rate=0.01), repair=rc.Exponential(rate=1))
    names = [f"c{i}" for i in range(17)]
    system = rc.RepairableSystem(rc.k_of_n(2, *names), dict.fromkeys(names, part), True)
    # Merging like states leaves a birth-and-death chain.
    lumped = np.diag(0.01 * np.arange(17, 1, -1), 1) + np.diag(np.arange(1.0, 17), -1)
    expected = long_run(StateModel.from_rates(lumped, up=range(16)))
    assert_same(long_run(system), expected, (*FIGURES, "mean_time_to_failure"), rtol=1e-8)


@pytest.mark.parametrize("suspend", [False, True])
@pytest.mark.parametrize(("units", "spares", "repairers"), [(1, 1, 1), (3, 0, 2), (4, 6, 2)])
def test_a_pool_of_spares_against_its_chain(units, spares, repairers, suspend):
    failed = np.arange(spares + (1 if suspend else units))
    rates = np.diag(0.002 * np.minimum(units, units + spares - failed), 1)
    rates += np.diag(0.7 * np.minimum(failed + 1, repairers), -1)
    counts = {"units": units, "spares": spares, "repairers": repairers}
    result = spares_pool(**counts, failure_rate=0.002, repair_rate=0.7, suspend_when_down=suspend)
    chain = long_run(StateModel.from_rates(rates, up=range(spares + 1)))
    assert_same(result, chain, (*FIGURES, "mean_time_to_failure"))


def test_one_spare_three_ways_and_over_arrays():
    x = np.array([1e-9, 0.01, 3])
    pool = spares_pool(
        units=1, spares=1, repairers=1, failure_rate=x, repair_rate=1, suspend_when_down=True
    )
    pair = standby_pair(life=rc.Exponential(rate=x), repair=rc.Exponential(rate=1))
    assert_allclose(pool.unavailability, x**2 / (1 + x + x**2), rtol=1e-12)
    assert_same(pair, pool, (*FIGURES, "mean_time_to_failure"))


def test_a_pool_whose_probabilities_underflow():
    pool = spares_pool(
        units=5000,
        spares=900,
        repairers=1,
        failure_rate=1e-9,
        repair_rate=1,
        suspend_when_down=False,
    )
    assert (pool.availability, pool.unavailability, pool.mean_time_to_failure) == (1, 0, math.inf)
    assert pool.mean_down_time == pytest.approx(1, rel=1e-4)


def test_a_standby_pair_with_a_fixed_repair_and_a_tiny_risk():
    life = rc.Weibull(scale=1000, shape=8)
    result = standby_pair(life=life, repair=rc.Fixed(value=10))
    assert result.mean_up_time == pytest.approx(life.mean() / 1e-16, rel=1e-10)
    assert result.mean_down_time == pytest.approx(10 / 9, rel=1e-10)
    never = standby_pair(life=rc.Fixed(value=10), repair=rc.Fixed(value=10))
    assert (never.availability, never.mean_time_to_failure, never.mean_down_time) == (
        1,
        math.inf,
        0,
    )


def test_a_standby_pair_against_its_simulated_graph():
    life, repair = rc.Weibull(scale=5, shape=2.5), rc.Lognormal(mu=1, sigma=0.6)
    transitions = [
        transition
        for one, other in ("ab", "ba")
        for transition in [
            (f"{one} runs", f"{one} mending", Failure(one)),
            (f"{one} mending", f"{other} runs", Repair(one)),
            (f"{one} mending", f"{other} queued", Failure(other)),
            (f"{other} queued", f"{other} mending", Repair(one)),
        ]
    ]
    model = StateModel(
        transitions,
        up=["a runs", "b runs", "a mending", "b mending"],
        down=["a queued", "b queued"],
        initial="a runs",
        components=dict.fromkeys("ab", rc.Component(life=life, repair=repair)),
    )
    result, sampled = (
        standby_pair(life=life, repair=repair),
        simulate(model, 1e5, histories=40, seed=1),
    )
    errors = sampled.standard_errors
    assert abs(result.availability - sampled.mean_availability) < 4 * errors["mean_availability"]
    assert (
        abs(1e5 * result.failure_frequency - sampled.expected_failures)
        < 4 * errors["expected_failures"]
    )


@pytest.mark.parametrize(
    ("change", "suspend", "message"),
    [
        ({"q": 0.5}, False, "as good as new.*simulate"),
        ({"ageing": "calendar"}, True, "operating ageing"),
        ({"life": rc.Fixed(value=5)}, False, "may stay in step"),
    ],
)
def test_what_has_no_long_run_formula_is_refused(change, suspend, message):
    part = rc.Component(
        **{"life": rc.Weibull(scale=9, shape=2), "repair": rc.Fixed(value=1), **change}
    )
    with pytest.raises(rc.ModelError, match=message):
        long_run(rc.RepairableSystem(rc.series("a", "b"), {"a": part, "b": part}, suspend))
