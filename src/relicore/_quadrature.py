"""Gauss-Legendre rules on panels."""

from functools import cache

import numpy as np

from relicore._checks import Array, Floats, read_only


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return read_only((nodes + 1) / 2), read_only(weights / 2)


@cache
def gauss_lobatto(order: int) -> tuple[Array, Array]:
    """Return nodes and weights from 0 to 1. They include the ends, so no step hides beside one."""
    last = np.polynomial.Legendre.basis(order - 1)
    nodes = np.concatenate([[-1], last.deriv().roots().real, [1]])
    return read_only((nodes + 1) / 2), read_only(1 / (order * (order - 1) * last(nodes) ** 2))


def on_panels(lows: Array, highs: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights, a row for each panel."""
    nodes, weights = gauss_legendre(order)
    widths = (highs - lows)[:, None]
    return lows[:, None] + widths * nodes, widths * weights


def just_inside(nodes: Array, lows: Array, highs: Array) -> Array:
    """Move a row of nodes off each panel's ends, so that a jump there is seen from inside."""
    margin = np.minimum(2e-15 * np.maximum(abs(lows), abs(highs)), (highs - lows) / 2)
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
