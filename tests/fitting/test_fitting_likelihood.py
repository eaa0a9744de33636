"""Maximum likelihood against high-precision derivatives, on hard data and on bad."""

import json
import math
import pickle

import numpy as np
import pytest

import relicore as rc
from plain_likelihoods import LAWS, as_data, check_maximum, log_likelihood, some_life, some_rows
from relicore.fitting import LifeData, NoMaximumError, fit, fit_many, rank

MAIN = ["exponential", "weibull", "lognormal", "gamma"]


def check(family, rows, **options):
    found = fit(family, as_data(rows), **options)
    check_maximum(found, lambda p: log_likelihood(family, rows.tolist(), p), found.parameters)
    return found


def rows_of(failures, suspensions=()):
    failed = [(t, t, 0, n) for t, n in zip(*np.unique(failures, return_counts=True), strict=True)]
    return np.array(failed + [(t, math.inf, 0, n) for t, n in suspensions], dtype=float)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_row(family, seed):
    rng = np.random.default_rng([seed, len(family)])
    life = some_life(rng, family)
    rows = some_rows(rng, life, 150 if family == "weibull3" else 20)
    found = check(family, rows)
    for name in found.estimated if len(found.estimated) > 1 else ():
        held = check(family, rows, fixed={name: life._arguments()[name]})
        assert held.log_likelihood <= found.log_likelihood + 1e-9
        assert name not in held.estimated


@pytest.mark.parametrize("family", MAIN)
@pytest.mark.parametrize(
    "rows",
    [
        rows_of([10] * 500 + [20] * 3 + [30], [(20, 40)]),
        rows_of(1e8 + 1e6 * np.arange(8), [(1.05e8, 3)]),
        rows_of(rc.Weibull(scale=1e8, shape=60).ppf(np.arange(1, 12) / 12)),
        rows_of([1, 2], [(3, 1e6)]),
        rows_of([5], [(6, 1)]),
        rows_of([1e-30, 1e-10, 1, 1e10], [(1e5, 2)]),
        rows_of([1e150, 2e150, 4e150]),
    ],
    ids=["ties", "near 1e8", "steep", "a million survivors", "one failure", "wide", "huge"],
)
def test_hard_data(family, rows):
    check(family, rows)


def test_a_very_steep_law():
    for family in ("weibull", "lognormal"):
        check(family, rows_of(1e8 + 10 * np.arange(6), [(1e8 + 30, 2)]))
    check("gamma", rows_of(1e8 + 1e5 * np.arange(6)))


def test_a_large_sample_has_the_root_of_the_profile_equation():
    rng = np.random.default_rng(1)
    lives, ends = 1000 * rng.weibull(2.5, 300_000), rng.uniform(0, 2500, 300_000)
    times, failed = np.minimum(lives, ends), lives <= ends
    scale, shape = fit(rc.Weibull, LifeData.from_status(times, failed=failed)).parameters.values()
    gathered, logs = (times / scale) ** shape, np.log(times / scale)
    assert gathered.sum() == pytest.approx(failed.sum(), rel=1e-12)
    assert gathered @ logs / failed.sum() - logs[failed].mean() == pytest.approx(
        1 / shape, rel=1e-11
    )


def test_lives_of_zero_where_they_are_possible():
    assert fit(rc.Exponential, [0, 0, 4], [2]).parameters["rate"] == pytest.approx(0.5)
    assert fit(rc.Poisson, [0, 0, 3]).parameters["mean"] == pytest.approx(1)
    with_zero, without = (fit(rc.Weibull, [1, 2], zero).parameters for zero in ([0], []))
    assert with_zero == pytest.approx(without)


def test_a_threshold_that_would_be_negative_stops_at_zero():
    times = 100 - rc.Exponential(rate=0.2).ppf(np.arange(1, 30) / 30)
    found = fit("weibull3", times)
    assert found.parameters == pytest.approx(fit(rc.Weibull, times).parameters | {"threshold": 0})
    assert (found.estimated, found.notes[0]) == (
        ("scale", "shape"),
        "the threshold is at its bound of 0",
    )
    with pytest.raises(rc.ModelError, match="Wald's method does not hold"):
        found.interval("shape", method="wald")


