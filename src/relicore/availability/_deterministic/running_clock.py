"""The hazards of components that share one running clock.

They are the components of a series system with suspension, or one component alone. Under minimal
repair each is as old as its starting age plus the running time, whatever has failed before. So its
cumulative hazard, counted from time 0, is its expected number of failures.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import distinct, gauss_legendre, on_panels, subdivided
from relicore.availability._deterministic.laws import (
    age_at,
    evaluate,
    initial_cumulative_hazard,
    rule_maker,
)
from relicore.availability._model import Component

ORDER = 16  # Each panel has this many Gauss nodes.
SURELY_FAILED = 60  # At this cumulative hazard, the chance of no failure is 1e-26.
_HAZARD_PER_PANEL = 6  # The nodes integrate exp(-H) to rounding while H grows by no more.
_MAX_ROUNDS, _MAX_PARTS = 200, 32  # Cutting by stages keeps the panels few where little happens.
_CANCELLATION = 1000  # A difference this much smaller than its terms has lost three digits.
_ROUNDING = 1e-14  # A cumulative hazard has this relative error.


class RunningClock:
    """Hazards as functions of the running time, with one row for all components of a kind.

    `kinds` maps each distinct component to how many there are of it.
    """

    def __init__(self, kinds: Mapping[Component, int]) -> None:
        self.kinds = list(kinds)
        self.counts = np.array(list(kinds.values()), dtype=float)
        self.initial = np.array([initial_cumulative_hazard(c.life, c.age) for c in kinds])
        # The first of the lives must end by this running time.
        self.end = min(age_at(c.life, math.inf) - c.age for c in kinds)

    def cumulative_hazards(self, running: Array) -> Array:
        """Return each kind's cumulative hazard from time 0 to these running times."""
        gained = self._each(Function.CUMULATIVE_HAZARD, running)
        for row, kind, initial in zip(gained, self.kinds, self.initial, strict=True):
            row -= initial
            if (cancelled := row < initial / _CANCELLATION).any():
                row[cancelled] = _integrated_hazard(
                    kind, initial, running[cancelled], row[cancelled]
                )
        return np.ascontiguousarray((gained.T * self.counts).T)

    def failed_by(self, running: Array) -> Array:
        """Return the chance of any failure by these running times."""
        failed: Array = -np.expm1(-self.cumulative_hazards(running).sum(axis=0))
        return failed

    def hazards(self, running: Array) -> Array:
        """Return each kind's hazard at these running times."""
        return np.ascontiguousarray((self._each(Function.HAZARD, running).T * self.counts).T)

    def edges(self, coarse: Array, repeating: bool) -> Array:
        """Return panels on which every hazard is smooth or, unless `repeating`, every density."""
        own = [rule_maker(c.life).panel_edges(c.age, coarse, repeating) for c in self.kinds]
        return distinct(coarse, *own)

    def refined(self, edges: Array, parts_needed: Callable[[Array, Array], Array]) -> Array:
        """Cut each panel into `parts_needed(edges, cumulative hazards)`, until none needs more."""
        for _ in range(_MAX_ROUNDS):
            parts = parts_needed(edges, self.cumulative_hazards(edges))
            if (parts <= 1).all():
                break
            edges = distinct(subdivided(edges, np.minimum(parts, _MAX_PARTS)))
        return edges

    def hazard_masses(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """Return nodes [panel, node], and each one's share of the hazard [kind, panel, node]."""
        nodes, weights = on_panels(lows, highs, ORDER)
        hazards = self.hazards(nodes)
        masses = np.where(hazards < np.inf, hazards, 0) * weights  # a node may be on a singularity
        # Beside a singularity the rule is poor, but there the cumulative hazard is exact.
        before = self.cumulative_hazards(lows)
        exact, summed = self.cumulative_hazards(highs) - before, masses.sum(axis=2)
        from_new = before + (self.initial * self.counts)[:, None]
        trusted = (from_new < _CANCELLATION * exact) & (summed > 0)
        corrections = np.divide(exact, summed, np.ones_like(exact), where=trusted)
        return nodes, masses * corrections[..., None]

    def _each(self, function: Function, running: Array) -> Array:
        return np.array([evaluate(c.life, function, c.age + running) for c in self.kinds])


def _integrated_hazard(kind: Component, initial: float, running: Array, rough: Array) -> Array:
    """Restore the digits that the difference `rough` has lost, by integrating the hazard.

    The integral is poor across a corner, so it is used only where it agrees with `rough`.
    """
    nodes, weights = gauss_legendre(4)
    hazards = evaluate(kind.life, Function.HAZARD, kind.age + running[:, None] * nodes)
    integrals = running * (hazards @ weights)
    rounding = _ROUNDING * (initial + hazards[:, 0] * kind.age)
    return np.where(abs(integrals - rough) <= rounding, integrals, rough)


def survival_parts(_: Array, cumulative_hazards: Array) -> Array:
    """Return the parts that each panel needs to follow the survival function, for `refined`."""
    total = cumulative_hazards.sum(axis=0)
    return np.where(total[:-1] < SURELY_FAILED, np.diff(total) / _HAZARD_PER_PANEL, 0)
