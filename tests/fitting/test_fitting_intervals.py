"""Intervals against their definitions, and their coverage by simulation."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import relicore as rc
from relicore.fitting import LifeData, fit, fit_repairable, life_test

TIMES = [49, 73, 103, 140, 162, 164, 181, 196, 232, 248, 288, 290]
DATA = LifeData(TIMES, right_censored=[300] * 5, left_censored=[90])
DROP = stats.chi2.ppf(0.9, 1) / 2


def ends(interval):
    return [interval.lower, interval.upper]


@pytest.mark.parametrize(
    "family", ["exponential", "weibull", "lognormal", "gamma", "normal", "inverse_gaussian"]
)
def test_a_parameter_s_profile_falls_to_the_cut(family):
    data = LifeData(TIMES * 2, right_censored=[300] * 5, left_censored=[90])
    found = fit(family, data)
    for name in found.estimated:
        for end in ends(found.interval(name, confidence=0.9)):
            held = fit(family, data, fixed={name: end})
            assert found.log_likelihood - held.log_likelihood == pytest.approx(DROP, abs=1e-7)


# For each family, the law of this log-shape whose quantile p is t.
THROUGH = {
    "weibull": lambda s, t, p: {
        "scale": t / (-math.log1p(-p)) ** math.exp(-s),
        "shape": math.exp(s),
    },
    "lognormal": lambda s, t, p: {
        "mu": math.log(t) - math.exp(s) * special.ndtri(p),
        "sigma": math.exp(s),
    },
    "gamma": lambda s, t, p: {
        "scale": t / special.gammaincinv(math.exp(s), p),
        "shape": math.exp(s),
    },
}


@pytest.mark.parametrize("family", THROUGH)
@pytest.mark.parametrize("data", [DATA, LifeData([1, 2], right_censored=[3] * 30)])
def test_the_profiles_of_reliability_and_of_a_quantile_fall_to_the_cut(family, data):
    found = fit(family, data)
    t = found.lifetime.ppf(0.2)
    points = [(t, 1 - sf) for sf in ends(found.sf_interval(t, confidence=0.9))]
    points += [(time, 0.01) for time in ends(found.quantile_interval(0.01, confidence=0.9))]
    for point in points:
        best = optimize.minimize_scalar(
            lambda s, point=point: (
                -fit(family, data, fixed=THROUGH[family](s, *point)).log_likelihood
            ),
            bounds=(-3, 4),
            options={"xatol": 1e-8},
        )
        assert found.log_likelihood + best.fun == pytest.approx(DROP, abs=1e-7)


def test_intervals_with_a_threshold():
    times = rc.Weibull(scale=50, shape=3, threshold=100).ppf((np.arange(60) + 0.5) / 60)
    found = fit("weibull3", times)
    for name in ("scale", "shape", "threshold"):
        for end in ends(found.interval(name, confidence=0.9)):
            held = fit("weibull3", times, fixed={name: end})
            assert found.log_likelihood - held.log_likelihood == pytest.approx(DROP, abs=1e-6)
    known = fit("weibull3", times, fixed={"threshold": found.parameters["threshold"]})
    wide, narrow = found.quantile_interval(0.001), known.quantile_interval(0.001)
    assert wide.lower < narrow.lower < narrow.upper < wide.upper


def test_an_end_that_the_data_do_not_bound_is_infinite():
    found = fit(rc.InverseGaussian, [4, 9, 20, 40], right_censored=[50])
    assert found.interval("mean").upper == math.inf
    assert 0 < found.sf_interval(10).lower < found.sf_interval(10).upper < 1


def test_wald_intervals_have_their_closed_forms():
    found, z = fit(rc.Lognormal, TIMES), stats.norm.ppf(0.975) * np.array([-1, 1])
    mu, sigma = np.log(TIMES).mean(), np.log(TIMES).std()
    assert ends(found.interval("mu", method="wald")) == pytest.approx(mu + z * sigma / 12**0.5)
    assert ends(found.interval("sigma", method="wald")) == pytest.approx(
        sigma * np.exp(z / 24**0.5)
    )
    expected = np.exp(mu - sigma + z * sigma * (1 / 12 + 1 / 24) ** 0.5)
    assert ends(found.quantile_interval(special.ndtr(-1), method="wald")) == pytest.approx(expected)
    assert found.wald_test("mu", mu + z[0] * sigma / 12**0.5).p_value == pytest.approx(0.05)
    found = fit(rc.Exponential, TIMES)
    interval = found.sf_interval([[0, 100, 1e9]], method="wald")
    assert interval.lower[0] == pytest.approx(
        found.lifetime.sf([0, 100, 1e9]) ** math.exp(z[1] / 12**0.5)
    )
    assert (interval.method, interval.upper[0, [0, 2]].tolist()) == ("wald", [1, 0])


def test_one_side_has_all_the_risk():
    found = fit(rc.Weibull, DATA)
    both = found.sf_interval(100, confidence=0.8)
    assert ends(found.sf_interval(100, confidence=0.9, side="lower")) == pytest.approx(
        [both.lower, 1]
    )
    assert ends(found.sf_interval(100, confidence=0.9, side="upper")) == pytest.approx(
        [0, both.upper]
    )


def test_an_exact_interval_is_refused_where_it_would_not_be():
    for found in (fit(rc.Weibull, TIMES), fit(rc.Exponential, TIMES, [300])):
        with pytest.raises(rc.ModelError, match="an exact interval needs"):
            found.sf_interval(1, method="exact")
    stopped = fit(rc.Exponential, TIMES, [290] * 3).interval("rate", method="exact")
    assert ends(stopped) == pytest.approx(
        ends(life_test("II-unreplaced", TIMES, units=15).rate_interval())
    )


def check_coverage(hits):
    """Each column is of an interval at 90%."""
    error = 3.3 * math.sqrt(0.09 / len(hits))
    assert np.mean(hits, axis=0) == pytest.approx([0.9] * len(hits[0]), abs=error)


def covers(interval, value):
    return interval.lower <= value <= interval.upper


@pytest.mark.parametrize(
    ("life", "name"),
    [
        (rc.Weibull(scale=100, shape=2), "shape"),
        (rc.Lognormal(mu=4, sigma=0.8), "mu"),
        (rc.Gamma(shape=3, scale=30), "scale"),
    ],
)
@pytest.mark.parametrize(("method", "samples"), [("wald", 1000), ("likelihood-ratio", 200)])
def test_coverage_under_random_censoring(life, name, method, samples):
    rng, hits, level = np.random.default_rng(1), [], {"confidence": 0.9, "method": method}
    for lives, stops in zip(
        life.rvs((samples, 60), rng=rng), rng.uniform(0, 300, (samples, 60)), strict=True
    ):
        found = fit(type(life), lives[lives <= stops], stops[lives > stops])
        hits.append(
            [
                covers(found.interval(name, **level), getattr(life, name)),
                covers(found.sf_interval(50, **level), life.sf(50)),
                covers(found.quantile_interval(0.1, **level), life.ppf(0.1)),
            ]
        )
    check_coverage(hits)


def test_coverage_of_the_exact_intervals_in_small_samples():
    rng, hits = np.random.default_rng(2), []
    for _ in range(1500):
        shape = fit(rc.Pareto, rc.Pareto(scale=2, shape=3).rvs(3, rng=rng))
        test = life_test("II-replaced", rng.exponential(1 / 4, 2).cumsum(), units=4)
        intervals = (
            shape.interval("shape", method="exact", confidence=0.9),
            test.rate_interval(confidence=0.9),
        )
        hits.append(list(map(covers, intervals, (3, 1))))
    check_coverage(hits)


def test_coverage_of_the_repair_factor():
    rng, hits = np.random.default_rng(3), []
    for _ in range(150):
        ages, gaps = np.zeros(10), []
        for exposures in rng.exponential(size=(12, 10)):
            gaps.append((ages**3 + exposures) ** (1 / 3) - ages)
            ages = 0.4 * (ages + gaps[-1])
        found = fit_repairable(rc.Weibull, np.cumsum(gaps, axis=0).T)
        methods = ("wald", "likelihood-ratio")
        hits.append([covers(found.interval("q", confidence=0.9, method=m), 0.4) for m in methods])
    check_coverage(hits)
