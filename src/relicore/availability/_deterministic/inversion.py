"""The two methods of inversion, applied to a repairable system."""

import math

import numpy as np

from relicore._checks import Array
from relicore._errors import LimitError, ModelError
from relicore._kernels.solvers.gauss_legendre import series_moments
from relicore._quadrature import distinct, gauss_legendre
from relicore.availability._deterministic.laws import complement_at
from relicore.availability._deterministic.systems import (
    IndependentComponents,
    SuspendedSeries,
    is_independent,
    is_series,
    repairs_minimally,
)
from relicore.availability._deterministic.totals import Totals, integrate
from relicore.availability._model import RepairableSystem
from relicore.availability._solution import Answer
from relicore.laplace import _gauss_legendre
from relicore.laplace._inverse import TooCostly

_RUNNING_TIME_NODES = 100  # as in Leite (2009), whose tables this reproduces


def is_minimal_series(system: RepairableSystem, horizon: float) -> bool:
    components = system.components.values()
    suspended = system.suspend_when_down or len(components) == 1
    minimal = suspended and all(repairs_minimally(component, horizon) for component in components)
    return minimal and is_series(system.structure)


def by_fourier_series(system: RepairableSystem, times: Array, tolerance: float) -> Answer:
    curves: IndependentComponents | SuspendedSeries
    if is_independent(system):
        curves = IndependentComponents(system, times, tolerance)
    elif is_minimal_series(system, times[-1]):
        curves = SuspendedSeries(system, times, tolerance)
    else:
        raise ModelError(
            "with suspend_when_down, inversion needs a series structure whose components have "
            "minimal repair (q = 1), operating ageing, and lives that can outlast the horizon; "
            "use simulate"
        )
    try:
        at_times, rows = curves.at(times)
        totals = Totals(float(at_times.down[0]), 0.0, 0.0, 0.0)
        if times[-1] > 0:
            edges = _first_edges(system, float(times[-1]), min(c.calm for c in curves.curves))
            repair = max(float(c.repair.mean()) for c in set(system.components.values()))
            totals = integrate(lambda t: curves.at(t)[0], edges, repair, tolerance / 100, tolerance)
    except TooCostly:
        raise LimitError(
            "the components' ages range too widely to be solved; use simulate"
        ) from None
    return Answer("laplace", at_times.up, at_times.down, at_times.down_error, totals, rows)


def _first_edges(system: RepairableSystem, horizon: float, calm: float) -> Array:
    """Halving from the horizon down to well before any rhythm of failures, and at corners."""
    halvings = math.ceil(math.log(max(8 * horizon / max(calm, 1e-20 * horizon), 1000), 4)) * 2
    edges = horizon * 0.5 ** np.arange(halvings + 1) * np.r_[np.ones(halvings), 1.001]
    kinds = set(system.components.values())
    corners = distinct(
        *(c.life._corners(0)[:20, None] - c.age + [0, *c.repair._corners(0)[:4]] for c in kinds),
        *(c.repair._corners(0)[:4] for c in kinds),
    )
    return distinct(edges, corners[(corners > 0) & (corners < horizon)])


def by_gauss_legendre(system: RepairableSystem, times: Array, tolerance: float) -> Answer:
    """Its error is its distance from the accurate inversion, which also supplies the totals."""
    horizon = float(times[-1])
    if not is_minimal_series(system, horizon):
        raise ModelError(
            "method 'gauss-legendre' needs a series structure with suspend_when_down, minimal "
            "repair (q = 1) and operating ageing; use method 'auto', or simulate"
        )
    accurate = by_fourier_series(system, times, tolerance)
    series = SuspendedSeries(system, times, tolerance)
    clock, scale = series.curves[0].clock, _gauss_legendre.time_scale(horizon)
    nodes, weights = gauss_legendre(_RUNNING_TIME_NODES)
    running = -scale * np.log(nodes)
    reached = running < clock.end
    nodes, weights, running = nodes[reached], weights[reached], running[reached]
    points = np.arange(1, _gauss_legendre.NODES + 1) / scale
    complements = np.array([complement_at(points, kind.repair) for kind in clock.kinds])
    exposures = np.minimum(clock.exposures(running), 1e300)
    hazards = np.minimum(scale * clock.hazards(running), 1e300)
    states = _gauss_legendre.from_moments(
        series_moments(nodes, weights, exposures, hazards, complements)
    )
    up, down, rows = states[0], states[1:].sum(axis=0), series.shared_out(states[1:])
    gaps = abs(np.vstack([up - accurate.up, down - accurate.down, rows - accurate.rows]))
    error = 1.05 * gaps.max(axis=0) + accurate.error
    return Answer("gauss-legendre", up, down, error, accurate.totals, rows)
