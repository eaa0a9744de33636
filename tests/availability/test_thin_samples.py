"""Intervals hold when few failures are seen, and a thin sample says that it is one."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import relicore as rc
from relicore.availability import (
    Comparison,
    Failure,
    Maintenance,
    Repair,
    StateModel,
    compare,
    simulate,
    solve,
)

HORIZON = 1000


def lognormal(mean, sigma):
    return rc.Lognormal(mu=math.log(mean) - sigma**2 / 2, sigma=sigma)


def part(rate, repair, **options):
    return rc.Component(life=rc.Exponential(rate=rate), repair=repair, **options)


def single(repair, rate=1e-5, **options):
    return rc.RepairableSystem("a", {"a": part(rate, repair, **options)})


def pair(repair, **options):
    parts = dict.fromkeys("ab", part(2e-3, repair))
    return rc.RepairableSystem(rc.parallel("a", "b"), parts, **options)


def runs(system, count=150, **length):
    return [simulate(system, HORIZON, seed=seed, threads=1, **length) for seed in range(count)]


def coverage_and_width(limits, truth):
    low, high = np.transpose(limits)
    return np.mean((low <= truth) & (truth <= high)), np.median(high - low) / abs(truth)


@pytest.mark.parametrize(("failures", "widest"), [(1, 25), (3, 6), (10, 3.5), (100, 1.8)])
@pytest.mark.parametrize(("design", "sigma"), [(single, 0.5), (pair, 1.2), (single, 2)])
def test_the_mean_unavailability_is_covered_however_few_failures(design, sigma, failures, widest):
    system = design(lognormal(1, sigma))
    exact = solve(system, HORIZON)
    results = runs(system, 200, histories=round(failures / exact.expected_failures))
    limits = [result.interval("mean_unavailability") for result in results]
    coverage, width = coverage_and_width(limits, exact.mean_unavailability)
    assert coverage >= 0.92
    assert width < widest
    assert failures > 10 or all(result.thin_sample for result in results)
    assert results[0].interval("mean_availability") == (1 - limits[0][1], 1 - limits[0][0])


@pytest.mark.parametrize("histories", [10_000, 300_000, 2_000_000])
def test_a_count_of_rare_failures_has_the_exact_poisson_limits(histories):
    result = simulate(single(rc.Fixed(value=1), rate=1e-8), HORIZON, histories=histories, seed=1)
    seen = round(result.expected_failures * histories)
    exact = stats.chi2.ppf(0.025, 2 * seen) if seen else 0, stats.chi2.ppf(0.975, 2 * seen + 2)
    assert np.multiply(result.interval("expected_failures"), 2 * histories) == pytest.approx(
        exact, rel=1e-3
    )


def test_a_large_sample_has_students_interval():
    result = simulate(pair(lognormal(1, 1)), HORIZON, histories=1_000_000, seed=1)
    margin = stats.t.ppf(0.975, 999_999) * result.standard_errors["downtime"]
    assert not result.thin_sample
    assert result.interval("downtime") == pytest.approx(
        (result.downtime - margin, result.downtime + margin), rel=1e-12
    )


def test_every_measure_is_covered_when_regular_stops_hide_a_rare_breakdown():
    serviced = rc.Component(
        life=rc.Fixed(value=1e9),
        repair=rc.Fixed(value=1),
        maintenance=Maintenance(period=190, duration=lognormal(2, 0.3), cost=10),
    )
    rare = part(1e-5, lognormal(30, 1), repair_cost=500, downtime_cost=5)
    system = rc.RepairableSystem(rc.series("a", "b"), {"a": serviced, "b": rare})
    alone = solve(single(rare.repair), HORIZON)
    cost = 500 * alone.expected_failures + 5 * alone.downtime
    truths = {
        ("downtime", None): 10 + alone.downtime * (1 - 10 / HORIZON),
        ("cost", None): 50 + cost,
        ("cost_rate", None): (50 + cost) / HORIZON,
        ("component_cost", "b"): cost,
        ("cost_by_cause", "downtime"): 5 * alone.downtime,
        ("component_downtime", "b"): alone.downtime,
        ("component_failures", "b"): alone.expected_failures,
    }
    results = runs(system, histories=200)
    assert all(result.thin_sample for result in results)
    for (measure, key), truth in truths.items():
        limits = [[end[key] if key else end for end in r.interval(measure)] for r in results]
        assert coverage_and_width(limits, truth)[0] >= 0.92, measure
    assert coverage_and_width([r.interval("downtime") for r in results], 10)[1] < 0.2


def test_the_share_of_a_rare_cause_is_covered():
    parts = {"a": part(9e-5, rc.Fixed(value=1)), "b": part(1e-5, rc.Fixed(value=1))}
    results = runs(rc.RepairableSystem(rc.series("a", "b"), parts), histories=200)
    limits = [[end["b"] for end in result.interval("failure_share")] for result in results]
    coverage, width = coverage_and_width(limits, 0.1)
    assert coverage >= 0.95
    assert width < 3.5


def test_a_state_model_is_covered():
    repair = lognormal(1, 1.5)
    transitions = [("on", "off", Failure("a")), ("off", "on", Repair("a"))]
    model = StateModel(
        transitions, up=["on"], down=["off"], initial="on", components={"a": part(1e-5, repair)}
    )
    limits = [result.interval("downtime") for result in runs(model, histories=500)]
    assert coverage_and_width(limits, solve(single(repair), HORIZON).downtime)[0] >= 0.92


@pytest.mark.parametrize("histories", [300, 3000])
def test_a_comparison_is_covered(histories):
    designs = single(lognormal(1, 1.2)), single(lognormal(0.6, 1.2), rate=7e-6)
    first, second = (solve(design, HORIZON).mean_availability for design in designs)
    results = [compare(*designs, HORIZON, histories=histories, seed=seed) for seed in range(150)]
    assert coverage_and_width([r.interval() for r in results], second - first)[0] >= 0.92
    assert all(result.to_dict()["thin_sample"] for result in results[:5])


def test_a_comparison_is_covered_just_after_it_stops_being_thin():
    """With some 300 failures and skewed repairs, Student's limits cover only about 91% of runs."""
    designs = [single(rc.Lognormal(mu=mu, sigma=1.2), rate=0.15 / HORIZON) for mu in (1, 0.7)]
    first, second = (solve(design, HORIZON).mean_availability for design in designs)
    results = [compare(*designs, HORIZON, histories=2000, seed=seed) for seed in range(200)]
    assert not all(result.thin_sample for result in results)
    assert coverage_and_width([r.interval() for r in results], second - first)[0] >= 0.95


