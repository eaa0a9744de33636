"""The transforms for minimal repair on the operating clock.

This covers a series system with suspension, and one component alone. Failures are then a Poisson
process in running time, which makes the transform a single integral (Leite 2009, equations 4-19 to
4-21). It holds for any law of repair.
"""

from functools import partial

import numpy as np

from relicore import _parallel
from relicore._checks import Array, Complex
from relicore._kernels.solvers.transforms import measure_transform, minimal_repair_transforms
from relicore.availability._deterministic.first_failures import RepairHistory
from relicore.availability._deterministic.laws import PANEL_RADIANS, transform_on
from relicore.availability._deterministic.running_clock import (
    SURELY_FAILED,
    RunningClock,
    survival_parts,
)
from relicore.laplace._inverse import TooCostly
from relicore.laplace._windows import LEAST_TERMS, REACH, Line

_NEGLIGIBLE = 38.0  # exp(-38) is below the rounding of 1.
_MAX_TERMS_BY_NODES = 2e8  # This bounds the work on one line.
_TERMS_PER_THREAD = 500_000  # Less work than this does not repay starting a thread.
_GROUP, _MAX_GROUPS = 8, 256  # One point from each group of the line decides the panels.
_TAPER_RELIEF = 0.3  # The taper all but drops the last points, so their panels may be longer.


def transforms(
    clock: RunningClock, horizon: float, histories: list[RepairHistory], line: Line
) -> tuple[Complex, Complex]:
    """Return two transforms as [kind, point]: the failure rate's, and one minus the repair's.

    The failures that come next after any of `histories` are left out, since `first_failures` works
    those out in time.
    """
    points = line.points
    complements = np.array([transform_on(line, c.repair).complement for c in clock.kinds])
    reach = min(REACH * line.top, (horizon + clock.end) / 2)
    edges = _edges(clock, reach, points, complements, bool(histories))
    nodes, masses = clock.hazard_masses(edges[:-1], edges[1:])
    nodes, masses = nodes.ravel(), masses.reshape(len(masses), -1)
    if line.terms > LEAST_TERMS and line.terms * nodes.size > _MAX_TERMS_BY_NODES:
        raise TooCostly
    cumulative_hazards, rates = clock.cumulative_hazards(nodes), np.empty_like(complements)
    _parallel.run(
        lambda _, start, stop: minimal_repair_transforms(
            nodes, cumulative_hazards, masses, points, complements, rates, start, stop
        ),
        range(line.terms),
        grain=max(1, _TERMS_PER_THREAD // masses.size),
    )
    for history in histories:
        for rate, weights in zip(rates, masses * history.chance(cumulative_hazards), strict=True):
            onset = measure_transform(nodes, weights, line.damping, line.step, line.terms)[0]
            rate -= np.exp(-points * history.delay) * onset
    return rates, complements


def _edges(
    clock: RunningClock, reach: float, points: Complex, complements: Complex, with_histories: bool
) -> Array:
    """Return panels of running time on which the integrand is smooth wherever it still counts."""
    # Only some of the points are looked at, but always the ones that die away most slowly.
    decay = complements.real.sum(axis=0).reshape(min(len(points) // _GROUP, _MAX_GROUPS), -1)
    sample = decay.argmin(axis=1) + np.arange(len(decay)) * decay.shape[1]
    lenience = 1 - _TAPER_RELIEF * sample / len(points)
    parts = partial(_parts, points[sample], complements[:, sample], lenience, with_histories)
    edges = clock.refined(clock.edges(np.array([0, reach]), True), parts)
    faded = points[0].real * edges + complements[:, 0].real @ clock.cumulative_hazards(edges)
    return edges[: np.searchsorted(faded, SURELY_FAILED if with_histories else _NEGLIGIBLE) + 1]


def _parts(
    points: Complex,
    complements: Complex,
    lenience: Array,
    with_histories: bool,
    edges: Array,
    cumulative_hazards: Array,
) -> Array:
    """Return the parts that each panel needs for the integrand's exponent to change slowly."""
    exponents = np.outer(edges, points) + cumulative_hazards.T @ complements
    changes = abs(np.diff(exponents, axis=0)) * (exponents.real[:-1] < _NEGLIGIBLE)
    parts: Array = (changes * lenience).max(axis=1) / PANEL_RADIANS
    if with_histories:  # Their terms lack the damping that repairs give to the whole.
        alive = cumulative_hazards.sum(axis=0)[:-1] < SURELY_FAILED
        turns = alive * np.diff(edges) * abs(points[-1]) * lenience[-1] / PANEL_RADIANS
        parts = np.maximum(parts, np.maximum(turns, survival_parts(edges, cumulative_hazards)))
    return parts
