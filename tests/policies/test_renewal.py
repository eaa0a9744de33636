"""The renewal function and the law of the count, against series, sums and each other."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import relicore as rc
from irwin_hall import irwin_hall
from random_lives import random_life
from relicore import maintenance


def weibull_series(shape, times, terms=160):
    """The power series of Smith and Leadbetter (1963), at a precision that outlasts cancelling."""
    with mp.workdps(80):
        gammas = [mp.gamma(k * mp.mpf(shape) + 1) for k in range(terms)]
        g, a = [gamma / mp.factorial(k) for k, gamma in enumerate(gammas)], [0]
        for k in range(1, terms):
            a.append(g[k] - mp.fdot(g[1:k], a[:0:-1]))
        powers = [coefficient / gamma for coefficient, gamma in zip(a, gammas, strict=True)]
        levels = [-(mp.mpf(t) ** shape) for t in times]
        return [-float(mp.fsum(c * u**k for k, c in enumerate(powers))) for u in levels]


@pytest.mark.parametrize(("shape", "latest"), [(0.2, 1e4), (0.5, 100), (0.9, 20), (2, 5), (7, 1.5)])
def test_weibull_against_its_series(shape, latest):
    times = latest * np.geomspace(1e-6, 1, 25)
    found = maintenance.renewal_function(rc.Weibull(scale=1, shape=shape), times)
    np.testing.assert_allclose(found, weibull_series(shape, times), rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("shape", [0.1, 0.6, 2, 30, 1000])
def test_gamma_against_its_sum(shape, unit):
    x = shape * np.linspace(0, 40, 81)
    exact = special.gammainc(shape * np.arange(1, 1000)[:, None], x).sum(axis=0)
    found = maintenance.renewal_function(rc.Gamma(shape=shape, scale=unit), x * unit)
    np.testing.assert_allclose(found, exact, rtol=1e-9, atol=1e-12)


def test_uniform_against_its_closed_form():
    times = np.linspace(0, 6, 49)
    exact = [
        math.fsum((k - t) ** k * math.exp(t - k) / math.factorial(k) for k in range(int(t) + 1)) - 1
        for t in times
    ]
    found = maintenance.renewal_function(rc.Uniform(low=0, high=1), times)
    np.testing.assert_allclose(found, exact, rtol=1e-9)


def test_a_discrete_life_against_its_recursion():
    chances = {0: 0.1, 2: 0.4, 3: 0.2, 7: 0.3}
    exact = []
    for t in range(200):
        later = sum(p * (1 + exact[t - x]) for x, p in chances.items() if 0 < x <= t)
        exact.append((chances[0] + later) / (1 - chances[0]))
    life = rc.Discrete(values=0.1 * np.array(list(chances)), probabilities=list(chances.values()))
    np.testing.assert_allclose(
        maintenance.renewal_function(life, 0.1 * np.arange(200)), exact, 1e-10
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_count_the_renewal_function_and_the_asymptote_agree(seed):
    life = random_life(seed)
    mean = life.mean()
    times = mean * np.array([0.1, 1, 2.3, 5])
    expected = maintenance.renewal_function(life, times)
    np.testing.assert_allclose(maintenance.failure_count(life, times).mean, expected, atol=1e-9)
    bounds = maintenance.renewal_bounds(life, times)
    assert np.all(bounds.lower <= expected + 1e-12)
    offset = maintenance.renewal_function(life, 3000 * mean) - 3000
    assert offset == pytest.approx((life.var() / mean**2 - 1) / 2, abs=1e-6)


def test_the_count_just_after_one_more_failure_becomes_possible():
    low, high, t = 1.2691491100261156, 2.811078501764578, 10.19
    at_least = maintenance.failure_count(rc.Uniform(low=low, high=high), t).at_least
    exact = [irwin_hall(n).cdf((t - n * low) / (high - low)) for n in range(1, 9)]
    np.testing.assert_allclose(at_least[1:9], exact, rtol=1e-9, atol=1e-20)


def test_several_positions_add_up():
    count = maintenance.failure_count(rc.Weibull(scale=2, shape=1), 3, positions=13)
    exact = stats.poisson(19.5).pmf(np.arange(count.probabilities.size))
    np.testing.assert_allclose(count.probabilities, exact, atol=count.error)
    assert maintenance.spares(count, assurance=0.99).spares == stats.poisson(19.5).ppf(0.99)


@pytest.mark.parametrize("policy", ["age", "block"])
def test_expected_failures_under_a_policy_against_timelines(policy):
    life, plan = rc.Weibull(scale=1, shape=2.5), {"policy": policy, "interval": 0.7}
    runs = life.rvs((4000, 40), rng=1)
    failures = [maintenance.timeline(run, **plan, horizon=3).failed.sum() for run in runs]
    error = np.std(failures) / math.sqrt(len(runs))
    assert abs(np.mean(failures) - maintenance.expected_failures(life, 3, **plan)) < 4 * error


def test_a_sweep_equals_its_members_on_any_number_of_threads():
    shapes, times = np.linspace(0.7, 5, 9), np.linspace(0, 4, 7)[:, None]
    sweep = maintenance.renewal_function(rc.Weibull(scale=1, shape=shapes), times, threads=4)
    for shape, column in zip(shapes, sweep.T, strict=True):
        alone = maintenance.renewal_function(rc.Weibull(scale=1, shape=shape), times[:, 0])
        np.testing.assert_array_equal(alone, column)


def test_a_kit_is_the_smallest_that_meets_the_assurance():
    means = np.array([0.4, 2.5, 6])
    kits = np.array(list(np.ndindex(8, 14, 20)))
    assured = stats.poisson.cdf(kits, means).prod(axis=1)
    for target in (0.5, 0.9, 0.999):
        kit = maintenance.spares_kit(means, assurance=target)
        assert kit.spares.sum() == kits.sum(axis=1)[assured >= target].min()
        assert kit.assurance == pytest.approx(assured[kits.sum(axis=1) == kit.spares.sum()].max())


@pytest.mark.parametrize(
    ("function", "life", "t", "message"),
    [
        (maintenance.renewal_function, rc.Fixed(value=0), 1, "infinitely many"),
        (maintenance.renewal_function, rc.Gamma(shape=0.01, scale=1), 1, "shape below 0.05"),
        (maintenance.failure_count, rc.Weibull(scale=1, shape=2), 1e6, "too many failures"),
        (maintenance.failure_count, rc.Exponential(rate=1), 1e12, "more than"),
    ],
)
def test_limits(function, life, t, message):
    with pytest.raises(rc.LimitError, match=message):
        function(life, t)


@pytest.mark.parametrize("t", [-1, math.nan, math.inf])
def test_bad_times(t):
    with pytest.raises(rc.ModelError, match="t must be a time"):
        maintenance.renewal_function(rc.Exponential(rate=1), t)