def test_a_change_of_price_leaves_the_downtime_certainly_alike():
    designs = (single(lognormal(1, 1), rate=0.01, repair_cost=price) for price in (5, 6))
    result = compare(*designs, HORIZON, seed=1)
    assert (result.thin_sample, result.interval("downtime")) == (False, (0, 0))


def test_a_comparison_pickled_without_its_distances_still_gives_intervals():
    result = compare(pair(lognormal(50, 1)), pair(lognormal(30, 1)), HORIZON, seed=1)
    released = Comparison(first=result.first, second=result.second, _products=result._products)
    assert pickle.loads(pickle.dumps(released)).interval() == result.interval()


def test_a_tolerance_is_not_met_by_a_handful_of_failures():
    system = pair(lognormal(1, 1.2))
    capped = simulate(system, HORIZON, tolerance=0.01, histories=1000, seed=1)
    assert capped.standard_error < 0.01
    assert (capped.converged, capped.thin_sample) == (False, True)
    assert "thin sample" in repr(capped)
    assert json.dumps(capped.to_dict()["thin_sample"]) == "true"
    results = runs(system, 60, tolerance=0.01)
    assert all(result.converged and not result.thin_sample for result in results)
    assert min(result.expected_failures * result.histories for result in results) >= 30
    limits = [result.interval("downtime") for result in results]
    assert coverage_and_width(limits, solve(system, HORIZON).downtime)[0] >= 0.9


def test_a_failure_too_rare_to_see_does_not_keep_a_run_going():
    result = simulate(single(rc.Fixed(value=1), rate=1e-18), HORIZON, tolerance=1e-3, seed=1)
    assert (result.converged, result.thin_sample) == (True, True)
    assert 2_000_000 <= result.histories < 2_100_000
    assert 0 < result.interval("mean_unavailability")[1] < 1e-8


def sure_models():
    repair = lognormal(5, 1)
    lasting = rc.Component(life=rc.Weibull(scale=9, shape=2, threshold=2000), repair=repair)
    clockwork = rc.Component(life=rc.Fixed(value=300), repair=rc.Fixed(value=7))
    renewed = rc.Component(
        life=rc.Uniform(low=300, high=400),
        repair=repair,
        maintenance=Maintenance(period=200, duration=3),
    )
    cycle = [("on", "off", Failure("a")), ("off", "on", Repair("a"))]
    apart = [("on", "spare", 0.1), ("spare", "on", 0.1), ("off", "on", 1)]
    return [
        rc.RepairableSystem("a", {"a": clockwork}),
        rc.RepairableSystem("a", {"a": lasting}),
        rc.RepairableSystem("a", {"a": renewed}),
        rc.RepairableSystem(rc.series("a", "b"), {"a": lasting, "b": clockwork}),
        rc.RepairableSystem(rc.parallel("a", "b"), {"a": lasting, "b": part(0.01, repair)}),
        single(rc.Fixed(value=0), rate=0.01),
        StateModel(cycle, up=["on"], down=["off"], initial="on", components={"a": clockwork}),
        StateModel(apart, up=["on", "spare"], down=["off"], initial="on"),
    ]


@pytest.mark.parametrize("model", sure_models())
def test_a_certain_availability_is_not_thin_and_meets_any_tolerance_at_once(model):
    result = simulate(model, [500, HORIZON], tolerance=1e-12, seed=1)
    assert (result.converged, result.thin_sample, result.histories) == (True, False, 1024)
    assert result.interval("downtime") == (result.downtime, result.downtime)


def test_rounding_is_not_taken_for_spread():
    # Every history has one outage of the same length, at a time of its own.
    life = rc.Uniform(low=600, high=900)
    system = rc.RepairableSystem("a", {"a": rc.Component(life=life, repair=rc.Fixed(value=0.3))})
    result = simulate(system, HORIZON, seed=1)
    assert result.standard_errors["downtime"] == HORIZON / result.histories
    assert set(result.downtime_quantiles.values()) == {0.3}
    assert set(result.standard_errors["downtime_quantiles"].values()) == {0}
