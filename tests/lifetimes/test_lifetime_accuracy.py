"""Every continuous family against mpmath, from the first representable failures to the last."""

import mpmath as mp
import numpy as np
import pytest

import relicore as rc

mp.mp.dps = 60
RELATIVE = 1e-12


def exact_hazards(life, t):
    """The cumulative hazard and the hazard."""
    t = mp.mpf(t)
    match life:
        case rc.Exponential(rate=rate):
            return rate * t, mp.mpf(rate)
        case rc.Weibull(scale=scale, shape=shape, threshold=threshold):
            cumulative = ((t - threshold) / scale) ** shape
            return cumulative, shape * cumulative / (t - threshold)
        case rc.Uniform(low=low, high=high):
            return mp.log1p((t - low) / (high - t)), 1 / (high - t)
        case rc.Lognormal(mu=mu, sigma=sigma):
            z = (mp.log(t) - mu) / sigma
            cumulative = -mp.log1p(-mp.ncdf(z)) if z < 0 else -mp.log(mp.ncdf(-z))
            return cumulative, mp.npdf(z) / (sigma * t * mp.ncdf(-z))
        case rc.Normal(mu=mu, sigma=sigma):
            with mp.workdps(40 + max(-int(mp.log10(t)), 0)):
                z, start = (t - mu) / sigma, mp.mpf(-mu) / sigma
                failed = (mp.ncdf(z) - mp.ncdf(start)) / mp.ncdf(-start)
                late = mp.log(mp.ncdf(-start) / mp.ncdf(-z))
                return -mp.log1p(-failed) if z < 0 else late, mp.npdf(z) / (sigma * mp.ncdf(-z))
        case rc.Pareto(scale=scale, shape=shape):
            return shape * mp.log(t / scale), shape / t
        case rc.ExponentialPower(rate=rate, shape=shape):
            power = (rate * t) ** shape
            return mp.expm1(power), shape * power * mp.exp(power) / t
        case rc.InverseGaussian(mu=mean, shape=shape):
            root = mp.sqrt(shape / t)
            z, mirrored = root * (t / mean - 1), mp.ncdf(-root * (t / mean + 1))
            mirrored *= mp.exp(2 * mp.mpf(shape) / mean)
            survival = mp.ncdf(-z) - mirrored
            cumulative = -mp.log1p(-mp.ncdf(z) - mirrored) if z < 0 else -mp.log(survival)
            return cumulative, root * mp.npdf(z) / (t * survival)
        case rc.Beta(a=a, b=b):
            density = t ** (a - 1) * (1 - t) ** (b - 1) / mp.beta(a, b)
            if t < a / (a + b):
                cumulative = -mp.log1p(-mp.betainc(a, b, 0, t, regularized=True))
            else:
                cumulative = -mp.log(mp.betainc(b, a, 0, 1 - t, regularized=True))
            return cumulative, density * mp.exp(cumulative)
        case rc.InverseGamma(shape=shape, scale=scale):
            x = scale / t
            if x > shape:
                cumulative = -mp.log1p(-mp.gammainc(shape, x, regularized=True))
            else:
                cumulative = -mp.log(mp.gammainc(shape, 0, x, regularized=True))
            return cumulative, x**shape * mp.exp(cumulative - x) / (t * mp.gamma(shape))
        case rc.Hjorth(delta=delta, theta=theta, beta=beta):
            early = mp.log1p(beta * t) / beta if beta else t
            return delta * t * t / 2 + theta * early, delta * t + theta / (1 + beta * t)
        case rc.Mixture(lives=lives, weights=weights):
            parts = [(w, *exact_hazards(p, t)) for w, p in zip(weights, lives, strict=True)]
            survival = sum(w * mp.exp(-H) for w, H, _ in parts)
            failed = sum(w * -mp.expm1(-H) for w, H, _ in parts)
            density = sum(w * h * mp.exp(-H) for w, H, h in parts)
            return -mp.log1p(-failed) if failed < 0.5 else -mp.log(survival), density / survival
        case rc.Used(life=new, age=age):
            with mp.workdps(40 + max(-int(mp.log10(t)), 0)):
                cumulative, hazard = exact_hazards(new, age + t)
                return cumulative - exact_hazards(new, age)[0], hazard
        case rc.Gamma(shape=shape, scale=scale):
            x, a = t / scale, mp.mpf(shape)
            weight = mp.exp(a * mp.log(x) - x - mp.loggamma(a))
            if x < a + 5 * mp.sqrt(a):
                failed = weight / a * mp.hyp1f1(1, a + 1, x, maxterms=10**6)
                return -mp.log1p(-failed), weight / t / (1 - failed)
            survival = mp.gammainc(a, x, regularized=True)
            return -mp.log(survival), weight / t / survival


