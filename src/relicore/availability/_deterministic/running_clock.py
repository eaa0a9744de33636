"""Components that share one running clock: a suspended series system, or a component alone."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import distinct, gauss_legendre, on_panels, subdivided
from relicore.availability._deterministic.laws import age_at, evaluate, hazard_gathered, rule_maker
from relicore.availability._model import Component

ORDER = 16


class RunningClock:
    """`kinds` counts the identical components. Arrays have a row for all of one kind together."""

    def __init__(self, kinds: Mapping[Component, int]) -> None:
        self.kinds = list(kinds)
        self.counts = np.array(list(kinds.values()), dtype=float)
        self.gathered = np.array([hazard_gathered(c.life, c.age) for c in kinds])
        self.end = min(age_at(c.life, math.inf) - c.age for c in kinds)  # of the shortest life

    def exposures(self, running: Array) -> Array:
        """The cumulative hazards gained by these running times."""
        gained = self._each(Function.CUMULATIVE_HAZARD, running)
        for row, kind, gathered in zip(gained, self.kinds, self.gathered, strict=True):
            row -= gathered
            if (cancelled := row < gathered / 1000).any():
                row[cancelled] = _short_exposures(
                    kind, gathered, running[cancelled], row[cancelled]
                )
        return np.ascontiguousarray((gained.T * self.counts).T)

    def failed_by(self, running: Array) -> Array:
        """The chance of any failure by these running times."""
        failed: Array = -np.expm1(-self.exposures(running).sum(axis=0))
        return failed

    def hazards(self, running: Array) -> Array:
        return np.ascontiguousarray((self._each(Function.HAZARD, running).T * self.counts).T)

    def edges(self, coarse: Array, repeating: bool) -> Array:
        """Panels on which every hazard is smooth or, unless `repeating`, every life's density."""
        own = [rule_maker(c.life).panel_edges(c.age, coarse, repeating) for c in self.kinds]
        return distinct(coarse, *own)

    def refined(self, edges: Array, parts_needed: Callable[[Array, Array], Array]) -> Array:
        """Cut panels until none needs it, as judged from the edges and the exposures there."""
        for _ in range(200):
            parts = parts_needed(edges, self.exposures(edges))
            if (parts <= 1).all():
                break
            edges = distinct(subdivided(edges, np.minimum(parts, 32)))
        return edges

    def hazard_masses(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """Nodes [panel, node], and the exposure that each stands for [kind, panel, node]."""
        nodes, weights = on_panels(lows, highs, ORDER)
        hazards = self.hazards(nodes)
        masses = np.where(hazards < np.inf, hazards, 0) * weights  # a node may be on a singularity
        # Beside a singularity the rule is poor, but there the difference of exposures is exact.
        before = self.exposures(lows)
        exact, summed = self.exposures(highs) - before, masses.sum(axis=2)
        trusted = (before + (self.gathered * self.counts)[:, None] < 1000 * exact) & (summed > 0)
        return nodes, masses * np.divide(exact, summed, np.ones_like(exact), where=trusted)[
            ..., None
        ]

    def _each(self, function: Function, running: Array) -> Array:
        return np.array([evaluate(c.life, function, c.age + running) for c in self.kinds])


def _short_exposures(kind: Component, gathered: float, running: Array, rough: Array) -> Array:
    """Integrating the hazard restores the digits that a difference lost, if it meets no corner."""
    nodes, weights = gauss_legendre(4)
    hazards = evaluate(kind.life, Function.HAZARD, kind.age + running[:, None] * nodes)
    integrals, rounding = (
        running * (hazards @ weights),
        1e-14 * (gathered + hazards[:, 0] * kind.age),
    )
    return np.where(abs(integrals - rough) <= rounding, integrals, rough)


def survival_parts(_: Array, exposures: Array) -> Array:
    """For `refined`: panels short enough to follow exp(-exposure), until it is negligible."""
    total = exposures.sum(axis=0)
    return np.where(total[:-1] < 60, np.diff(total) / 6, 0)
