"""Lifetimes against the cases of Morais (2013/2014), and against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special

import relicore as rc
from irwin_hall import irwin_hall
from published_lives import close, lifetime, morais


def assert_agrees(life, given, exact):
    for function in exact.keys() & {"sf", "pdf", "hazard"}:
        assert getattr(life, function)(given["t"]) == close(exact[function])
    for moment, found in [("mean", life.mean), ("variance", life.var)]:
        assert moment not in exact or found() == close(exact[moment])


def turning_point(function, near):
    def slope(t):
        return function(t * (1 + 1e-4)) - function(t * (1 - 1e-4))

    return pytest.approx(optimize.brentq(slope, near / 2, 2 * near), rel=1e-6)


@morais("law")
def test_families_and_systems(given, exact):
    life = lifetime(given["lifetime"])
    assert_agrees(life, given, exact)
    assert "peak_time" not in exact or life.hazard(exact["peak_time"]) == close(
        exact["peak_hazard"]
    )


@morais("normal")
def test_normal(given, exact):
    assert_agrees(rc.Normal(mean=given["mu"], sd=given["sigma"]), given, exact)


@morais("exponential power")
def test_exponential_power(given, exact):
    life = rc.ExponentialPower(rate=given["rate"], shape=given["shape"])
    assert_agrees(life, given, exact)
    assert exact["hazard_minimum_at"] == turning_point(life.hazard, 1)


@morais("inverse gaussian")
def test_inverse_gaussian(given, exact):
    life = rc.InverseGaussian(mean=given["mean"], shape=given["shape"])
    assert_agrees(life, given, exact)
    assert exact["mode"] == turning_point(life.pdf, exact["mode"])
    assert exact["hazard_peak_at"] == turning_point(life.hazard, exact["hazard_peak_at"])


@morais("discrete hazard")
def test_discrete_hazard(given, exact):
    assert lifetime(given["lifetime"]).hazard(given["k"]) == close(exact["hazard"])


def test_single_figures():
    assert rc.Exponential(rate=0.005).cdf(250) == close(0.71349520314)
    trials = rc.NegativeBinomial(successes=3, p=0.2)
    assert (trials.pdf(10), trials.mean(), trials.var()) == close((0.0603979776, 15, 60))
    assert rc.Binomial(n=50, p=0.05).sf(14) == close(1.28745802622e-08)
    assert rc.Normal(mean=123.26347874, sd=10).sf(100) == close(0.99)
    inverse = rc.InverseGamma(shape=4.5, scale=2)
    assert (inverse.pdf(0.5), inverse.mean()) == close((1.61241851448, 0.571428571429))


def test_order_statistics():
    eighth, last = (rc.order_statistic(rc.Exponential(rate=1), rank=k, of=20) for k in (8, 20))
    assert (eighth.mean(), eighth.var()) == close((0.494528978933, 0.0311866054921))
    assert last.mean() - eighth.mean() == close(3.10321067821)


def test_lives_from_their_hazards():
    assert rc.from_hazard(lambda t: 0.1 + 0.5 * t).sf(2) == close(0.301194211912)
    stages = rc.from_hazard(lambda t: 0 if t < 1 else 0.2 * math.exp(max(t - 3, 0) / 2))
    assert stages.sf([0.99, 2, 5]) == close([1, 0.818730753078, 0.337121212806])


@pytest.mark.parametrize("seed", range(5))
def test_jumps_in_a_hazard_are_found_unlisted(seed):
    rng = np.random.default_rng(seed)
    ages, rates = np.cumsum(rng.uniform(0.2, 1, 4)), rng.uniform(0.1, 2, 5)
    life = rc.from_hazard(lambda t: rates[np.searchsorted(ages, t)])
    t = np.multiply.outer(ages, 1 + np.outer([-1, 1], np.geomspace(1e-9, 0.1, 20))).ravel()
    spent = np.diff(np.minimum(t[:, None], [0, *ages, np.inf]))
    assert life.cumulative_hazard(t) == close(spent @ rates)


def assert_same_law(life, exact):
    p = np.geomspace(1e-50, 0.5, 30)
    t = np.concatenate([exact.ppf(p), exact.isf(p)])
    t = t[(t > max(exact.ppf(0) * 1.0001, 1e-90)) & (t < exact.ppf(1) * 0.9999)]
    for function in ("cdf", "sf", "hazard"):
        assert getattr(life, function)(t) == close(getattr(exact, function)(t))
    assert (life.ppf(0.3), life.moment(1)) == close((exact.ppf(0.3), exact.mean()))


@pytest.mark.parametrize(
    ("hazard", "exact"),
    [
        (lambda t: 0.01 * t + 1 / (1 + t), rc.Hjorth(delta=0.01, theta=1, beta=1)),
        (lambda t: 0.3 * t**-0.7, rc.Weibull(scale=1, shape=0.3)),
        (lambda t: 1e-7, rc.Exponential(rate=1e-7)),
        (lambda t: 2 * max(t - 3, 0), rc.Weibull(scale=1, shape=2, threshold=3)),
        (math.exp, rc.ExponentialPower(rate=1, shape=1)),
    ],
)
def test_a_hazard_gives_its_law_in_both_tails(hazard, exact):
    assert_same_law(rc.from_hazard(hazard), exact)


@pytest.mark.parametrize(
    ("hazard", "message"),
    [
        (lambda t: 1 - t, "0 or more"),
        (lambda t: np.exp(-t), "leaves some"),
        (lambda t: 1 / t, "age 0"),
    ],
)
def test_bad_hazards(hazard, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.from_hazard(hazard)


def disguised(life):
    return rc.Mixture(lives=[life], weights=[1])


@pytest.mark.parametrize(
    ("lives", "exact"),
    [
        ([rc.Exponential(rate=0.5), rc.Gamma(shape=2, scale=2)], rc.Gamma(shape=3, scale=2)),
        ([rc.Weibull(scale=3, shape=1)] * 5, rc.Gamma(shape=5, scale=3)),
        (
            [rc.Gamma(shape=0.3, scale=7), disguised(rc.Gamma(shape=0.5, scale=7))],
            rc.Gamma(shape=0.8, scale=7),
        ),
        ([rc.Normal(mean=1000, sd=3), rc.Normal(mean=500, sd=4)], rc.Normal(mean=1500, sd=5)),
        ([rc.Uniform(low=0, high=1)] * 3, rc.from_scipy(irwin_hall(3))),
        (
            [rc.Fixed(value=2), rc.Weibull(scale=3, shape=0.7)],
            rc.Weibull(scale=3, shape=0.7, threshold=2),
        ),
    ],
)
def test_cold_standby(lives, exact):
    assert_same_law(rc.ColdStandby(lives=lives), exact)


def test_cold_standby_of_discrete_lives():
    life = rc.Discrete(values=[0, 1, 2.5], probabilities=[0.2, 0.3, 0.5])
    total = rc.ColdStandby(lives=[life, life])
    assert total.cdf([0, 0.9, 1, 2, 2.5, 3.5, 4.9, 5]) == close(
        [0.04, 0.04, 0.16, 0.25, 0.45, 0.75, 0.75, 1]
    )


def test_moments_of_any_order():
    orders = np.array([0.05, 0.5, 1, 3, 12])
    assert rc.Weibull(scale=1e8, shape=0.7).moment(orders) == close(
        1e8**orders * special.gamma(1 + orders / 0.7)
    )
    assert rc.Lognormal(mu=0, sigma=2).moment(orders) == close(np.exp(2 * orders**2))
    assert rc.Uniform(low=1, high=2).moment(orders) == close((2 ** (orders + 1) - 1) / (orders + 1))
    assert rc.Pareto(scale=2, shape=3).moment([2, 3, 4]) == close([12, math.inf, math.inf])
    assert rc.Poisson(mean=3).moment(2) == close(12)


def test_transforms():
    s = np.array([0, 1e-9, 0.3, 50, 1e7])
    assert rc.Gamma(shape=2.5, scale=3).laplace_transform(s) == close((1 + 3 * s) ** -2.5)
    assert rc.Uniform(low=1, high=2).laplace_transform(50) == close(
        -math.exp(-50) * math.expm1(-50) / 50
    )
    assert rc.Poisson(mean=3).laplace_transform(s) == close(np.exp(3 * np.expm1(-s)))


def test_laws_of_counts_far_into_their_tails():
    rare = rc.Geometric(p=1e-9)
    assert (rare.sf(1e9), rare.hazard(7e8)) == close((math.exp(1e9 * math.log1p(-1e-9)), 1e-9))
    assert rare.isf(0.5) == math.ceil(math.log(0.5) / math.log1p(-1e-9))
    tail = mp.gammainc(401, 0, 2, regularized=True)
    assert rc.Poisson(mean=2).cumulative_hazard(400) == close(float(-mp.log(tail)))
    with pytest.raises(rc.LimitError, match="must list the values"):
        rc.maintenance.renewal_function(rare, 1)
    assert rc.maintenance.renewal_function(rc.Geometric(p=0.25), 8) == close(2)