def test_everything_fixed_gives_the_likelihood():
    found = fit(rc.Weibull, [3, 4], [5], fixed={"scale": 2, "shape": 2, "threshold": 1})
    assert found.log_likelihood == pytest.approx(np.log(found.lifetime.pdf([3, 4])).sum() - 4)
    assert found.lifetime == rc.Weibull(scale=2, shape=2, threshold=1)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "normal", "inverse_gaussian"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LifeData(right_censored=[1, 2]), "no failures"),
        (LifeData([5, 5, 5]), "all lives being equal to 5"),
        (LifeData([5], right_censored=[1, 5]), "all lives being equal to 5"),
        (LifeData(left_censored=[1, 2]), "no unit is known to have worked"),
        (LifeData(interval_censored=[(1, 10), (5, 20)]), "no spread"),
        (LifeData(left_censored=[7], right_censored=[7, 7]), "no spread"),
        (LifeData(left_censored=[1, 1, 9], right_censored=[1, 9, 9]), "flat, or still rising"),
    ],
)
def test_no_finite_maximum(family, data, message):
    with pytest.raises(NoMaximumError, match=message):
        fit(family, data)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_a_runaway_threshold(shape):
    times = rc.Weibull(scale=10, shape=shape, threshold=100).ppf(np.arange(1, 20) / 20)
    with pytest.raises(NoMaximumError, match="keeps rising as the threshold runs toward 100"):
        fit("weibull3", times)


def test_ranking_goes_on_past_a_family_that_fails():
    times = rc.Lognormal(mu=3, sigma=1.5).rvs(200, rng=1)
    ranking = rank(times, [rc.Weibull, "beta", "weibull3", rc.Lognormal, "exponential"])
    assert (list(ranking.fits), list(ranking.errors)) == (
        ["lognormal", "weibull", "exponential"],
        ["beta", "weibull3"],
    )
    assert ranking.best.aicc == pytest.approx(4 + 12 / 197 - 2 * ranking.best.log_likelihood)
    assert sum(ranking.weights.values()) == pytest.approx(1)
    assert list(rank([5, 5]).fits) == ["exponential"]
    with pytest.raises(NoMaximumError, match="no failures"):
        rank(LifeData(right_censored=[1]))


def test_many_data_sets_in_one_call():
    samples = rc.Weibull(scale=10, shape=2).rvs((40, 2500), rng=1)
    fits = fit_many(rc.Weibull, samples, threads=2)
    assert fits.fits == [fit(rc.Weibull, sample) for sample in samples]
    assert fits.lifetime.mean().shape == (40,)
    with pytest.warns(RuntimeWarning, match="2 of 3 fits are NaN; data set 0: .* no spread"):
        fits = fit_many(rc.Gamma, [[1, 1], LifeData([1, 2], right_censored=[3]), [-1]])
    assert (fits.converged.tolist(), list(fits.errors)) == ([False, True, False], [0, 2])
    assert np.isnan(fits.parameters["shape"]).tolist() == [True, False, True]
    json.dumps(fits.to_dict(), allow_nan=False)


@pytest.mark.parametrize("family", ["weibull", "normal", "pareto"])
def test_fits_and_data_are_values(family):
    times = np.array([3.0, 5, 6, 9])
    data = LifeData(times, right_censored=[7], left_censored=[4], entry={"right_censored": 1})
    found = fit(family, data)
    times[:] = 0
    assert (
        LifeData(**json.loads(json.dumps(data.to_dict())))
        == data
        == pickle.loads(pickle.dumps(data))
    )
    interval, copy = found.sf_interval(5), pickle.loads(pickle.dumps(found))
    assert ({copy}, copy.sf_interval(5)) == ({found}, interval)
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))["parameters"] == found.parameters
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"family": rc.Uniform}, "can be fitted, not 'Uniform'"),
        ({"family": "weibul"}, "did you mean 'weibull'"),
        ({"family": "poisson", "failures": [1.5]}, "whole numbers"),
        ({"family": "poisson", "failures": [1, 1e200]}, "up to 1e15"),
        ({"family": "pareto", "failures": [1e-300, 1e100]}, "within a factor"),
        ({"failures": []}, "there are no data"),
        ({"failures": [1, math.nan]}, r"failures\[1\] must be a time"),
        ({"failures": [1, 0]}, "cannot end at time 0"),
        ({"failures": [[1, 2], [3, 4]]}, "a plain list"),
        ({"right_censored": [True, False]}, "right_censored must be a time"),
        ({"interval_censored": [(2, 1)]}, r"interval_censored\[0\]"),
        ({"interval_censored": [1, 2]}, "pairs"),
        ({"counts": [1, 2, 3]}, "one for each of 2 rows"),
        ({"counts": 1.5}, "whole number"),
        ({"counts": {"failure": 2}}, "did you mean 'failures'"),
        ({"right_censored": [3], "entry": [0, 1, 4]}, r"entry of right_censored\[0\] is 4"),
        ({"fixed": {"beta": 2}}, "a name in fixed"),
        ({"fixed": {"shape": 1e9}}, "too extreme"),
        ({"fixed": {"threshold": 1}}, "nothing fails before the threshold"),
        ({"failures": LifeData([1, 2]), "entry": 0.5}, "cannot be added"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(rc.ModelError, match=message):
        fit(**{"family": rc.Weibull, "failures": [1, 2]} | changes)
