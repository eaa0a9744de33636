"""The first failures, which are worked out in time and left out of the transform.

A corner in a law puts kinks in the unavailability, which a Fourier series follows slowly. The
sharpest belong to the first failure, and each later one is smoother than the last. A repair that
takes a set time smooths nothing, so under minimal repair the failures after a few such repairs are
worked out here too.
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
from relicore.availability._deterministic.running_clock import (
    ORDER,
    SURELY_FAILED,
    RunningClock,
    survival_parts,
)
from relicore.lifetimes import Discrete, Fixed, Lifetime

_MAX_HISTORIES, _MAX_REPAIRS = 40, 3  # Each history costs as much as the first failure does.
_BATCH = 500  # So many times are taken at once, which bounds the memory of their nodes.
_SURELY_REPAIRED = 38  # At this cumulative hazard, the chance of still waiting is below rounding.


class RepairHistory(NamedTuple):
    """A set of earlier failures under minimal repair, whose repairs all took set times."""

    delay: float  # the total of those repair times
    factor: float  # their probabilities, over the factorials of the Poisson terms
    failures: NDArray[np.intp]  # how many there were of each kind

    def chance(self, cumulative_hazards: Array) -> Array:
        """Return the Poisson probability that just these failures came, given the hazards."""
        chance: Array = self.factor * np.exp(-cumulative_hazards.sum(axis=0))
        for cumulative_hazard, count in zip(cumulative_hazards, self.failures, strict=True):
            chance = chance * cumulative_hazard**count if count else chance
        return chance


def short_histories(clock: RunningClock) -> list[RepairHistory]:
    """List the histories that are worth following, starting with the one of no failures."""
    atoms = [
        (kind, value, mass)
        for kind, component in enumerate(clock.kinds)
        for value, mass in _atoms(component.repair)
    ]
    histories = []
    for repairs in range(_MAX_REPAIRS + 1):
        if math.comb(len(atoms) + repairs, repairs) > _MAX_HISTORIES:
            break
        for chosen in combinations_with_replacement(atoms, repairs):
            kinds = np.bincount([kind for kind, _, _ in chosen], minlength=len(clock.kinds))
            factor = math.prod(m**n / math.factorial(n) for (_, _, m), n in Counter(chosen).items())
            histories.append(RepairHistory(sum(value for _, value, _ in chosen), factor, kinds))
    return histories


def _atoms(law: Lifetime) -> Iterator[tuple[float, float]]:
    """Yield each value of a fixed or discrete law, with its probability."""
    if isinstance(law, Fixed | Discrete):
        values = np.unique(law._corners(0))
        yield from zip(values.tolist(), evaluate(law, Function.PDF, values).tolist(), strict=True)


def first_failure(clock: RunningClock, times: Array) -> Array:
    """Return the first failure's part in a curve, as [row, time].

    The rows are the chance that each kind is down with that failure, and then that it has come.
    """
    edges = clock.edges(np.array([0, times.max()]), False)
    if len(clock.kinds) > 1 or clock.counts[0] > 1:
        edges = clock.refined(edges, survival_parts)
    edges = np.union1d(edges, clock.kinds[0].life._corners(0) - clock.kinds[0].age)
    down = [
        _still_down(partial(_first_masses, clock, kind), edges[edges >= 0], c.repair, times)
        for kind, c in enumerate(clock.kinds)
    ]
    return np.array([*down, clock.failed_by(times)])


def later_failures(clock: RunningClock, histories: list[RepairHistory], times: Array) -> Array:
    """Return the same rows for the failures that come next after each of these histories."""
    rows = np.zeros((len(clock.kinds) + 1, times.size))
    edges = clock.refined(clock.edges(np.array([0, times.max()]), True), survival_parts)
    edges = edges[: np.searchsorted(clock.cumulative_hazards(edges).sum(axis=0), SURELY_FAILED) + 1]
    for history in histories:
        since = np.maximum(times - history.delay, 0)
        for kind, component in enumerate(clock.kinds):
            masses = partial(_later_masses, clock, kind, history)
            rows[kind] += _still_down(masses, edges, component.repair, since)
            so_far = np.concatenate([[0], masses(edges[:-1], edges[1:])[1].sum(axis=1).cumsum()])
            ends = np.minimum(since, edges[-1])
            panels = np.searchsorted(edges, ends, side="right") - 1
            rows[-1] += so_far[panels] + masses(edges[panels], ends)[1].sum(axis=1)
    return rows


def _first_masses(clock: RunningClock, kind: int, lows: Array, highs: Array) -> tuple[Array, Array]:
    """Return nodes on these panels, and the chance at each that this kind is the first to fail.

    Each panel has its exact probability, which is all at its end if it has no density.
    """
    nodes, weights = on_panels(lows, highs, ORDER)
    before = np.where(lows > 0, clock.cumulative_hazards(lows).sum(axis=0), 0)
    with np.errstate(invalid="ignore"):  # Beyond the end of a life, hazards are infinite.
        exact = np.exp(-before) * -np.expm1(before - clock.cumulative_hazards(highs).sum(axis=0))
        shape = (
            weights * clock.hazards(nodes) * np.exp(-clock.cumulative_hazards(nodes).sum(axis=0))
        )
    shape[~np.isfinite(shape)] = 0
    empty = ~shape.any(axis=(0, 2))
    shape[:, empty], nodes[empty] = 1, highs[empty, None]
    return nodes, np.nan_to_num(exact)[:, None] * (shape[kind] / shape.sum(axis=(0, 2))[:, None])


def _later_masses(
    clock: RunningClock, kind: int, history: RepairHistory, lows: Array, highs: Array
) -> tuple[Array, Array]:
    """Return nodes, and the chance at each that this kind fails next after this history."""
    nodes, masses = clock.hazard_masses(lows, highs)
    return nodes, masses[kind] * history.chance(clock.cumulative_hazards(nodes))


def _still_down(
    masses: "partial[tuple[Array, Array]]", edges: Array, repair: Lifetime, times: Array
) -> Array:
    """Return the chance of a failure before each time whose repair is not over by then."""
    lags = rule_maker(repair).panel_edges(0, np.array([0, max(times.max(), 1e-300)]), False)
    lags = np.union1d(lags, repair._corners(0))
    repaired = evaluate(repair, Function.CUMULATIVE_HAZARD, lags)
    lags = lags[: np.searchsorted(repaired, _SURELY_REPAIRED) + 1]
    down = np.zeros(times.size)
    for start in range(0, times.size, _BATCH):
        now = times[start : start + _BATCH, None]
        # The integrand is smooth between the edges of the life and those of the repair, reversed.
        cuts = np.hstack([now - lags, np.broadcast_to(edges, (len(now), edges.size))])
        cuts = np.sort(np.clip(cuts, np.maximum(now - lags[-1], 0), np.minimum(now, edges[-1])))
        rows, panels = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        nodes, weights = masses(cuts[rows, panels], cuts[rows, panels + 1])
        unfinished = (weights * evaluate(repair, Function.SF, now[rows] - nodes)).sum(axis=1)
        down[start : start + _BATCH] = np.bincount(rows, unfinished, len(now))
    return down
