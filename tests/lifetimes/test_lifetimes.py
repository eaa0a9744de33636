"""What all lifetimes share: broadcasting, edges, sampling, refusals. And the discrete laws."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import relicore as rc

OF_TIME = ["sf", "cdf", "pdf", "hazard", "cumulative_hazard"]
FAMILIES = {
    "exponential": lambda x: rc.Exponential(rate=x),
    "weibull": lambda x: rc.Weibull(scale=2, shape=x, threshold=0.25),
    "lognormal": lambda x: rc.Lognormal(mu=0.3, sigma=x),
    "gamma": lambda x: rc.Gamma(shape=x, scale=1.5),
    "uniform": lambda x: rc.Uniform(low=0.1, high=x),
    "fixed": lambda x: rc.Fixed(value=x),
    "discrete": lambda x: rc.Discrete(
        values=np.multiply.outer(x, [1, 3, 2]), probabilities=[0.2, 0.5, 0.3]
    ),
    "normal": lambda x: rc.Normal(mean=1, sd=x),
    "hjorth": lambda x: rc.Hjorth(delta=0.1, theta=x, beta=1),
    "mixture": lambda x: rc.Mixture(
        lives=[rc.Exponential(rate=x), rc.Weibull(scale=2, shape=3)], weights=[0.3, 0.7]
    ),
    "used": lambda x: rc.Used(life=rc.Weibull(scale=2, shape=3), age=x),
    "scipy": lambda x: rc.from_scipy(stats.weibull_min(x, scale=2)),
    "shocks": lambda x: rc.maintenance.shock_life(rate=x, survival=[1, 0.9, 0.4, 0]),
    "maintained": lambda x: rc.maintenance.maintained_life(rc.Weibull(scale=2, shape=3), x),
    "pareto": lambda x: rc.Pareto(scale=0.1, shape=x + 1),
    "exponential power": lambda x: rc.ExponentialPower(rate=0.5, shape=x),
    "inverse gaussian": lambda x: rc.InverseGaussian(mean=1, shape=x),
    "inverse gamma": lambda x: rc.InverseGamma(shape=x, scale=2),
    "beta": lambda x: rc.Beta(a=x, b=2),
    "cold standby": lambda x: rc.ColdStandby(
        lives=[rc.Exponential(rate=x), rc.Weibull(scale=2, shape=2)]
    ),
    "geometric": lambda x: rc.Geometric(p=1 / (1 + x)),
    "poisson": lambda x: rc.Poisson(mean=x),
    "binomial": lambda x: rc.Binomial(n=9, p=1 / (1 + x)),
    "negative binomial": lambda x: rc.NegativeBinomial(successes=3, p=1 / (1 + x)),
    "discrete uniform": lambda x: rc.DiscreteUniform(n=np.ceil(x)),
    "system": lambda x: rc.parallel("a", "b").lifetime(
        {"a": rc.Weibull(scale=2, shape=x), "b": rc.Gamma(shape=0.6, scale=1)}
    ),
}
ON_POINTS = {
    "fixed",
    "discrete",
    "geometric",
    "poisson",
    "binomial",
    "negative binomial",
    "discrete uniform",
}
each_family = pytest.mark.parametrize("make", FAMILIES.values(), ids=FAMILIES)


@each_family
def test_parameters_broadcast_with_the_argument(make):
    parameters, x = np.array([[0.5], [1.0], [4.0]]), np.array([0.05, 0.3, 0.5, 0.99])
    batch = make(parameters)
    for name in [*OF_TIME, "ppf", "isf"]:
        expected = [[getattr(make(p), name)(value) for value in x] for p in parameters.flat]
        np.testing.assert_array_equal(getattr(batch, name)(x), expected)
    for name in ["mean", "var"]:
        expected = [[getattr(make(p), name)()] for p in parameters.flat]
        np.testing.assert_allclose(getattr(batch, name)(), expected, rtol=1e-14)


@each_family
def test_scalars_give_floats(make):
    life = make(2)
    values = [getattr(life, name)(x) for name in [*OF_TIME, "ppf"] for x in (1, np.float32(0.5))]
    assert {type(value) for value in [*values, life.mean(), life.var(), life.rvs()]} == {float}


@each_family
def test_strided_read_only_and_empty_arrays(make):
    times = np.linspace(0, 5, 12).reshape(3, 4).T[::2]
    times.flags.writeable = False
    np.testing.assert_array_equal(make(2).sf(times), make(2).sf(times.tolist()))
    assert make(2).sf(np.empty((0, 3))).shape == (0, 3)
    assert make(np.empty(0)).sf(1.0).shape == make(np.empty(0)).mean().shape == (0,)


@each_family
@pytest.mark.parametrize("x", [0.5, 1, 60])
def test_extreme_arguments_have_answers(make, x):
    life = make(x)
    times = [-math.inf, -1, -0.0, 0, 5e-324, 1e-300, 0.25, 1e300, 1.7e308, math.inf]
    for name in OF_TIME:
        assert np.all(getattr(life, name)(times) >= 0), name
    assert (life.sf(-1), life.cdf(-1), life.pdf(-1), life.hazard(-1)) == (1, 0, 0, 0)
    assert (life.sf(math.inf), life.cdf(math.inf), life.pdf(math.inf)) == (0, 1, 0)
    assert np.all(np.diff(life.ppf([0, 5e-324, 1e-300, 0.5, 1 - 1e-16, 1])) >= 0)
    assert (life.ppf(0), life.ppf(1)) == (life.isf(1), life.isf(0))


@pytest.mark.parametrize(("shape", "hazard"), [(0.5, math.inf), (1, 0.25), (2, 0)])
def test_hazard_at_zero(shape, hazard):
    for family in (rc.Weibull, rc.Gamma):
        life = family(scale=4, shape=shape)
        assert life.hazard(0) == life.pdf(0) == hazard


def test_a_large_array_on_threads_equals_its_parts(monkeypatch):
    monkeypatch.setenv("RELICORE_NUM_THREADS", "7")
    shapes = np.linspace(0.5, 5, 200_003)
    whole = rc.Weibull(scale=2, shape=shapes).cumulative_hazard(3)
    np.testing.assert_allclose(whole, 1.5**shapes, rtol=1e-15)


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - ON_POINTS))
def test_samples_follow_the_law(name):
    life = FAMILIES[name](1.7)
    sample = life.rvs(5000, rng=np.random.default_rng(1))
    assert stats.kstest(sample, life.cdf).pvalue > 0.001
    np.testing.assert_array_equal(sample, life.rvs(5000, rng=1))


def test_members_of_a_batch_get_their_own_draws():
    batch = rc.Exponential(rate=[1, 1])
    assert np.unique(batch.rvs((50, 2), rng=1)).size == 100
    with pytest.raises(rc.ModelError, match="size must end with"):
        batch.rvs((50, 1))


def test_discrete_law():
    q = rc.Discrete(values=[1, 0.9, 0.8, 0.7, 0.5], probabilities=[0.5, 0.2, 0.1, 0.1, 0.1])
    values = [0.5, 0.7, 0.8, 0.9, 1]
    assert q.cdf(values) == pytest.approx([0.1, 0.2, 0.3, 0.5, 1], rel=1e-15)
    assert q.sf([0.49, 0.75, 1]) == pytest.approx([1, 0.8, 0], rel=1e-15)
    assert q.pdf([0.5, 0.6, 1]) == pytest.approx([0.1, 0, 0.5])
    assert q.hazard([0.5, 0.6, 0.9, 1]) == pytest.approx([0.1, 0, 2 / 7, 1])
    assert (q.mean(), q.var()) == pytest.approx((0.88, 0.0256))
    frequencies = np.unique(q.rvs(40_000, rng=2), return_counts=True)[1] / 40_000
    assert frequencies == pytest.approx([0.1, 0.1, 0.1, 0.2, 0.5], abs=0.01)


def test_a_probability_on_a_step_belongs_to_that_step():
    rng = np.random.default_rng(3)
    for _ in range(200):
        weights = rng.integers(1, 1000, 6)
        law = rc.Discrete(values=range(6), probabilities=weights / weights.sum())
        steps = [Fraction(int(w), int(weights.sum())) for w in weights.cumsum()]
        assert law.ppf([float(step) for step in steps]).tolist() == list(range(6))
        assert law.isf([float(1 - step) for step in steps]).tolist() == list(range(6))


def test_rare_repeated_and_impossible_values():
    law = rc.Discrete(values=[9, 1, 2, 2, 0, 12], probabilities=[1e-30, 1e-40, 0.5, 0.5, 0, 0])
    assert (law.cdf(1), law.sf(2)) == pytest.approx((1e-40, 1e-30), rel=1e-13, abs=0)
    assert law.pdf(2) == 1
    assert (law.ppf(0), law.ppf(1), law.isf(1e-20), law.isf(1e-31)) == (1, 9, 2, 9)


def test_fixed_law():
    law = rc.Fixed(value=8)
    assert law.sf([7.999, 8]).tolist() == [1, 0]
    assert (law.mean(), law.var(), law.ppf(0.3), law.rvs()) == (8, 0, 8, 8)
    assert rc.Fixed(value=0).cdf(0) == 1


def test_later_changes_to_an_array_do_not_reach_the_law():
    rates = np.array([1.0, 2.0])
    life = rc.Exponential(rate=rates)
    rates[0] = 9
    assert life.mean().tolist() == [1, 0.5]
    assert not life.rate.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.Weibull(scale=-1, shape=2), "scale must be a finite number above 0, not -1"),
        (lambda: rc.Weibull(scale=1, shape=[2, math.nan]), r"shape\[1\] must be .* not nan"),
        (lambda: rc.Weibull(scale=[1, 2], shape=[1, 2, 3]), "does not broadcast"),
        (lambda: rc.Weibull(scale=1, shape=2, threshold=-1), "threshold"),
        (lambda: rc.Exponential(rate="0.1"), "rate must be .* not '0.1'"),
        (lambda: rc.Exponential(rate=None), "rate"),
        (lambda: rc.Exponential(rate=True), "rate"),
        (lambda: rc.Exponential(rate=1j), "rate"),
        (lambda: rc.Exponential(rate=10**400), "rate"),
        (lambda: rc.Exponential(rate=[[1], [1, 2]]), "rate"),
        (lambda: rc.Exponential(rate=np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: rc.Lognormal(mu=math.inf, sigma=1), "mu"),
        (lambda: rc.Gamma(shape=0, scale=1), "shape"),
        (lambda: rc.Uniform(low=2, high=2), "high must be above low"),
        (lambda: rc.Fixed(value=-1), "value"),
        (lambda: rc.Discrete(values=[1, 2], probabilities=[0.5, 0.4]), "sum to 0.9"),
        (lambda: rc.Discrete(values=[1, 2], probabilities=[1]), "one entry for each"),
        (lambda: rc.Discrete(values=[], probabilities=[]), "sum to 0"),
        (lambda: rc.Fixed(value=1).sf(math.nan), "t must be a number"),
        (lambda: rc.Fixed(value=1).ppf(1.5), "p must be a probability"),
        (lambda: rc.Fixed(value=1).rvs(-1), "size"),
        (lambda: rc.Fixed(value=1).rvs(1, rng="x"), "rng"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rc.ModelError, match=message):
        call()


def test_a_result_too_large_to_hold_is_refused():
    with pytest.raises(rc.LimitError, match="smaller calls"):
        rc.Exponential(rate=np.ones((100_000, 1))).sf(np.ones(100_000))
