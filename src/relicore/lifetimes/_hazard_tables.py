"""Tabulates a cumulative hazard H that is costly to compute, as a law for the kernels.

On each panel, log(H) is interpolated at Chebyshev points in log(t - start). A panel is halved until
its last two Chebyshev coefficients are negligible. `hazard_table.pyx` reads the result.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from relicore._checks import Array, padded
from relicore._errors import LimitError
from relicore._kernels.lifetimes.hazard_table import HazardTableLaws
from relicore._kernels.lifetimes.law import Laws
from relicore._quadrature import HUGE, TINY, just_inside

_TERMS = 16  # of each polynomial, as in the kernel
_HEADER = 4  # numbers at the start of a table: the count of panels, and the Support
# The nodes include the ends, or a jump that nobody listed could hide beside one.
_NODES = (1 + chebyshev.chebpts2(_TERMS)) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _TERMS - 1 - k))
        for k in range(_TERMS)
    ]
)
_TOLERANCE = 2e-12  # in log(H); the hazard is a derivative, and loses two or three digits more
_LOG_ROUNDING = 1e-15  # the relative error of log(H) itself
_TIME_ROUNDING = 4e-15  # the relative error of a node, with its step off an edge
_NARROWEST = 1e-12  # relative to its time; a panel this narrow holds a jump, and is left flat
_MAX_PANELS = 20_000  # apart from those for the edges given


class Support(NamedTuple):
    """The least and the greatest value that a life can take."""

    start: float
    end: float
    at_start: float  # the cumulative hazard, which is above 0 if there is an atom there


def tabulate(cumulative_hazard: Callable[[Array], Array], support: Support, edges: Array) -> Array:
    """Make the table of a law. The edges lie inside its support, and include its corners."""
    lows, highs, start = edges[:-1], edges[1:], support.start
    kept: list[tuple[Array, Array]] = []
    while lows.size:
        if lows.size + sum(len(low) for low, _ in kept) > _MAX_PANELS + 2 * edges.size:
            raise LimitError("this lifetime is too irregular to tabulate")
        widths = np.log((highs - start) / (lows - start))
        times = start + (lows - start)[:, None] * np.exp(widths[:, None] * _NODES)
        times = just_inside(times, lows, highs)
        logs = np.log(np.clip(cumulative_hazard(times.ravel()), TINY, HUGE)).reshape(times.shape)
        terms = (logs - logs[:, :1]) @ _TO_CHEBYSHEV
        terms[:, 0] += logs[:, 0]
        # Rounding a time moves the curve too, which no narrower panel could mend.
        jitter = _TIME_ROUNDING * np.ptp(logs, axis=1) * (1 + lows / (highs - lows))
        error = abs(terms[:, -2:]).sum(axis=1) - _LOG_ROUNDING * abs(logs[:, 0])
        sliver = highs - lows < _NARROWEST * highs
        terms[sliver, 1:] = 0
        done = sliver | (error < _TOLERANCE + jitter)
        kept.append((lows[done], terms[done] @ _TO_POWERS))
        middles = (start + (lows - start) * np.exp(widths / 2))[~done]
        lows, highs = np.append(lows[~done], middles), np.append(middles, highs[~done])
    lows, powers = (np.concatenate(column) for column in zip(*kept, strict=True))
    order = np.argsort(lows)
    return np.concatenate([[lows.size, *support], lows[order], edges[-1:], powers[order].ravel()])


def table_laws(rows: Sequence[Array]) -> Laws:
    """Make a batch of laws, with a member for each table."""
    return HazardTableLaws(padded(rows))


def single_value_table(support: Support) -> Array:
    """Return the table of a law that has only one value, whose one panel is never read."""
    return np.array([1, *support, 0, 0, *np.zeros(_TERMS)])


def last_edge(table: Array) -> float:
    """Return the age at which a table ends."""
    return float(table[_HEADER + int(table[0])])


def support_of(table: Array) -> Support:
    return Support(*table[1:_HEADER].tolist())


def is_table(table: Array) -> bool:
    """Return whether an array is as long as the count of panels in its header says."""
    if table.ndim != 1 or not table.size or table[0] < 1 or table[0] != np.floor(table[0]):
        return False
    panels = float(table[0])
    return bool(table.size == _HEADER + (panels + 1) + panels * _TERMS)
