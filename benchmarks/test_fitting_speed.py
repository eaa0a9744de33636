"""The unit of work is one fit, from arrays, with its covariance."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import brentq
from workloads import repeated

import relicore as rc


def censored(size):
    """About 35% are suspensions."""
    rng = np.random.default_rng(1)
    lives, stops = 1000 * rng.weibull(2.5, size), rng.uniform(0, 2500, size)
    return np.minimum(lives, stops), lives <= stops


def exact_shape(times, failed):
    logs = np.log(times / times.max())

    def score(shape):
        return np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - logs[failed].mean()

    return brentq(score, 1, 5, xtol=1e-14)


def our_fit(times, failed):
    found = rc.fitting.fit(rc.Weibull, times[failed], right_censored=times[~failed])
    assert found.covariance.shape == (2, 2)
    return found.parameters["shape"]


def test_a_small_sample_against_relife(race):
    models = pytest.importorskip("relife.lifetime_models")
    times, failed = censored(100)

    def theirs():
        return models.Weibull().fit(times, event=failed)

    assert our_fit(times, failed) == pytest.approx(exact_shape(times, failed), rel=1e-12)
    assert theirs().get_params()[0] == pytest.approx(exact_shape(times, failed), rel=1e-5)
    ours = repeated(lambda: our_fit(times, failed), 1, 100)
    race("fitting a Weibull law to 100 units", "relife", ours, repeated(theirs, 1, 5), 20)


def test_a_large_sample_against_surpyval(race):
    surpyval = pytest.importorskip("surpyval")
    times, failed = censored(100_000)

    def theirs():
        return surpyval.Weibull.fit(times, c=(~failed).astype(int))

    assert our_fit(times, failed) == pytest.approx(exact_shape(times, failed), rel=1e-12)
    assert theirs().beta == pytest.approx(exact_shape(times, failed), rel=1e-5)
    ours = repeated(lambda: our_fit(times, failed), 1, 5)
    race("fitting it to 100,000 units", "SurPyval", ours, repeated(theirs, 1, 1), 10)


def test_time_and_memory_are_linear(race):
    def rows(sample, repeats):
        return repeated(lambda: our_fit(*sample), len(sample[0]), repeats)

    small, large, peaks = censored(100_000), censored(10_000_000), []
    for sample in (small, large):
        tracemalloc.start()
        our_fit(*sample)
        peaks.append(tracemalloc.get_traced_memory()[1] / len(sample[0]))
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    labels = "fitting it to 10,000,000 units, for each", "the fit to 100,000"
    race(*labels, rows(large, 1), rows(small, 20), rounds=5)


@pytest.mark.parametrize("kijima", [1, 2])
def test_kijima_against_surpyval(race, kijima):
    surpyval, recurrent = map(pytest.importorskip, ("surpyval", "surpyval.recurrent"))
    age, gaps = 0, []
    for exposure in np.random.default_rng(1).exponential(size=100):
        gaps.append(1000 * ((age / 1000) ** 2.5 + exposure) ** 0.4 - age)
        age = age + 0.5 * gaps[-1] if kijima == 1 else 0.5 * (age + gaps[-1])
    times = np.cumsum(gaps)

    def ours():
        return rc.fitting.fit_repairable(rc.Weibull, times, kijima, max_q=10)

    def theirs():
        return recurrent.GeneralizedRenewal.fit(times, dist=surpyval.Weibull, kijima="i" * kijima)

    rival = theirs()
    held = dict(zip(("scale", "shape", "q"), (*rival.model.params, rival.q), strict=True))
    reached = rc.fitting.fit_repairable(rc.Weibull, times, kijima, fixed=held).log_likelihood
    assert ours().log_likelihood - 1e-3 < reached <= ours().log_likelihood + 1e-9
    label = f"fitting Kijima {'I' * kijima} to 100 failures"
    race(label, "SurPyval", repeated(ours, 1, 10), repeated(theirs, 1, 1), 20)
