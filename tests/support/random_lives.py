"""Seeded lifetimes of every kind, with a scale near `unit`."""

import numpy as np

import relicore as rc


def plain_life(rng, unit=1.0):
    scale, u = unit * rng.uniform(0.3, 3), rng.uniform
    return [
        lambda: rc.Weibull(scale=scale, shape=np.exp(u(-0.5, 2.5))),
        lambda: rc.Weibull(scale=scale, shape=u(1, 4), threshold=scale * u(0.1, 1)),
        lambda: rc.Gamma(shape=np.exp(u(-0.7, 3)), scale=scale / 3),
        lambda: rc.Lognormal(mu=np.log(scale), sigma=u(0.1, 0.9)),
        lambda: rc.Normal(mean=scale, sd=scale * u(0.05, 0.8)),
        lambda: rc.Uniform(low=scale * u(0, 0.9), high=scale),
        lambda: rc.Hjorth(delta=u(0.01, 1) / scale**2, theta=u(0, 2) / scale, beta=1 / scale),
        lambda: rc.Exponential(rate=1 / scale),
    ][rng.integers(8)]()


def random_life(seed, unit=1.0):
    rng = np.random.default_rng(seed)
    lives = {name: plain_life(rng, unit) for name in "abc"}
    share = rng.uniform(0.05, 0.95)
    return [
        lambda: lives["a"],
        lambda: rc.Mixture(lives=[lives["a"], lives["b"]], weights=[share, 1 - share]),
        lambda: rc.Used(life=lives["a"], age=lives["a"].ppf(share)),
        lambda: rc.k_of_n(1 + seed // 5 % 3, *lives).lifetime(lives),
        lambda: lives["b"],
    ][seed % 5]()
