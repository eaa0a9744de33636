"""Minimal repair on the operating clock: a series system under suspension, or one component.

Failures are then a Poisson process in running time, which makes the transform a single integral
(Leite 2009, equations 4-19 to 4-21). It holds for any law of repair.
"""

from functools import partial

import numpy as np

from relicore import _parallel
from relicore._checks import Array, Complex
from relicore._kernels.solvers.transforms import measure_transform, minimal_repair_transforms
from relicore.availability._deterministic.first_failures import Past
from relicore.availability._deterministic.laws import PANEL_RADIANS, transform_on
from relicore.availability._deterministic.running_clock import RunningClock, survival_parts
from relicore.laplace._inverse import TooCostly
from relicore.laplace._windows import LEAST_TERMS, REACH, Line

_NEGLIGIBLE = 38.0  # an exponent
_MAX_TERMS_BY_NODES = 2e8


def transforms(
    clock: RunningClock, horizon: float, pasts: list[Past], line: Line
) -> tuple[Complex, Complex]:
    """Of each kind's failures, less those that follow `pasts`; and 1 - G of its repair."""
    points = line.points
    complements = np.array([transform_on(line, c.repair).complement for c in clock.kinds])
    reach = min(REACH * line.top, (horizon + clock.end) / 2)
    edges = _edges(clock, reach, points, complements, bool(pasts))
    nodes, masses = clock.hazard_masses(edges[:-1], edges[1:])
    nodes, masses = nodes.ravel(), masses.reshape(len(masses), -1)
    if line.terms > LEAST_TERMS and line.terms * nodes.size > _MAX_TERMS_BY_NODES:
        raise TooCostly
    exposures, rates = clock.exposures(nodes), np.empty_like(complements)
    _parallel.run(
        lambda _, start, stop: minimal_repair_transforms(
            nodes, exposures, masses, points, complements, rates, start, stop
        ),
        range(line.terms),
        grain=max(1, 500_000 // masses.size),
    )
    for past in pasts:
        for rate, weights in zip(rates, masses * past.chance(exposures), strict=True):
            onset = measure_transform(nodes, weights, line.damping, line.step, line.terms)[0]
            rate -= np.exp(-points * past.delay) * onset
    return rates, complements


def _edges(
    clock: RunningClock, reach: float, points: Complex, complements: Complex, with_pasts: bool
) -> Array:
    """Panels of running time on which the integrand is smooth at every point that still counts."""
    # Only some of the points are looked at, but always the ones that die away most slowly.
    decay = complements.real.sum(axis=0).reshape(min(len(points) // 8, 256), -1)
    sample = decay.argmin(axis=1) + np.arange(len(decay)) * decay.shape[1]
    lenience = 1 - 0.3 * sample / len(points)  # the taper all but drops the last points
    parts = partial(_parts, points[sample], complements[:, sample], lenience, with_pasts)
    edges = clock.refined(clock.edges(np.array([0, reach]), True), parts)
    faded = points[0].real * edges + complements[:, 0].real @ clock.exposures(edges)
    return edges[: np.searchsorted(faded, 60 if with_pasts else _NEGLIGIBLE) + 1]


def _parts(
    points: Complex,
    complements: Complex,
    lenience: Array,
    with_pasts: bool,
    edges: Array,
    exposures: Array,
) -> Array:
    exponents = np.outer(edges, points) + exposures.T @ complements
    changes = abs(np.diff(exponents, axis=0)) * (exponents.real[:-1] < _NEGLIGIBLE)
    parts: Array = (changes * lenience).max(axis=1) / PANEL_RADIANS
    if with_pasts:  # their terms lack the damping that repairs give to the whole
        alive = exposures.sum(axis=0)[:-1] < 60
        turns = alive * np.diff(edges) * abs(points[-1]) * lenience[-1] / PANEL_RADIANS
        parts = np.maximum(parts, np.maximum(turns, survival_parts(edges, exposures)))
    return parts
