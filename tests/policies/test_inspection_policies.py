"""Inspection against plain sums, dense scans and simulation, on lives of every kind."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import relicore as rc
from random_lives import random_life
from relicore import inspection

POLICIES = [inspection.periodic, inspection.constant_risk, inspection.sequential]
each_policy = pytest.mark.parametrize("policy", POLICIES)
WEIBULL = rc.Weibull(scale=1, shape=2)


def problem(seed, unit=1.0):
    rng = np.random.default_rng([seed, 1])
    return random_life(seed, unit), {
        "inspection_cost": unit * math.exp(rng.uniform(-6, 0)),
        "downtime_cost": 1,
        "detection_probability": rng.choice([1, rng.uniform(0.4, 1)]),
    }


def plain_sums(life, times, detection):
    """N and D, from the chance that a cycle outlasts each inspection."""
    going = [1.0]
    for survival in life.sf(times[:-1]):
        going.append((1 - detection) * going[-1] + detection * survival)
    return math.fsum(going), math.fsum(going * np.diff(times, prepend=0)) - life.mean()


@pytest.mark.parametrize("seed", range(40))
def test_each_policy_costs_what_its_times_cost(seed):
    life, costs = problem(seed)
    best = inspection.compare(life, **costs)
    period = best.periodic.period
    every = period * np.arange(1, life.isf(1e-17) / period + 80)
    for policy, times in [
        (best.periodic, every),
        (best.constant_risk, best.constant_risk.times),
        (best.sequential, best.sequential.times),
    ]:
        expected = plain_sums(life, times, costs["detection_probability"])
        assert (policy.expected_inspections, policy.expected_delay) == pytest.approx(expected, 1e-8)
        assert inspection.schedule(life, times, **costs).cost == pytest.approx(policy.cost, 1e-9)
    assert min(best.periodic_excess, best.constant_risk_excess) > -1e-11


@pytest.mark.parametrize("objective", ["cost", "cost_rate"])
@pytest.mark.parametrize("seed", range(40))
def test_no_point_of_a_dense_scan_is_cheaper(seed, objective):
    life, costs = problem(seed)
    late = {**costs, "result_delay": seed % 3 * 0.2}
    for policy, setting, given in [
        (inspection.periodic, {"period": np.geomspace(0.01, 10, 3000)}, late),
        (inspection.constant_risk, {"hazard_step": np.geomspace(0.03, 20, 300)}, costs),
    ]:
        least = getattr(policy(life, **given, objective=objective), objective)
        assert least <= getattr(policy(life, **given, **setting), objective).min() * (1 + 1e-10)


def test_the_best_of_many_local_minima_is_found():
    rng = np.random.default_rng(2)
    shapes, ratios = rng.uniform(3, 40, 200), 10 ** rng.uniform(-4, 0, 200)
    best = inspection.periodic(
        rc.Weibull(scale=1, shape=shapes), inspection_cost=ratios, downtime_cost=1
    )
    periods = np.geomspace(0.008, 2, 2000)
    times = np.minimum(periods[:, None] * np.arange(450), 4)
    for shape, ratio, cost in list(zip(shapes, ratios, best.cost, strict=True))[::4]:
        inspections = np.exp(-np.minimum(times**shape, 700)).sum(axis=1)
        scanned = ((ratio + periods) * inspections - math.gamma(1 + 1 / shape)).min()
        assert scanned * 0.99 < cost < scanned * (1 + 1e-10)


@pytest.mark.parametrize("seed", range(15))
def test_no_nearby_sequence_is_cheaper(seed):
    life, costs = problem(seed)
    best = inspection.sequential(life, **costs)
    moves = np.random.default_rng(seed).normal(size=(200, best.times.size))
    moved = (
        best.times + moves * np.geomspace(1e-4, 1, 200)[:, None] * np.gradient([0, *best.times])[1:]
    )
    tried = inspection.schedule(life, np.sort(abs(moved)), then_every=0.1, **costs)
    assert tried.cost.min() > best.cost * (1 - 1e-11)


def test_the_sequence_for_a_discrete_life_beats_every_subset_of_its_values():
    values = np.sort(np.random.default_rng(3).uniform(0, 10, 11))
    life = rc.Discrete(values=values, probabilities=np.arange(1, 12) / 66)
    chosen = (np.arange(1024)[:, None] >> np.arange(11) & 1) | (np.arange(11) == 10)
    costs = {"inspection_cost": 0.4, "downtime_cost": 1}
    subsets = inspection.schedule(life, np.sort(np.where(chosen, values, np.inf)), **costs)
    assert inspection.sequential(life, **costs).cost == pytest.approx(subsets.cost.min(), 1e-12)


@each_policy
@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("seed", range(10))
def test_the_unit_of_time_does_not_matter(policy, seed, unit):
    plain, scaled = (policy(life, **costs) for life, costs in (problem(seed), problem(seed, unit)))
    assert scaled.cost / unit == pytest.approx(plain.cost, rel=1e-9)
    first = [p.period if policy is inspection.periodic else p.times[0] for p in (plain, scaled)]
    assert first[1] / unit == pytest.approx(first[0], rel=1e-6)


@pytest.mark.parametrize(
    ("life", "survival"),
    [
        (rc.Weibull(scale=1, shape=0.25), lambda t: mp.exp(-(t**0.25))),
        (rc.Lognormal(mu=0, sigma=2.2), lambda t: mp.ncdf(-mp.log(t) / 2.2) if t else 1),
        (rc.Hjorth(delta=0, theta=1.5, beta=1), lambda t: (1 + t) ** -1.5),
    ],
)
def test_a_heavy_tail_is_summed_whole(life, survival):
    period, join = mp.mpf(0.05), 200
    with mp.workdps(25):
        head = mp.fsum(survival(k * period) for k in range(join))
        ends = [mp.diff(lambda k: survival(k * period), join, order) for order in (0, 1, 3)]
        total = head + ends[0] / 2 - ends[1] / 12 + ends[2] / 720
        delay = period * total - mp.quad(survival, [0, 1e-6, 1e-3, 0.1, 1, join * period])
    policy = inspection.periodic(life, inspection_cost=1, downtime_cost=1, period=0.05)
    assert abs(policy.expected_delay / delay - 1) < max(policy.relative_error, 1e-12) < 1e-10


def test_a_tiny_period_loses_nothing_to_cancellation():
    life = rc.Exponential(rate=1)
    policy = inspection.periodic(life, inspection_cost=1, downtime_cost=1, period=1e-8)
    assert policy.expected_delay == pytest.approx(0.5e-8 + 1e-16 / 12, rel=1e-11, abs=0)


def test_misses_and_late_results_against_simulation():
    rng, life, period, late = np.random.default_rng(1), random_life(1), 0.3, 0.7
    failure = life.rvs(200_000, rng)
    found = np.ceil(failure / period) + rng.geometric(0.6, failure.size) - 1
    costs = {"inspection_cost": 1, "downtime_cost": 1, "detection_probability": 0.6}
    policy = inspection.periodic(life, **costs, period=period, result_delay=late)
    for sample, exact in [
        (found + late // period, policy.expected_inspections),
        (found * period + late - failure, policy.expected_delay),
    ]:
        assert abs(sample.mean() - exact) < 4 * sample.std() / math.sqrt(sample.size)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_cost_rate_of_any_sequence(seed):
    life, costs = problem(seed)
    best = inspection.compare(life, **costs, objective="cost_rate")
    assert min(best.periodic_excess, best.constant_risk_excess) > -1e-10
    assert best.sequential.cost_rate <= inspection.sequential(life, **costs).cost_rate


def test_per_unit_time_a_dear_inspection_is_never_made():
    policy = inspection.periodic(WEIBULL, inspection_cost=5, downtime_cost=2, objective="cost_rate")
    assert (policy.period, policy.cost_rate, policy.unavailability) == (math.inf, 2, 1)


@pytest.mark.parametrize("seed", range(20))
def test_no_longer_period_meets_the_target(seed):
    life, costs = problem(seed)
    target = [1e-3, 0.05, 0.2, 0.4][seed % 4]
    test = inspection.longest_period(
        life, unavailability=target, detection_probability=costs["detection_probability"]
    )
    periods = test.period * np.append(1, np.geomspace(1 + 1e-8, 30, 2000))
    down = inspection.periodic(life, **costs, period=periods).unavailability
    assert down[0] <= target * (1 + 1e-10)
    assert down[1:].min() > target


def test_the_proof_test_of_two_channels_has_the_textbook_period():
    pair = rc.parallel("a", "b").lifetime(dict.fromkeys("ab", rc.Exponential(rate=1e-5)))
    test = inspection.longest_period(pair, unavailability=1e-4, restores=True)

    def mean_down(x):
        return 1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x)

    exact = optimize.brentq(lambda x: mean_down(x) - 1e-4, 0.01, 1, xtol=1e-15) / 1e-5
    assert test.period == pytest.approx(exact, rel=1e-9)


def test_no_period_helps_if_the_result_alone_takes_too_long():
    assert inspection.longest_period(WEIBULL, unavailability=0.01, result_delay=0.1).period == 0


@each_policy
def test_a_sweep_equals_its_members_on_any_number_of_threads(policy):
    shapes, ratios = np.linspace(1, 6, 12), np.array([[0.01], [0.05], [0.2]])
    lives = rc.Weibull(scale=1, shape=shapes, threshold=np.arange(12) % 2)
    sweep = policy(lives, inspection_cost=ratios, downtime_cost=1, threads=7)
    assert sweep == policy(lives, inspection_cost=ratios, downtime_cost=1, threads=1)
    for row, column in np.ndindex(3, 12):
        life = rc.Weibull(scale=1, shape=shapes[column], threshold=column % 2)
        alone = policy(life, inspection_cost=ratios[row, 0], downtime_cost=1)
        assert alone.cost == sweep.cost[row, column]
    assert pickle.loads(pickle.dumps(sweep)) == sweep
    assert policy(WEIBULL, inspection_cost=[], downtime_cost=1).cost.shape == (0,)


@each_policy
def test_one_hard_problem_does_not_lose_the_rest(policy):
    with pytest.warns(RuntimeWarning, match=r"1 of 2 results are NaN; problem \[1\]"):
        sweep = policy(WEIBULL, inspection_cost=[0.1, 1e-30], downtime_cost=1)
    assert sweep.converged.tolist() == [True, False]
    assert sweep.cost[0] == policy(WEIBULL, inspection_cost=0.1, downtime_cost=1).cost
    with pytest.raises(rc.LimitError, match="1e-20"):
        policy(WEIBULL, inspection_cost=1e-30, downtime_cost=1)


@each_policy
@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, "1"])
@pytest.mark.parametrize("field", ["inspection_cost", "downtime_cost", "detection_probability"])
def test_bad_numbers(policy, field, bad):
    with pytest.raises(rc.ModelError, match=f"^{field} must be"):
        policy(WEIBULL, **{"inspection_cost": 1, "downtime_cost": 1, field: bad})


@each_policy
def test_an_infinite_mean_is_refused(policy):
    with pytest.raises(rc.ModelError, match=r"life\[1\] must have a finite mean"):
        policy(rc.Hjorth(delta=0, theta=[3, 1], beta=1), inspection_cost=1, downtime_cost=1)


@pytest.mark.parametrize(
    ("times", "message"),
    [([1, 2], "outlasts times with probability 0.0183"), ([2, 1], "rising"), ([], "must start")],
)
def test_bad_schedules(times, message):
    with pytest.raises(rc.ModelError, match=message):
        inspection.schedule(WEIBULL, times, inspection_cost=1, downtime_cost=1)