LAWS = [
    rc.Exponential(rate=0.04),
    rc.Exponential(rate=3e-11),
    rc.Weibull(scale=975, shape=2.5),
    rc.Weibull(scale=1e-6, shape=0.3),
    rc.Weibull(scale=3e8, shape=1),
    rc.Weibull(scale=7.7, shape=180),
    rc.Weibull(scale=975, shape=40, threshold=0.1),
    rc.Weibull(scale=100, shape=0.7, threshold=35),
    rc.Lognormal(mu=0, sigma=1),
    rc.Lognormal(mu=18.3, sigma=0.01),
    rc.Lognormal(mu=-7, sigma=9),
    rc.Gamma(shape=0.001, scale=2),
    rc.Gamma(shape=0.5, scale=1e7),
    rc.Gamma(shape=1, scale=3),
    rc.Gamma(shape=2.5, scale=0.3),
    rc.Gamma(shape=19.5, scale=11),
    rc.Gamma(shape=150, scale=7),
    rc.Gamma(shape=4000, scale=0.7),
    rc.Gamma(shape=1e6, scale=1.3),
    rc.Uniform(low=0, high=7),
    rc.Uniform(low=3, high=3.5),
    rc.Normal(mean=500, sd=100),
    rc.Normal(mean=0, sd=1e-3),
    rc.Normal(mean=1, sd=0.01),
    rc.Pareto(scale=3, shape=4.5),
    rc.ExponentialPower(rate=0.5, shape=0.6),
    rc.InverseGaussian(mean=1, shape=0.01),
    rc.InverseGaussian(mean=512, shape=3e5),
    rc.Beta(a=0.5, b=2.5),
    rc.Beta(a=3, b=200),
    rc.InverseGamma(shape=8.5, scale=2),
    rc.Hjorth(delta=0.01, theta=1, beta=1),
    rc.Hjorth(delta=3, theta=0.5, beta=0),
    rc.Mixture(
        lives=[rc.Weibull(scale=10, shape=0.5), rc.Weibull(scale=975, shape=4)],
        weights=[0.125, 0.875],
    ),
    rc.Used(life=rc.Weibull(scale=975, shape=2.5), age=2000),
]
PROBABILITIES = np.concatenate([np.geomspace(1e-300, 1e-10, 16), np.geomspace(1e-9, 0.5, 25)])


def times_in_both_tails(life):
    times = np.concatenate([life.ppf(PROBABILITIES), life.isf(PROBABILITIES)])
    times = np.concatenate([times, life.isf(1e-300) * np.array([1.5, 10, 1e3])])
    return times[(times > max(life.ppf(0), 1e-305)) & (times < life.ppf(1))]


def assert_close(value, exact, where):
    if 1e-305 < exact < 1e305:
        assert abs(value / exact - 1) < RELATIVE, where
    else:
        assert value < 1e-304 if exact < 1 else value > 1e304, where


