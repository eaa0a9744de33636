"""Tabulates a cumulative hazard that is dear to compute, as a law for the kernels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray

from relicore._checks import Array, padded
from relicore._errors import LimitError
from relicore._kernels.lifetimes.hazard_table import CurveLaws
from relicore._kernels.lifetimes.law import Laws
from relicore._quadrature import gauss_lobatto, just_inside

_TERMS = 16
# The nodes include the ends, or a jump that nobody listed could hide beside one.
_NODES = (1 + chebyshev.chebpts2(_TERMS)) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - k))
        for k in range(_TERMS)
    ]
)
_TOLERANCE = 2e-12
_MAX_PANELS = 20_000  # apart from those for the edges given
_MAX_PIECES = 1_000_000


class Support(NamedTuple):
    start: float
    end: float
    at_start: float  # the cumulative hazard


def tabulate(cumulative_hazard: Callable[[Array], Array], support: Support, edges: Array) -> Array:
    """The parameters of the law. The edges lie inside its support, and include its corners."""
    lows, highs, start = edges[:-1], edges[1:], support.start
    kept: list[tuple[Array, Array]] = []
    while lows.size:
        if lows.size + sum(len(low) for low, _ in kept) > _MAX_PANELS + 2 * edges.size:
            raise LimitError("this lifetime is too irregular to tabulate")
        widths = np.log((highs - start) / (lows - start))
        times = start + (lows - start)[:, None] * np.exp(widths[:, None] * _NODES)
        times = just_inside(times, lows, highs)
        logs = np.log(np.clip(cumulative_hazard(times.ravel()), 1e-300, 1e300)).reshape(times.shape)
        terms = (logs - logs[:, :1]) @ _TO_CHEBYSHEV
        terms[:, 0] += logs[:, 0]
        # Rounding a time moves the curve too, which no narrower panel could mend.
        jitter = 4e-15 * np.ptp(logs, axis=1) * (1 + lows / (highs - lows))
        error = abs(terms[:, -2:]).sum(axis=1) - 1e-15 * abs(logs[:, 0])
        sliver = highs - lows < 1e-12 * highs
        terms[sliver, 1:] = 0
        done = sliver | (error < _TOLERANCE + jitter)
        kept.append((lows[done], terms[done] @ _TO_POWERS))
        middles = (start + (lows - start) * np.exp(widths / 2))[~done]
        lows, highs = np.append(lows[~done], middles), np.append(middles, highs[~done])
    lows, powers = (np.concatenate(column) for column in zip(*kept, strict=True))
    order = np.argsort(lows)
    return np.concatenate([[lows.size, *support], lows[order], edges[-1:], powers[order].ravel()])


def curve_laws(rows: Sequence[Array]) -> Laws:
    return CurveLaws(padded(rows))


def integrate_many(
    integrand: Callable[[NDArray[np.intp], Array], Array],
    edges: Array,
    floors: Array | float = 0.0,
    tolerance: Array | float = 1e-13,
) -> Array:
    """An integral of a positive function for each row of rising edges. It is told the row.

    The tolerance is relative to the integral plus its floor.
    """
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    lows, highs, totals = edges[rows, columns], edges[rows, columns + 1], np.zeros(len(edges))
    nodes, weights = gauss_lobatto(13)

    def rule(rows: NDArray[np.intp], lows: Array, highs: Array) -> Array:
        x = just_inside(lows[:, None] + (highs - lows)[:, None] * nodes, lows, highs)
        sums: Array = integrand(rows[:, None], x) @ weights * (highs - lows)
        return sums

    wholes = rule(rows, lows, highs)
    while rows.size:
        if rows.size > _MAX_PIECES:
            raise LimitError("this lifetime is too irregular to integrate")
        middles = (lows + highs) / 2
        lefts, rights = rule(rows, lows, middles), rule(rows, middles, highs)
        allowed = tolerance * (totals + floors + np.bincount(rows, lefts + rights, len(edges)))
        # Rounding the nodes moves a sum by this much, which no narrower piece could mend.
        jitter = 1e-15 * abs(highs) * abs(lefts - rights) / (highs - lows)
        is_rough = abs(lefts + rights - wholes) > allowed[rows] + jitter
        split = is_rough & (highs - lows > 1e-14 * abs(highs))
        totals += np.bincount(rows[~split], (lefts + rights)[~split], len(edges))
        rows = np.tile(rows[split], 2)
        lows, highs = (
            np.append(lows[split], middles[split]),
            np.append(middles[split], highs[split]),
        )
        wholes = np.append(lefts[split], rights[split])
    return totals
