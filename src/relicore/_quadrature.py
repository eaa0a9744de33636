"""Gauss rules on panels, and the adaptive integrator that is built on them.

A panel is one of the short intervals into which a range of integration is cut, at its edges.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array, Floats, read_only
from relicore._errors import LimitError

Rows: TypeAlias = NDArray[np.intp]  # for each panel, the integral to which it belongs

TINY, HUGE = 1e-300, 1e300  # as far as values can go with room left for arithmetic
LOG_TOLERANCE = 1e-14  # of `integrate_logs`, which is just above the rounding of its sums
INSIDE = 2e-15  # a relative step off an edge, of a few roundings

# A panel that spanned very many decades could hide a peak from its rule and from its halves'.
_EVERY_15_DECADES = np.geomspace(TINY, HUGE, 41)


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Return nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return read_only((nodes + 1) / 2), read_only(weights / 2)


@cache
def gauss_lobatto(order: int) -> tuple[Array, Array]:
    """Return nodes and weights from 0 to 1. They include the ends, so no step hides beside one."""
    last = np.polynomial.Legendre.basis(order - 1)
    nodes = np.concatenate([[-1], last.deriv().roots().real, [1]])
    return read_only((nodes + 1) / 2), read_only(1 / (order * (order - 1) * last(nodes) ** 2))


def on_panels(lows: Array, highs: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights, with a row for each panel."""
    nodes, weights = gauss_legendre(order)
    widths = (highs - lows)[:, None]
    return lows[:, None] + widths * nodes, widths * weights


def just_inside(nodes: Array, lows: Array, highs: Array) -> Array:
    """Move a row of nodes off each panel's ends, so that a jump there is seen from inside."""
    margin = np.minimum(INSIDE * np.maximum(abs(lows), abs(highs)), (highs - lows) / 2)
    return np.clip(nodes, (lows + margin)[:, None], (highs - margin)[:, None])


@cache
def weights_from_moments(order: int) -> Array:
    """Return the [degree, node] matrix that turns Legendre moments into weights at the nodes."""
    nodes, weights = gauss_legendre(order)
    scaled = np.polynomial.legendre.legvander(2 * nodes - 1, order - 1) * weights[:, None]
    return read_only((scaled * (2 * np.arange(order) + 1)).T.copy())


def distinct(*parts: Floats) -> Array:
    """Sort values and drop repeats. For short arrays it is quicker than np.unique."""
    values = np.sort(np.concatenate(parts, axis=None))
    kept = np.ones(values.size, dtype=bool)
    kept[1:] = values[1:] > values[:-1]
    return values[kept]


def subdivided(edges: Array, parts: Array) -> Array:
    """Return the edges with panel i cut into ceil(parts[i]) equal pieces."""
    counts = np.maximum(np.ceil(parts), 1)
    places = np.concatenate([[0], np.cumsum(counts)])
    return np.interp(np.arange(places[-1] + 1), places, edges)


def integrate_many(
    integrand: Callable[[Rows, Array], Array],
    edges: Array,
    floors: Floats = 0.0,
    tolerance: Floats = 1e-13,
) -> Array:
    """Integrate a positive function over each row of rising edges.

    The function is given the rows and the points. The tolerance is relative to the integral plus
    its floor, which is whatever the caller will add to it.
    """
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    integrator = _OnLinearScale(integrand, len(edges))
    return integrator.run(rows, edges[rows, columns], edges[rows, columns + 1], floors, tolerance)


def integrate_logs(log_integrand: Callable[[Array], Array], edges: Array) -> float:
    """Integrate a function of time, given as its logarithm, over edges that may span decades."""
    edges = np.maximum(edges, TINY)
    edges = np.union1d(edges, np.clip(_EVERY_15_DECADES, edges[0], edges[-1]))
    integrator, rows = _OnLogScale(log_integrand), np.zeros(edges.size - 1, dtype=np.intp)
    total = float(integrator.run(rows, edges[:-1], edges[1:], 0.0, LOG_TOLERANCE)[0])
    if edges[-1] == HUGE and total < np.inf:
        last_octave = integrator.rule(rows[:1], edges[-1:] / 2, edges[-1:])
        if last_octave > LOG_TOLERANCE * total:
            raise LimitError(f"this lifetime's mean or variance depends on times past {HUGE}")
    return total


