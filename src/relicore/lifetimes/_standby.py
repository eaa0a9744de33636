"""Units that are used one after another, so that their lives add up.

The sum has no formula in general. So the lives are added one at a time: each partial sum's tail is
found by a convolution integral, and tabulated as a law for the next.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import Array, Floats
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._quadrature import HUGE, TINY, integrate_many
from relicore.lifetimes._base import Lifetime, check_lifetime, least_outliving_level
from relicore.lifetimes._continuous import Exponential, Gamma, Weibull
from relicore.lifetimes._discrete import Fixed

MAX_CORNERS = 2000  # each needs panels of its own, so this bounds the time to tabulate
# The cumulative hazards at which the parts' quantiles are added, to give the table's first edges.
_LEVELS = np.array([0, 1e-130, 1e-30, 1e-9, 1e-3, 0.1, 0.7, 2.5, 8, 25, 80, 300, np.inf])
_MEDIAN = 6  # its place among those levels
_LAST_LEVEL = 700  # a cumulative hazard past which survival underflows
_SAME_CORNER = 1e-13  # sums that are relatively this close differ only by rounding
_EARLIEST = 1e-100  # of a typical life; before it, H is taken to be a power of the time
_END_MARGIN = 1e-11  # any closer to an end of the support, the distance to it has too few digits
_TIME_ROUNDING = 2e-15  # the relative error of a time, from a few roundings
_TOLERANCES = 1e-13, 0.1  # of the convolution: far from a corner, and at worst beside one


class ColdStandby(Lifetime):
    """The life of units that are used one after another, which is the sum of their lives.

    The lives are independent. A unit does not age as it waits, and takes over at once and without
    fail. Gamma and exponential lives of one scale add up to a gamma life. Any other sum is
    tabulated on first use, which takes up to a second or two for each unit.

    Parameters
    ----------
    lives : iterable of Lifetime
        The life of each unit. There must be at least one.

    Raises
    ------
    ModelError
        If `lives` is not a list of lifetimes, or their shapes do not broadcast.
    LimitError
        On first use, if the sum has more than 2,000 jumps or bends.

    Examples
    --------
    >>> import relicore as rc
    >>> pump = rc.Exponential(rate=0.001)
    >>> pair = rc.ColdStandby(lives=[pump, pump])
    >>> pair.mean(), round(pair.sf(1000), 4)
    (2000.0, 0.7358)
    """

    _fields = ("lives",)
    lives: tuple[Lifetime, ...]

    def __init__(self, *, lives: Iterable[Lifetime]) -> None:
        listed = list(lives) if _checks.is_list(lives, "lives") else []
        if not listed:
            raise ModelError(f"lives must be a list of one or more lifetimes, not {show(lives)}")
        named = {f"lives[{i}]": life for i, life in enumerate(listed)}
        shapes = {field: check_lifetime(field, life)._batch for field, life in named.items()}
        self._set(lives=tuple(listed), _batch=_checks.common_shape(shapes))

    def _mean(self) -> Floats:
        return sum(life.mean() for life in self.lives)

    def _var(self) -> Floats:
        return sum(life.var() for life in self.lives)

    def _lower(self) -> Laws:
        from relicore.lifetimes._hazard_tables import table_laws

        return table_laws(self._tables) if self._whole is None else self._whole._laws

    @cached_property
    def _whole(self) -> Lifetime | None:
        """The sum as one life, if it needs no table."""
        return self.lives[0] if len(self.lives) == 1 else self._as_gamma()

    @cached_property
    def _tables(self) -> list[Array]:
        return [_tabulated_total(terms) for terms in self._terms()]

    @cached_property
    def _table_ends(self) -> Floats:
        """For each member, the age past which its own table is only extrapolated."""
        if self._whole is not None or self._is_power_law():
            return math.inf
        return np.reshape([_extrapolated_from(table) for table in self._tables], self._batch)

    def _is_power_law(self) -> bool:
        """Return whether H is a power of the time since its start, as a table continues it."""
        varying = [life for life in self.lives if not isinstance(life, Fixed)]
        return len(varying) == 1 and isinstance(varying[0], Exponential | Weibull)

    def _known_until(self) -> float:
        own = float(np.min(self._table_ends, initial=math.inf))
        return min(own, *(life._known_until() for life in self.lives))

    def _outliving_level(self, t: Floats) -> Floats:
        at_ends = self._continued_cumulative_hazard(self._table_ends)
        own = np.where(t > self._table_ends, at_ends, np.inf)
        return np.minimum(own, least_outliving_level(self.lives, t))

    def _as_gamma(self) -> Gamma | None:
        """Return the sum as a gamma life if all the lives are gamma with one scale."""
        shapes, scales = [], []
        for life in self.lives:
            if not isinstance(life, Gamma | Exponential):
                return None
            shapes.append(life.shape if isinstance(life, Gamma) else 1.0)
            scales.append(life.scale if isinstance(life, Gamma) else 1 / life.rate)
        if not all(np.all(scale == scales[0]) for scale in scales):
            return None
        return Gamma(shape=np.broadcast_to(sum(shapes), self._batch), scale=scales[0])

    def _terms(self) -> list[list[_Term]]:
        """List each member's terms. The first is never inverted, so it is the costliest."""
        lives = sorted(self.lives, key=lambda life: -life._laws.cost)
        members = zip(*(life._members(self._batch).tolist() for life in lives), strict=True)
        return [[_Term.of(*pair) for pair in zip(lives, own, strict=True)] for own in members]

    def _find_corners(self) -> Array:
        found = [
            reduce(_corners_of_sum, (term.corners for term in terms)) for terms in self._terms()
        ]
        return _checks.padded(found)


