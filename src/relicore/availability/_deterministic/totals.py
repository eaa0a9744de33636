"""A system's downtime and expected failures, as integrals over time of its components' curves.

The system fails when a component does while it is critical, so its expected failures are the sum of
the integrals of each Birnbaum importance with respect to that component's expected failures. Both
totals are integrated on Chebyshev panels, which are cut where a rule on half the nodes disagrees.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from relicore._checks import Array
from relicore.availability._solution import Totals

_ORDER = 16  # Each panel has one more node than this.
_MAX_ROUNDS, _MAX_PANELS = 200, 4000  # At either limit, the error that is left is reported.
_CUT_RANGE = 1000  # A panel within tolerance is left alone if the worst is this much worse.
_STEP_SIZE = 16  # A step is some 16 times the highest terms of the polynomial through it.
_DOWNTIME = 0  # It is the first row of the totals, and the failures are the second.


class Snapshot(NamedTuple):
    """The system at some times. The last four fields have a row for each component or series."""

    up: Array
    down: Array
    down_error: Array
    importances: Array  # the chance of being critical
    importance_errors: Array
    failures: Array  # the expected number since time 0
    failure_errors: Array


class _Rule(NamedTuple):
    """The integral of f is f @ weights, and that of f dg is f @ by_parts @ g."""

    weights: Array
    by_parts: Array


def integrate(
    system: Callable[[Array], Snapshot],
    edges: Array,
    repair_time: float,
    absolute: float,
    relative: float,
) -> Totals:
    """Integrate from 0 to the horizon, and cut the panels until the errors are small.

    `edges` rise from just after 0 to the horizon. `repair_time` is the longest mean repair time of
    any component. `absolute` applies to the mean unavailability, and `relative` to both totals.
    """
    horizon = edges[-1]
    lows, highs = np.append(0, edges[:-1]), edges
    panels = _on_panels(system, lows, highs, repair_time)
    for _ in range(_MAX_ROUNDS):
        values, defects, inherent = panels.sum(axis=2)
        allowed = np.maximum(relative * abs(values), inherent)
        most_downtime = min(allowed[_DOWNTIME], absolute * horizon)
        allowed[_DOWNTIME] = max(most_downtime, inherent[_DOWNTIME])
        _, defects_by_panel, _ = panels
        excess = (defects_by_panel / (allowed[:, None] + 1e-300)).max(axis=0)
        cut = excess > max(1 / lows.size, min(excess.max() / _CUT_RANGE, 1))
        if (defects <= allowed).all() or not cut.any() or lows.size > _MAX_PANELS:
            break
        middles = np.where(lows[cut] == 0, highs[cut] / 4, (lows[cut] + highs[cut]) / 2)
        new_lows, new_highs = np.append(lows[cut], middles), np.append(middles, highs[cut])
        lows, highs = np.append(lows[~cut], new_lows), np.append(highs[~cut], new_highs)
        panels = np.dstack(
            [panels[..., ~cut], _on_panels(system, new_lows, new_highs, repair_time)]
        )
    downtime, failures = panels[0].sum(axis=1)  # The two kinds of error follow the values.
    downtime_error, failures_error = panels[1:].sum(axis=(0, 2))
    mean = min(max(downtime / horizon, 0.0), 1.0)
    return Totals(
        float(mean), float(downtime_error / horizon), float(failures), float(failures_error)
    )


def _on_panels(
    system: Callable[[Array], Snapshot], lows: Array, highs: Array, repair_time: float
) -> Array:
    """Return the integrals, their quadrature errors, and the errors inherited from the curves.

    Each of the three is [downtime or failures, panel].
    """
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
    unseen_downtime = _unseen_failures(at) * np.minimum(repair_time, widths)
    defects[_DOWNTIME] = np.maximum(defects[_DOWNTIME], unseen_downtime)
    defects = np.where(lows == 0, swings, defects)
    # By parts, an error in the failures counts at the horizon and where the importance changes.
    inherent = (at.importance_errors @ fine.weights) * abs(gained[..., -1])
    inherent += np.ptp(at.importances, axis=2) * at.failure_errors.max(axis=2)
    inherent += (at.importances * at.failure_errors)[..., -1] * (highs == highs.max())
    inherited = [at.down_error @ fine.weights * widths, inherent.sum(axis=0)]
    return np.array([best, defects, inherited])


def _unseen_failures(at: Snapshot) -> Array:
    """Estimate the system's failures that come in a burst between two nodes of each panel.

    Their downtime may be over by the next node, but they leave a step in the expected failures.
    """
    highest = abs((at.failures - at.failures[..., :1]) @ _highest_terms()).sum(axis=2)
    steps = _STEP_SIZE * np.maximum(highest - 2 * at.failure_errors.max(axis=2), 0)
    unseen: Array = (steps * at.importances.max(axis=2)).sum(axis=0)
    return unseen


@cache
def _highest_terms() -> Array:
    """Return [node, term], which gives the last two Chebyshev coefficients from the values."""
    to_series = np.linalg.inv(chebyshev.chebvander(2 * _rules()[0] - 1, _ORDER))
    return np.array(to_series[-2:].T, dtype=float)


@cache
def _rules() -> tuple[Array, _Rule, _Rule]:
    """Return Chebyshev points from 0 to 1, a rule on them all, and one on every second."""
    nodes = (1 - np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER)) / 2
    return nodes, _rule(nodes, 1), _rule(nodes, 2)


def _rule(nodes: Array, stride: int) -> _Rule:
    """Return the rule that integrates the polynomials through every `stride`-th node."""
    used = 2 * nodes[::stride] - 1
    series = np.zeros((used.size, nodes.size))
    series[:, ::stride] = np.linalg.inv(chebyshev.chebvander(used, used.size - 1))
    x, w = np.polynomial.legendre.leggauss(_ORDER + 1)
    values, slopes = chebyshev.chebval(x, series), chebyshev.chebval(x, chebyshev.chebder(series))
    return _Rule(values @ w / 2, (values * w) @ slopes.T)
