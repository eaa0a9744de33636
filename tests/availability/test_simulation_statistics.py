"""The random numbers are independent, and the stated errors and intervals are true."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import plain_simulator
import relicore as rc
from relicore._kernels.simulation.lanes import BLOCK_HISTORIES
from relicore.availability import simulate
from relicore.availability._monte_carlo import engines
from relicore.availability._monte_carlo.lowering import stream_keys


def draws(instructions, key, first_history, count):
    out = np.empty((count, BLOCK_HISTORIES))
    engines.lane_kernel(instructions).uniforms(key, first_history, out)
    return out


def assert_uncorrelated(columns):
    """Taken together, the correlations of all pairs are just the noise that they should be."""
    rows, count = columns.shape
    scores = np.corrcoef(columns.T)[np.triu_indices(count, 1)] * np.sqrt(rows)
    assert 2 * stats.norm.sf(abs(scores).max()) * scores.size > 1e-4
    assert stats.kstest(scores, "norm").pvalue > 1e-4


def test_every_lane_is_its_own_historys_stream(instructions):
    key = stream_keys(1, "pump")[:32]
    for lane, column in enumerate(draws(instructions, key, 2**40, 20).T):
        stream = plain_simulator.uniforms(key, 2**40 + lane)
        assert column.tolist() == [next(stream) for _ in range(20)]


def test_lanes_blocks_components_and_seeds_are_uncorrelated(instructions):
    keys = [stream_keys(seed, name) for seed in (0, 1) for name in ("a1", "a2")]
    streams = [draws(instructions, key[:32], 0, 20_000) for key in keys]
    streams.append(draws(instructions, keys[0][32:], 0, 20_000))
    streams.append(draws(instructions, keys[0][:32], BLOCK_HISTORIES, 20_000))
    columns = np.hstack(streams)
    assert_uncorrelated(columns)
    assert_uncorrelated(np.hstack([columns[1:, :64], columns[:-1, :64]]))  # and a draw apart
    assert stats.kstest(columns[:2000].ravel(), "uniform").pvalue > 1e-4


def test_the_first_draws_of_neighbouring_histories_are_independent(instructions):
    # Most histories are short, so poor seeding would show here and not in a long stream.
    keys = [stream_keys(0, name)[:32] for name in "ab"]
    firsts = range(0, 3000 * BLOCK_HISTORIES, BLOCK_HISTORIES)
    by_history = np.hstack(
        [np.hstack([draws(instructions, key, first, 8) for first in firsts]).T for key in keys]
    )
    assert_uncorrelated(np.hstack([by_history[2:], by_history[1:-1], by_history[:-2]]))
    cells = np.histogramdd(by_history[:, 0].reshape(-1, 3), bins=8, range=[(0, 1)] * 3)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-4


def test_vector_logarithm_and_exponential_against_mpmath(instructions):
    rng = np.random.default_rng(0)
    x = np.concatenate([10 ** rng.uniform(-300, 3, 500), 1 + rng.normal(size=500) * 1e-6])
    x = np.concatenate([x, rng.uniform(0, 2, 500)])
    logs, powers, unused = np.empty((3, x.size))
    kernel = engines.lane_kernel(instructions)
    kernel.log2_and_exp2(x, logs, unused)
    signed = x * rng.choice([-1, 1], x.size)
    kernel.log2_and_exp2(signed, unused, powers)
    with mpmath.workdps(30):
        np.testing.assert_allclose(logs, [float(mpmath.log(v, 2)) for v in x], rtol=1e-15)
        np.testing.assert_allclose(powers, [float(mpmath.power(2, v)) for v in signed], rtol=1e-15)


@pytest.fixture(scope="module")
def repeats():
    """A long run that stands for the truth, and a thousand short ones."""
    parts = {
        "a": rc.Component(life=rc.Weibull(scale=5, shape=2), repair=rc.Exponential(rate=1), q=0.5),
        "b": rc.Component(life=rc.Exponential(rate=0.2), repair=rc.Uniform(low=0, high=2)),
    }
    system, times = rc.RepairableSystem(rc.series("a", "b"), parts), [0.02, 1, 20]
    short = [simulate(system, times, histories=500, seed=seed) for seed in range(1000)]
    return simulate(system, times, histories=3_000_000, seed=1000), short


def numbers(measure):
    return np.array(list(measure.values()) if hasattr(measure, "values") else measure, ndmin=1)


MEANS = ["mean_availability", "mean_unavailability", "expected_failures", "downtime"]
MEANS += ["component_failures", "component_downtime", "failure_share"]
DISCRETE = ["availability", "unavailability", "reliability", "downtime_quantiles"]


@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.parametrize("measure", MEANS + DISCRETE)
def test_intervals_have_their_stated_coverage(repeats, measure, confidence):
    truth, runs = numbers(getattr(repeats[0], measure)), repeats[1]
    limits = [map(numbers, run.interval(measure, confidence)) for run in runs]
    coverage = np.mean([(low <= truth) & (truth <= high) for low, high in limits], axis=0)
    noise = 3.5 * np.sqrt(confidence * (1 - confidence) / len(runs))
    assert np.all(coverage > confidence - noise)
    # Limits that come from whole counts err on the safe side, the more so the smaller the count.
    assert (
        np.all(coverage < confidence + noise)
        if measure in MEANS
        else min(coverage) < confidence + 2 * noise
    )


@pytest.mark.parametrize("measure", MEANS + DISCRETE)
def test_standard_errors_match_the_spread_between_seeds(repeats, measure):
    spread = np.std([numbers(getattr(run, measure)) for run in repeats[1]], axis=0)
    errors = np.array([numbers(run.standard_errors[measure]) for run in repeats[1]])
    common = spread > 3 / 500 if measure in DISCRETE else slice(None)
    np.testing.assert_allclose(
        np.sqrt(np.mean(errors**2, axis=0))[common], spread[common], rtol=0.15
    )


def rare_failure():
    part = rc.Component(life=rc.Weibull(scale=1e9, shape=1, threshold=5), repair=rc.Fixed(value=1))
    return rc.RepairableSystem(rc.parallel("a", "b"), {"a": part, "b": part})


def test_an_event_too_rare_to_be_seen_is_not_called_impossible():
    result = simulate(rare_failure(), [0, 4, 10], histories=1000, seed=1)
    assert result.unavailability.tolist() == [0, 0, 0]
    assert result.standard_error.tolist() == [0, 0, 0.001]
    assert result.interval("unavailability")[1] == pytest.approx([0, 0, 1 - 0.025**0.001])
    assert result.standard_errors["mean_availability"] == 0.001
    assert result.interval("failure_share") == ({"a": 0, "b": 0}, {"a": 1, "b": 1})


def test_one_history_has_no_measurable_error():
    result = simulate(rare_failure(), 10, histories=1, seed=1)
    assert result.interval("mean_availability") == (0, 1)
    assert result.to_dict()["standard_errors"]["downtime"] is None