class _Term(NamedTuple):
    """One of the lives in a sum, which is one member of a batch of laws."""

    laws: Laws
    member: int
    corners: Array  # with the start of its support

    @staticmethod
    def of(life: Lifetime, member: int) -> _Term:
        start = _Term(life._laws, member, np.empty(0)).at(Function.INVERSE, np.zeros(1))
        return _Term(
            life._laws, member, np.unique(np.maximum(np.append(life._corners(member), 0), start))
        )

    def at(self, function: Function, x: Array) -> Array:
        out, members = np.empty(x.size), np.full(x.size, self.member, dtype=np.intp)
        self.laws.evaluate(function, members, np.ascontiguousarray(x).ravel(), out)
        return out.reshape(x.shape)


def _corners_of_sum(first: Array, second: Array) -> Array:
    """Return the corners of a sum of two lives, which are the sums of theirs."""
    if first.size * second.size > MAX_CORNERS**2:
        raise _too_many_corners()
    sums = np.unique(np.add.outer(first, second))
    distinct: Array = sums[np.append(True, np.diff(sums) > _SAME_CORNER * sums[1:])]
    if distinct.size > MAX_CORNERS:
        raise _too_many_corners()
    return distinct


def _too_many_corners() -> LimitError:
    return LimitError(
        f"this sum of lives has more than the limit of {MAX_CORNERS:,} jumps or bends"
    )


def _extrapolated_from(table: Array) -> float:
    """Return the age at which a sum's table ends, or infinity if it covers every possible life."""
    from relicore.lifetimes._hazard_tables import last_edge, support_of

    support, last = support_of(table), last_edge(table)
    is_whole = support.start == support.end or last >= support.end * (1 - _END_MARGIN)
    return math.inf if is_whole else last


def _tabulated_total(terms: list[_Term]) -> Array:
    """Make the table of a sum of two or more lives."""
    from relicore.lifetimes._hazard_tables import table_laws

    total = terms[0]
    for term in terms[1:]:
        corners = _corners_of_sum(term.corners, total.corners)
        parameters = _tabulated_sum(term, total, corners)
        total = _Term(table_laws([parameters]), 0, corners)
    return parameters


def _tabulated_sum(a: _Term, b: _Term, corners: Array) -> Array:
    """Make the table of a + b, given its corners."""
    from relicore.lifetimes._hazard_tables import Support, single_value_table, tabulate

    quantiles = [term.at(Function.INVERSE, _LEVELS) for term in (a, b)]
    landmarks = quantiles[0] + quantiles[1]
    start, end = landmarks[0], landmarks[-1]
    at_start = math.prod(
        t.at(Function.CDF, q[:1])[0] for t, q in zip((a, b), quantiles, strict=True)
    )
    if start == end:
        return single_value_table(Support(start, end, math.inf))
    reach = min(landmarks[_MEDIAN:][landmarks[_MEDIAN:] > start][0], HUGE) - start
    low = max(landmarks[1], start + max(_EARLIEST * reach, _END_MARGIN * start))
    high = min(max(landmarks[-2], start + reach), end * (1 - _END_MARGIN), HUGE)
    edges = np.unique(np.clip(np.append(landmarks, corners), low, high))
    cumulative = partial(_cumulative_of_sum, a, b, corners, quantiles[1], landmarks[_MEDIAN])
    return tabulate(cumulative, Support(start, end, -math.log1p(-at_start)), edges)


def _cumulative_of_sum(
    a: _Term, b: _Term, corners: Array, b_quantiles: Array, middle: float, t: Array
) -> Array:
    """Return the cumulative hazard of a + b at each t, from whichever of its tails is smaller.

    That is the tail of b at t - a, averaged over the cumulative hazard x at which a fails, which
    is exponential. The integral is in log(x), since a's left tail matters over many decades.
    """
    early, features = t < middle, np.append(b.corners, b_quantiles[np.isfinite(b_quantiles)])
    levels = a.at(Function.CUMULATIVE_HAZARD, t[:, None] - features)
    last = np.minimum(levels[:, :1], _LAST_LEVEL)
    jumps = a.at(Function.CUMULATIVE_HAZARD, np.append(a.corners, np.nextafter(a.corners, 0)))
    fixed = np.tile(np.unique([*_LEVELS, *jumps]), (t.size, 1))
    edges = np.log(np.sort(np.minimum(np.hstack([levels, fixed]), last), axis=1) + TINY)

    def weighted_tail(rows: NDArray[np.intp], log_x: Array) -> Array:
        x = np.exp(log_x)
        cumulative = b.at(Function.CUMULATIVE_HAZARD, t[rows] - a.at(Function.INVERSE, x))
        return np.exp(log_x - x) * np.where(
            early[rows], -np.expm1(-cumulative), np.exp(-cumulative)
        )

    beyond = np.where(early, 0, np.exp(-last[:, 0]))
    # Near a corner, the rounding of t - a is all that is left of the distance to it.
    tolerance = np.clip(
        _TIME_ROUNDING * t / np.maximum(abs(t[:, None] - corners).min(axis=1), TINY), *_TOLERANCES
    )
    tail = beyond + integrate_many(weighted_tail, edges, beyond, tolerance)
    with np.errstate(divide="ignore"):
        return np.where(early, -np.log1p(-np.minimum(tail, 1)), -np.log(tail))
