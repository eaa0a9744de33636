"""The first failures, worked out in time and left out of the transform.

A corner in a law puts kinks in the unavailability, which a Fourier series follows slowly. The
sharpest belong to the first failure, and each later one is smoother than the last.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import on_panels
from relicore.availability._deterministic.laws import evaluate, rule_maker
from relicore.availability._deterministic.running_clock import ORDER, RunningClock, survival_parts
from relicore.lifetimes import Discrete, Fixed, Lifetime

_MAX_PASTS, _MAX_REPAIRS = 40, 3
_BATCH = 500  # times, to bound the memory of their quadrature nodes


class Past(NamedTuple):
    """Earlier failures under minimal repair, whose repairs all took set times."""

    delay: float  # those times together
    factor: float
    failures: NDArray[np.intp]  # of each kind

    def chance(self, exposures: Array) -> Array:
        """That just these failures came in a running time with these exposures (Poisson)."""
        chance: Array = self.factor * np.exp(-exposures.sum(axis=0))
        for exposure, count in zip(exposures, self.failures, strict=True):
            chance = chance * exposure**count if count else chance
        return chance


def short_pasts(clock: RunningClock) -> list[Past]:
    """From the empty one up, as many as are worth following."""
    atoms = [
        (kind, value, mass)
        for kind, component in enumerate(clock.kinds)
        for value, mass in _atoms(component.repair)
    ]
    pasts = []
    for repairs in range(_MAX_REPAIRS + 1):
        if math.comb(len(atoms) + repairs, repairs) > _MAX_PASTS:
            break
        for chosen in combinations_with_replacement(atoms, repairs):
            kinds = np.bincount([kind for kind, _, _ in chosen], minlength=len(clock.kinds))
            factor = math.prod(m**n / math.factorial(n) for (_, _, m), n in Counter(chosen).items())
            pasts.append(Past(sum(value for _, value, _ in chosen), factor, kinds))
    return pasts


def _atoms(law: Lifetime) -> Iterator[tuple[float, float]]:
    if isinstance(law, Fixed | Discrete):
        values = np.unique(law._corners(0))
        yield from zip(values.tolist(), evaluate(law, Function.PDF, values).tolist(), strict=True)


def first_failure(clock: RunningClock, times: Array) -> Array:
    """Rows: the chance that each kind is down with the first failure; then that it has come."""
    edges = clock.edges(np.array([0, times.max()]), False)
    if len(clock.kinds) > 1 or clock.counts[0] > 1:
        edges = clock.refined(edges, survival_parts)
    edges = np.union1d(edges, clock.kinds[0].life._corners(0) - clock.kinds[0].age)
    down = [
        _still_down(partial(_first_masses, clock, kind), edges[edges >= 0], c.repair, times)
        for kind, c in enumerate(clock.kinds)
    ]
    return np.array([*down, clock.failed_by(times)])


def later_failures(clock: RunningClock, pasts: list[Past], times: Array) -> Array:
    """The same rows, for the failures that follow each of these pasts."""
    rows = np.zeros((len(clock.kinds) + 1, times.size))
    edges = clock.refined(clock.edges(np.array([0, times.max()]), True), survival_parts)
    edges = edges[: np.searchsorted(clock.exposures(edges).sum(axis=0), 60) + 1]
    for past in pasts:
        since = np.maximum(times - past.delay, 0)
        for kind, component in enumerate(clock.kinds):
            masses = partial(_later_masses, clock, kind, past)
            rows[kind] += _still_down(masses, edges, component.repair, since)
            so_far = np.concatenate([[0], masses(edges[:-1], edges[1:])[1].sum(axis=1).cumsum()])
            ends = np.minimum(since, edges[-1])
            panels = np.searchsorted(edges, ends, side="right") - 1
            rows[-1] += so_far[panels] + masses(edges[panels], ends)[1].sum(axis=1)
    return rows


def _first_masses(clock: RunningClock, kind: int, lows: Array, highs: Array) -> tuple[Array, Array]:
    """Each panel has its exact probability, which is all at its end if it has no density."""
    nodes, weights = on_panels(lows, highs, ORDER)
    before = np.where(lows > 0, clock.exposures(lows).sum(axis=0), 0)
    with np.errstate(invalid="ignore"):  # past the end of a life, exposures are infinite
        exact = np.exp(-before) * -np.expm1(before - clock.exposures(highs).sum(axis=0))
        shape = weights * clock.hazards(nodes) * np.exp(-clock.exposures(nodes).sum(axis=0))
    shape[~np.isfinite(shape)] = 0
    empty = ~shape.any(axis=(0, 2))
    shape[:, empty], nodes[empty] = 1, highs[empty, None]
    return nodes, np.nan_to_num(exact)[:, None] * (shape[kind] / shape.sum(axis=(0, 2))[:, None])


def _later_masses(
    clock: RunningClock, kind: int, past: Past, lows: Array, highs: Array
) -> tuple[Array, Array]:
    nodes, masses = clock.hazard_masses(lows, highs)
    return nodes, masses[kind] * past.chance(clock.exposures(nodes))


def _still_down(
    masses: "partial[tuple[Array, Array]]", edges: Array, repair: Lifetime, times: Array
) -> Array:
    """The chance of a failure before each time whose repair is not over by then."""
    lags = rule_maker(repair).panel_edges(0, np.array([0, max(times.max(), 1e-300)]), False)
    lags = np.union1d(lags, repair._corners(0))
    lags = lags[: np.searchsorted(evaluate(repair, Function.CUMULATIVE_HAZARD, lags), 38) + 1]
    down = np.zeros(times.size)
    for start in range(0, times.size, _BATCH):
        now = times[start : start + _BATCH, None]
        cuts = np.hstack([now - lags, np.broadcast_to(edges, (len(now), edges.size))])
        cuts = np.sort(np.clip(cuts, np.maximum(now - lags[-1], 0), np.minimum(now, edges[-1])))
        rows, panels = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        nodes, weights = masses(cuts[rows, panels], cuts[rows, panels + 1])
        unfinished = (weights * evaluate(repair, Function.SF, now[rows] - nodes)).sum(axis=1)
        down[start : start + _BATCH] = np.bincount(rows, unfinished, len(now))
    return down
