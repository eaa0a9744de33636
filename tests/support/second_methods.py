"""Availability by methods that share nothing with the solver's."""

from itertools import pairwise

import mpmath
import numpy as np
from scipy import integrate, linalg, special, stats
from scipy.interpolate import BarycentricInterpolator


def series_with_equal_repair_rates(exposure, mu, t):
    """The availability, summed over the Poisson number of gamma-distributed repairs."""

    def density(r):
        rate, down = exposure(r) * mu, t - r
        z = 2 * np.sqrt(rate * down)
        return np.exp(z - exposure(r) - mu * down) * np.sqrt(rate / down) * special.ive(1, z)

    edges = t * np.r_[0, np.geomspace(1e-9, 0.02, 8), np.linspace(0.04, 1, 25)]
    parts = (
        integrate.quad(density, a, b, epsabs=1e-13, epsrel=1e-12)[0] for a, b in pairwise(edges)
    )
    return np.exp(-exposure(t)) + sum(parts)


def series_with_one_fixed_repair_time(exposure, duration, t):
    """It is up just when it has failed n times in t - n*duration of running."""
    n = np.arange(int(t / duration) + 1)
    return stats.poisson.pmf(n, exposure(t - n * duration)).sum()


def erlang_cycles(stages, rate, repair_stages, repair_rate, t):
    """Perfect repair with Erlang laws is a Markov ring: the unavailability, in high precision."""
    rates = [rate] * stages + [repair_rate] * repair_stages
    with mpmath.workdps(60):
        generator = mpmath.zeros(len(rates))
        for i, leaving in enumerate(rates):
            generator[i, i], generator[i, (i + 1) % len(rates)] = -leaving, leaving
        return float(sum(mpmath.expm(generator * t)[0, stages:]))


def kijima_two_by_lines(hazard, mu, q_values, q_weights, age, oldest, times, nodes=90):
    """The backward equations on Chebyshev points, by matrix exponential. The hazard is smooth."""
    ages = oldest * (1 - np.cos(np.pi * np.arange(nodes) / (nodes - 1))) / 2
    basis = BarycentricInterpolator(ages, np.eye(nodes))
    ageing, failing = basis.derivative(ages), np.diag(hazard(ages))
    ageing[-1] = 0
    repaired = sum(w * basis(q * ages) for q, w in zip(q_values, q_weights, strict=True))
    generator = np.block([[ageing - failing, failing], [mu * repaired, -mu * np.eye(nodes)]])
    start, is_down = basis(age), np.repeat([0, 1], nodes)
    return np.array([start @ (linalg.expm(generator * t) @ is_down)[:nodes] for t in times])


def kijima_one_failures(life, q, age, horizon):
    """With instant repair: the g-renewal equation, by the trapezoid rule and extrapolation."""

    def on_grid(steps):
        t, step = np.linspace(0, horizon, steps + 1, retstep=True)
        ages = (age + q * t)[None, :]
        kernel = np.tril(life.pdf(ages + np.maximum(t[:, None] - t, 0)) / life.sf(ages))
        weights = step * (np.tri(steps + 1) - np.eye(steps + 1) / 2)
        weights[:, 0] -= step / 2
        rate = linalg.solve_triangular(
            np.eye(steps + 1) - weights * kernel, kernel[:, 0], lower=True
        )
        return integrate.trapezoid(rate, t)

    coarse, middle, fine = map(on_grid, (250, 500, 1000))
    return (64 * fine - 20 * middle + coarse) / 45