class _HalvingIntegrator(ABC):
    """Adaptive Gauss-Lobatto quadrature: a panel is halved until its halves agree with it.

    All the unsettled panels of all the integrals are evaluated in one call, so the integrand is
    called only twice for each level of halving. A subclass supplies the scale of the axis.
    """

    count: int  # of the integrals
    max_panels: int  # at one level, which bounds the time and the memory
    refusal: str  # the message when there are more

    def run(
        self, rows: Rows, lows: Array, highs: Array, floors: Floats, tolerance: Floats
    ) -> Array:
        """Return the integrals, each of which is the sum over its panels."""
        totals, wholes = np.zeros(self.count), self.rule(rows, lows, highs)
        while rows.size:
            if rows.size > self.max_panels:
                raise LimitError(self.refusal)
            middles = self.middles(lows, highs)
            lefts, rights = self.rule(rows, lows, middles), self.rule(rows, middles, highs)
            halves = lefts + rights
            estimates: Array = totals + floors + self.add_up(rows, halves)
            if estimates.min() == np.inf:
                return estimates
            allowed = (tolerance * estimates)[rows] + self.jitter(lows, highs, lefts, rights)
            split = (abs(halves - wholes) > allowed) & self.can_halve(lows, highs)
            totals += self.add_up(rows[~split], halves[~split])
            rows, middles = rows[split], middles[split]
            rows = np.concatenate([rows, rows])
            lows = np.concatenate([lows[split], middles])
            highs = np.concatenate([middles, highs[split]])
            wholes = np.concatenate([lefts[split], rights[split]])
        return totals

    @abstractmethod
    def rule(self, rows: Rows, lows: Array, highs: Array) -> Array:
        """Estimate the integral over each panel."""

    @abstractmethod
    def middles(self, lows: Array, highs: Array) -> Array:
        """Return the point at which to halve each panel."""

    @abstractmethod
    def can_halve(self, lows: Array, highs: Array) -> NDArray[np.bool_]:
        """Return which panels are wide enough for the nodes of their halves to differ."""

    @abstractmethod
    def add_up(self, rows: Rows, values: Array) -> Floats:
        """Sum the panels' values for each integral."""

    def jitter(self, lows: Array, highs: Array, lefts: Array, rights: Array) -> Floats:
        """Return how far rounding the nodes moves each sum, which no halving could mend."""
        return 0.0


class _OnLinearScale(_HalvingIntegrator):
    """Takes many integrals at once, of a function that is given by its values."""

    max_panels = 1_000_000
    refusal = "this lifetime is too irregular to integrate"
    ORDER = 13
    NARROWEST = 1e-14  # relative to its place; such a panel holds only about fifty doubles
    NODE_ERROR = 1e-15  # relative, from a few roundings

    def __init__(self, integrand: Callable[[Rows, Array], Array], count: int) -> None:
        self.integrand, self.count = integrand, count

    def rule(self, rows: Rows, lows: Array, highs: Array) -> Array:
        nodes, weights = gauss_lobatto(self.ORDER)
        x = just_inside(lows[:, None] + (highs - lows)[:, None] * nodes, lows, highs)
        integrals: Array = self.integrand(rows[:, None], x) @ weights * (highs - lows)
        return integrals

    def middles(self, lows: Array, highs: Array) -> Array:
        return (lows + highs) / 2

    def can_halve(self, lows: Array, highs: Array) -> NDArray[np.bool_]:
        return highs - lows > self.NARROWEST * abs(highs)

    def add_up(self, rows: Rows, values: Array) -> Floats:
        return np.asarray(np.bincount(rows, values, self.count), dtype=float)

    def jitter(self, lows: Array, highs: Array, lefts: Array, rights: Array) -> Floats:
        return self.NODE_ERROR * abs(highs) * abs(lefts - rights) / (highs - lows)


class _OnLogScale(_HalvingIntegrator):
    """Takes one integral in log(t), of a function that is given by its logarithm."""

    count = 1
    max_panels = 100_000
    refusal = "the integral for this lifetime's mean or variance did not converge"
    ORDER = 17
    NARROWEST = 1e-12  # relative to its place; a panel this narrow has closed in on a jump

    def __init__(self, log_integrand: Callable[[Array], Array]) -> None:
        self.log_integrand = log_integrand

    def rule(self, rows: Rows, lows: Array, highs: Array) -> Array:
        nodes, weights = gauss_lobatto(self.ORDER)
        widths = np.log1p((highs - lows) / lows)
        t = just_inside(lows[:, None] * np.exp(widths[:, None] * nodes), lows, highs)
        integrals: Array = np.exp(self.log_integrand(t) + np.log(t)) @ weights * widths
        return integrals

    def middles(self, lows: Array, highs: Array) -> Array:
        middles: Array = np.clip(np.sqrt(lows) * np.sqrt(highs), lows, highs)
        return middles

    def can_halve(self, lows: Array, highs: Array) -> NDArray[np.bool_]:
        return highs > lows * (1 + self.NARROWEST)

    def add_up(self, rows: Rows, values: Array) -> Floats:
        return float(values.sum())
