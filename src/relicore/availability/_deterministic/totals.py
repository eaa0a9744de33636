"""A system's downtime and expected failures: integrals over time of its components' curves.

The system fails when a component does while it is critical, so its expected failures are the sum
of the integrals of each Birnbaum importance with respect to that component's expected failures.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from relicore._checks import Array

_ORDER = 16
_MAX_ROUNDS, _MAX_PANELS = 200, 4000


class Snapshot(NamedTuple):
    """The system at some times. The last four have a row for each curve."""

    up: Array
    down: Array
    down_error: Array
    importances: Array
    importance_errors: Array
    failures: Array
    failure_errors: Array


class Totals(NamedTuple):
    mean_unavailability: float
    mean_error: float
    failures: float
    failures_error: float


def integrate(
    system: Callable[[Array], Snapshot],
    edges: Array,
    repair_time: float,
    absolute: float,
    relative: float,
) -> Totals:
    """`edges` rise from just after 0 to the horizon. Panels are cut until errors are small.

    `repair_time` is the longest mean repair time of any component.
    """
    horizon = edges[-1]
    lows, highs = np.append(0, edges[:-1]), edges
    panels = _on_panels(system, lows, highs, repair_time)
    for _ in range(_MAX_ROUNDS):
        values, defects, inherent = panels.sum(axis=2)
        allowed = np.maximum(relative * abs(values), inherent)
        allowed[0] = max(min(allowed[0], absolute * horizon), inherent[0])
        excess = (panels[1] / (allowed[:, None] + 1e-300)).max(axis=0)
        cut = excess > max(1 / lows.size, min(excess.max() / 1000, 1))
        if (defects <= allowed).all() or not cut.any() or lows.size > _MAX_PANELS:
            break
        middles = np.where(lows[cut] == 0, highs[cut] / 4, (lows[cut] + highs[cut]) / 2)
        new_lows, new_highs = np.append(lows[cut], middles), np.append(middles, highs[cut])
        lows, highs = np.append(lows[~cut], new_lows), np.append(highs[~cut], new_highs)
        panels = np.dstack(
            [panels[..., ~cut], _on_panels(system, new_lows, new_highs, repair_time)]
        )
    (downtime, failures), errors = panels[0].sum(axis=1), panels[1:].sum(axis=(0, 2))
    mean = min(max(downtime / horizon, 0.0), 1.0)
    return Totals(float(mean), float(errors[0] / horizon), float(failures), float(errors[1]))


def _on_panels(
    system: Callable[[Array], Snapshot], lows: Array, highs: Array, repair_time: float
) -> Array:
    """[value, quadrature error or error of the curves; downtime or failures; panel]."""
    nodes, fine, coarse = _rules()
    widths = highs - lows
    times = lows[:, None] + widths[:, None] * nodes
    times[:, -1] = highs
    # Next to 0 the curves may be singular, and each earlier time would cost them a new window.
    times[lows == 0] = highs[lows == 0, None] * (nodes > 0.49)
    at = Snapshot(*(row.reshape(*row.shape[:-1], *times.shape) for row in system(times.ravel())))
    gained = at.failures - at.failures[..., :1]
    best, rough = (
        np.array(
            [at.down @ weights * widths, ((at.importances @ by_parts) * gained).sum(axis=(0, 2))]
        )
        for weights, by_parts in (fine, coarse)
    )
    # Whatever comes between the two ends of that first panel is taken to be monotone.
    swings = [
        np.ptp(at.down, axis=1) * widths,
        (np.ptp(at.importances, axis=2) * gained[..., -1]).sum(axis=0),
    ]
    defects = 2 * abs(best - rough)
    defects[0] = np.maximum(defects[0], _unseen_failures(at) * np.minimum(repair_time, widths))
    defects = np.where(lows == 0, swings, defects)
    # By parts, an error in the failures counts at the horizon and where the importance changes.
    inherent = (at.importance_errors @ fine[0]) * abs(gained[..., -1])
    inherent += np.ptp(at.importances, axis=2) * at.failure_errors.max(axis=2)
    inherent += (at.importances * at.failure_errors)[..., -1] * (highs == highs.max())
    return np.array([best, defects, [at.down_error @ fine[0] * widths, inherent.sum(axis=0)]])


def _unseen_failures(at: Snapshot) -> Array:
    """Estimate the system's failures that come in a burst between two nodes of each panel.

    Their downtime may be over by the next node, but they leave a step in the expected failures.
    The step is some 16 times the highest terms of the polynomial through those.
    """
    highest = abs((at.failures - at.failures[..., :1]) @ _highest_terms()).sum(axis=2)
    steps = 16 * np.maximum(highest - 2 * at.failure_errors.max(axis=2), 0)
    unseen: Array = (steps * at.importances.max(axis=2)).sum(axis=0)
    return unseen


@cache
def _highest_terms() -> Array:
    """Return [node, term], which gives the last two Chebyshev coefficients from the values."""
    to_series = np.linalg.inv(chebyshev.chebvander(2 * _rules()[0] - 1, _ORDER))
    return np.array(to_series[-2:].T, dtype=float)


@cache
def _rules() -> tuple[Array, tuple[Array, Array], tuple[Array, Array]]:
    """Chebyshev points from 0 to 1, a rule on them all, and a rougher one on every second."""
    nodes = (1 - np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER)) / 2
    return nodes, _rule(nodes, 1), _rule(nodes, 2)


def _rule(nodes: Array, stride: int) -> tuple[Array, Array]:
    """Weights w and a matrix M: the integral of f is w @ f, and that of f dg is f @ M @ g."""
    used = 2 * nodes[::stride] - 1
    series = np.zeros((used.size, nodes.size))
    series[:, ::stride] = np.linalg.inv(chebyshev.chebvander(used, used.size - 1))
    x, w = np.polynomial.legendre.leggauss(_ORDER + 1)
    values, slopes = chebyshev.chebval(x, series), chebyshev.chebval(x, chebyshev.chebder(series))
    return values @ w / 2, (values * w) @ slopes.T