@pytest.mark.parametrize("life", LAWS, ids=repr)
def test_functions_of_time(life):
    for t in times_in_both_tails(life):
        cumulative, hazard = exact_hazards(life, t)
        assert_close(life.cumulative_hazard(t), cumulative, ("H", t))
        assert_close(life.hazard(t), hazard, ("h", t))
        if cumulative < 1e5:
            assert_close(life.sf(t), mp.exp(-cumulative), ("sf", t))
            assert_close(life.cdf(t), -mp.expm1(-cumulative), ("cdf", t))
            assert_close(life.pdf(t), hazard * mp.exp(-cumulative), ("pdf", t))


@pytest.mark.parametrize("life", LAWS, ids=repr)
def test_quantiles_are_bracketed_by_the_exact_law(life):
    start, end = life.ppf(0), life.ppf(1)
    for p in [*PROBABILITIES, 0.9, 1 - 1e-12]:
        for t, level in [(life.ppf(p), -mp.log1p(-p)), (life.isf(p), -mp.log(p))]:
            below, above = t * (1 - RELATIVE), max(t * (1 + RELATIVE), 1e-305)
            assert below <= max(start, 1e-305) or exact_hazards(life, below)[0] < level, p
            assert above >= end or exact_hazards(life, above)[0] > level, p


def exact_moments(life):
    match life:
        case rc.Exponential(rate=rate):
            return 1 / mp.mpf(rate), 1 / mp.mpf(rate) ** 2
        case rc.Weibull(scale=scale, shape=shape, threshold=threshold):
            first, second = (
                scale**r * mp.gamma(1 + r / mp.mpf(shape)) for r in map(mp.mpf, (1, 2))
            )
            return threshold + first, second - first**2
        case rc.Uniform(low=low, high=high):
            return mp.mpf(low + high) / 2, mp.mpf(high - low) ** 2 / 12
        case rc.Lognormal(mu=mu, sigma=sigma):
            first, second = (mp.exp(r * mp.mpf(mu) + (r * mp.mpf(sigma)) ** 2 / 2) for r in (1, 2))
            return first, second - first**2
        case rc.Pareto(scale=scale, shape=shape):
            first, second = (shape * mp.mpf(scale) ** r / (shape - r) for r in (1, 2))
            return first, second - first**2
        case rc.InverseGaussian(mu=mean, shape=shape):
            return mp.mpf(mean), mp.mpf(mean) ** 3 / shape
        case rc.Normal(mu=mu, sigma=sigma):
            margin = mp.mpf(mu) / sigma
            lift = mp.npdf(margin) / mp.ncdf(margin)
            return mu + sigma * lift, sigma**2 * (1 - lift * (lift + margin))
        case rc.Gamma(shape=shape, scale=scale):
            return mp.mpf(shape) * scale, mp.mpf(shape) * scale**2
    edges = [0, *life.ppf([1e-12, 1e-3, 0.1, 0.5]), *life.isf([0.1, 1e-3, 1e-10, 1e-40])]
    first, second = moments_of_survival(lambda t: mp.exp(-exact_hazards(life, t)[0]), edges)
    return first, second - first**2


def moments_of_survival(survival, edges):
    with mp.workdps(20):
        return mp.quad(survival, edges), 2 * mp.quad(lambda t: t * survival(t), edges)


STEEP = [rc.Weibull(scale=2, shape=shape) for shape in (9.9, 10.1, 1e4, 1e7)]


@pytest.mark.parametrize("life", LAWS + STEEP, ids=repr)
def test_mean_and_variance(life):
    mean, variance = exact_moments(life)
    assert_close(life.mean(), mean, "mean")
    assert_close(life.var(), variance, "variance")


@pytest.mark.parametrize("life", LAWS, ids=repr)
def test_moments_by_quadrature(life):
    alone = rc.series("unit").lifetime({"unit": life})
    mean, variance = exact_moments(life)
    assert alone.mean() == pytest.approx(float(mean), rel=1e-12, abs=0)
    assert alone.var() == pytest.approx(float(variance), rel=1e-11, abs=0)
