"""Log-likelihoods straight from their definitions, in mpmath, and seeded data to try them on."""

import mpmath as mp
import numpy as np

import relicore as rc


def _inverse_gaussian_sf(t, mean, shape):
    root = mp.sqrt(shape / t)
    return mp.ncdf(root * (1 - t / mean)) - mp.exp(2 * shape / mean) * mp.ncdf(
        -root * (t / mean + 1)
    )


def _weibull(t, scale, shape, threshold=0):
    z = max(t - threshold, 0) / scale
    return mp.exp(-(z**shape)), lambda: shape / scale * z ** (shape - 1) * mp.exp(-(z**shape))


# The survival at a time above 0, and a function for the density there.
LAWS = {
    "exponential": lambda t, rate: (mp.exp(-rate * t), lambda: rate * mp.exp(-rate * t)),
    "weibull": _weibull,
    "weibull3": _weibull,
    "lognormal": lambda t, mu, sigma: (
        mp.ncdf((mu - mp.log(t)) / sigma),
        lambda: mp.npdf(mp.log(t), mu, sigma) / t,
    ),
    "gamma": lambda t, shape, scale: (
        mp.gammainc(shape, t / scale, regularized=True),
        lambda: (t / scale) ** shape * mp.exp(-t / scale) / mp.gamma(shape) / t,
    ),
    "normal": lambda t, mean, sd: (
        mp.ncdf((mean - t) / sd) / mp.ncdf(mean / sd),
        lambda: mp.npdf(t, mean, sd) / mp.ncdf(mean / sd),
    ),
    "inverse_gaussian": lambda t, mean, shape: (
        _inverse_gaussian_sf(t, mean, shape),
        lambda: (
            mp.sqrt(shape / (2 * mp.pi * t**3)) * mp.exp(-shape * (t / mean - 1) ** 2 / (2 * t))
        ),
    ),
    "beta": lambda t, a, b: (
        mp.betainc(a, b, t, 1, regularized=True),
        lambda: t ** (a - 1) * (1 - t) ** (b - 1) / mp.beta(a, b),
    ),
    "pareto": lambda t, scale, shape: (
        min(scale / t, 1) ** shape,
        lambda: shape * (scale / t) ** shape / t,
    ),
}


def log_likelihood(family, rows, parameters):
    """A row has the times between which its units failed, their entry, and their count."""

    def sf(t):
        return 1 if t == 0 else 0 if t == np.inf else LAWS[family](mp.mpf(t), **parameters)[0]

    def chance(low, high):
        return LAWS[family](mp.mpf(low), **parameters)[1]() if low == high else sf(low) - sf(high)

    return mp.fsum(
        count * mp.log(chance(low, high) / sf(entry)) for low, high, entry, count in rows
    )


def check_maximum(fit, function, values):
    """`function` is the log-likelihood of a mapping, and `values` is the fit's."""
    names, errors = fit.estimated, np.array(list(fit.standard_errors.values()))
    size = len(names)

    def at(steps):
        moved = {
            n: values[n] + mp.mpf(10) ** -9 * s * e
            for n, s, e in zip(names, steps, errors, strict=True)
        }
        return function({name: mp.mpf(value) for name, value in values.items()} | moved)

    with mp.workdps(50):
        centre, axes = at([0] * size), np.eye(size, dtype=int).astype(object)
        ups, downs = ([at(sign * axis) - centre for axis in axes] for sign in (1, -1))
        gradient = np.array([float((u - d) * 5e8) for u, d in zip(ups, downs, strict=True)])
        information = np.diag([float(-(u + d) * 1e18) for u, d in zip(ups, downs, strict=True)])
        for i, j in zip(*np.triu_indices(size, 1), strict=True):
            diagonal = at(axes[i] + axes[j]) + at(-axes[i] - axes[j]) - 2 * centre
            cross = diagonal - ups[i] - ups[j] - downs[i] - downs[j]
            information[i, j] = information[j, i] = float(-cross * 5e17)
    covariance = np.linalg.inv(information)
    assert np.linalg.eigvalsh(information).min() > 0
    np.testing.assert_allclose(fit.log_likelihood, float(centre), rtol=1e-10, atol=1e-9)
    sizes = np.abs([values[name] for name in names])
    np.testing.assert_array_less(
        np.abs(covariance @ gradient) * errors, 1e-7 * np.maximum(sizes, errors)
    )
    np.testing.assert_allclose(fit.covariance / np.outer(errors, errors), covariance, atol=1e-4)


def some_life(rng, family):
    scale, spread = 10 ** rng.uniform(-8, 9), 10 ** rng.uniform(-1.7, 0.4)
    return {
        "exponential": lambda: rc.Exponential(rate=1 / scale),
        "weibull": lambda: rc.Weibull(scale=scale, shape=1 / spread),
        "weibull3": lambda: rc.Weibull(scale=scale, shape=rng.uniform(2, 4), threshold=3 * scale),
        "lognormal": lambda: rc.Lognormal(mu=np.log(scale), sigma=spread),
        "gamma": lambda: rc.Gamma(shape=spread**-2, scale=scale),
        "normal": lambda: rc.Normal(mean=scale, sd=scale * min(spread, 0.3)),
        "inverse_gaussian": lambda: rc.InverseGaussian(
            mean=scale, shape=scale / min(spread, 0.5) ** 2
        ),
        "beta": lambda: rc.Beta(a=rng.uniform(0.5, 30), b=rng.uniform(1, 30)),
        "pareto": lambda: rc.Pareto(scale=scale, shape=1 / spread),
    }[family]()


def some_rows(rng, life, size):
    """Of every kind, in shares that differ from one data set to the next."""
    kinds = rng.choice(5, size, p=rng.dirichlet([2, 1, 0.5, 0.7, 0.2]))
    entry = np.where(
        rng.random(size) < rng.choice([0, 0.4]), life.ppf(rng.uniform(0, 0.5, size)), 0
    )
    levels = life.sf(entry) * np.sort(rng.uniform(0.01, 1, (2, size)), axis=0)
    late, early = life.isf(levels)
    lower = np.select(
        [kinds == 0, kinds == 2], [life.isf(life.sf(entry) * rng.random(size)), entry], early
    )
    narrow = early * (1 + 10 ** rng.uniform(-13, -3, size))
    upper = np.select([kinds == 0, kinds == 1, kinds == 4], [lower, np.inf, narrow], late)
    return np.column_stack([lower, upper, entry, rng.integers(1, rng.choice([2, 5]), size)])


def as_data(rows):
    return rc.fitting.LifeData(interval_censored=rows[:, :2], entry=rows[:, 2], counts=rows[:, 3])
