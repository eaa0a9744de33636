"""Solves a repairable system by either method of inverting its Laplace transforms."""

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
from relicore.availability._deterministic.totals import integrate
from relicore.availability._model import RepairableSystem
from relicore.availability._solution import Answer, Totals
from relicore.laplace import _gauss_legendre
from relicore.laplace._inverse import TooCostly

_RUNNING_TIME_NODES = 100  # Leite (2009) uses so many, and this reproduces the tables there.
_MEAN_MARGIN = 100  # The mean's quadrature error is this much below the tolerance.
# The first panels halve toward time 0 until they have shrunk a thousandfold, and to an eighth of
# the shortest cycle. A cycle counts as no shorter than the last share of the horizon.
_LEAST_SHRINKAGE, _PARTS_OF_A_CYCLE, _SHORTEST_CYCLE = 1000, 8, 1e-20
_LIFE_CORNERS, _REPAIR_CORNERS = 20, 4  # Only so many start as edges; cutting finds the rest.
_GAP_MARGIN = 1.05  # It keeps the Gauss-Legendre error a little above the distance measured.
_LARGEST = 1e300  # An infinite hazard is capped, since it would make NaN with a weight of 0.


def is_minimal_series(system: RepairableSystem, horizon: float) -> bool:
    """Return whether it is a series system with suspension, all of whose repairs are minimal."""
    components = system.components.values()
    suspended = system.suspend_when_down or len(components) == 1
    minimal = suspended and all(repairs_minimally(component, horizon) for component in components)
    return minimal and is_series(system.structure)


def by_fourier_series(system: RepairableSystem, times: Array, tolerance: float) -> Answer:
    """Solve by the accurate inversion, at distinct times that rise."""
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
            cycle = min(curve.typical_cycle for curve in curves.curves)
            edges = _first_edges(system, float(times[-1]), cycle)
            repair = max(float(c.repair.mean()) for c in set(system.components.values()))
            absolute = tolerance / _MEAN_MARGIN
            totals = integrate(lambda t: curves.at(t)[0], edges, repair, absolute, tolerance)
    except TooCostly:
        raise LimitError(
            "the components' ages range too widely to be solved; use simulate"
        ) from None
    return Answer("laplace", at_times.up, at_times.down, at_times.down_error, totals, rows)


def _first_edges(system: RepairableSystem, horizon: float, cycle: float) -> Array:
    """Return edges that halve from the horizon to well within a cycle, and lie on the kinks."""
    shrinkage = _PARTS_OF_A_CYCLE * horizon / max(cycle, _SHORTEST_CYCLE * horizon)
    halvings = math.ceil(math.log(max(shrinkage, _LEAST_SHRINKAGE), 4)) * 2
    # The earliest edge is moved just inside a window, so that it does not need the one below.
    edges = horizon * 0.5 ** np.arange(halvings + 1) * np.r_[np.ones(halvings), 1.001]
    kinks = []
    for kind in set(system.components.values()):
        repairs = kind.repair._corners(0)[:_REPAIR_CORNERS]
        kinks += [kind.life._corners(0)[:_LIFE_CORNERS, None] - kind.age + [0, *repairs], repairs]
    corners = distinct(*kinks)
    return distinct(edges, corners[(corners > 0) & (corners < horizon)])


def by_gauss_legendre(system: RepairableSystem, times: Array, tolerance: float) -> Answer:
    """Solve by the inversion of Bellman, Kalaba and Lockett (1966), at that method's own times.

    Its error is its distance from the accurate inversion, which also supplies the totals.
    """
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
    cumulative_hazards = np.minimum(clock.cumulative_hazards(running), _LARGEST)
    hazards = np.minimum(scale * clock.hazards(running), _LARGEST)
    states = _gauss_legendre.from_moments(
        series_moments(nodes, weights, cumulative_hazards, hazards, complements)
    )
    up, down, rows = states[0], states[1:].sum(axis=0), series.shared_out(states[1:])
    gaps = abs(np.vstack([up - accurate.up, down - accurate.down, rows - accurate.rows]))
    error = _GAP_MARGIN * gaps.max(axis=0) + accurate.error
    return Answer("gauss-legendre", up, down, error, accurate.totals, rows)
