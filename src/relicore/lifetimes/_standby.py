"""Units that are used one after another."""

import math
from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.law import Function, Laws
from relicore.lifetimes._base import Lifetime, check_lifetime
from relicore.lifetimes._continuous import Exponential, Gamma

MAX_CORNERS = 2000
_LEVELS = np.array([0, 1e-130, 1e-30, 1e-9, 1e-3, 0.1, 0.7, 2.5, 8, 25, 80, 300, np.inf])
_MEDIAN = 6  # its place among those levels


class ColdStandby(Lifetime):
    """The sum of independent lives. A unit does not age as it waits, and takes over at once."""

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
        from relicore.lifetimes._hazard_tables import curve_laws

        if (whole := self.lives[0] if len(self.lives) == 1 else self._as_gamma()) is not None:
            return whole._laws
        return curve_laws([_tabulated_total(terms) for terms in self._terms()])

    def _as_gamma(self) -> Gamma | None:
        """Gamma lives of one scale add up to another."""
        shapes, scales = [], []
        for life in self.lives:
            if not isinstance(life, Gamma | Exponential):
                return None
            shapes.append(life.shape if isinstance(life, Gamma) else 1.0)
            scales.append(life.scale if isinstance(life, Gamma) else 1 / life.rate)
        if not all(np.all(scale == scales[0]) for scale in scales):
            return None
        return Gamma(shape=np.broadcast_to(sum(shapes), self._batch), scale=scales[0])

    def _terms(self) -> list[list["_Term"]]:
        """For each member. The first is never inverted, so it is the one that is slowest to."""
        lives = sorted(self.lives, key=lambda life: -life._laws.cost)
        members = zip(*(life._members(self._batch).tolist() for life in lives), strict=True)
        return [[_Term.of(*pair) for pair in zip(lives, own, strict=True)] for own in members]

    def _find_corners(self) -> Array:
        found = [reduce(_sums, (term.corners for term in terms)) for terms in self._terms()]
        return _checks.padded(found)


class _Term(NamedTuple):
    laws: Laws
    member: int
    corners: Array  # with the start of its support

    @staticmethod
    def of(life: Lifetime, member: int) -> "_Term":
        start = _Term(life._laws, member, np.empty(0)).at(Function.INVERSE, np.zeros(1))
        return _Term(
            life._laws, member, np.unique(np.maximum(np.append(life._corners(member), 0), start))
        )

    def at(self, function: Function, x: Array) -> Array:
        out, members = np.empty(x.size), np.full(x.size, self.member, dtype=np.intp)
        self.laws.evaluate(function, members, np.ascontiguousarray(x).ravel(), out)
        return out.reshape(x.shape)


def _sums(first: Array, second: Array) -> Array:
    if first.size * second.size > MAX_CORNERS**2:
        raise _too_many_corners()
    sums = np.unique(np.add.outer(first, second))
    distinct: Array = sums[np.append(True, np.diff(sums) > 1e-13 * sums[1:])]
    if distinct.size > MAX_CORNERS:
        raise _too_many_corners()
    return distinct


def _too_many_corners() -> LimitError:
    return LimitError(
        f"this sum of lives has more than the limit of {MAX_CORNERS:,} jumps or bends"
    )


def _tabulated_total(terms: list[_Term]) -> Array:
    from relicore.lifetimes._hazard_tables import curve_laws

    total = terms[0]
    for term in terms[1:]:
        corners = _sums(term.corners, total.corners)
        parameters = _tabulated_sum(term, total, corners)
        total = _Term(curve_laws([parameters]), 0, corners)
    return parameters


def _tabulated_sum(a: _Term, b: _Term, corners: Array) -> Array:
    from relicore.lifetimes._hazard_tables import Support, tabulate

    quantiles = [term.at(Function.INVERSE, _LEVELS) for term in (a, b)]
    marks = quantiles[0] + quantiles[1]
    start, end = marks[0], marks[-1]
    at_start = math.prod(
        t.at(Function.CDF, q[:1])[0] for t, q in zip((a, b), quantiles, strict=True)
    )
    if start == end:
        return np.array([1, start, end, math.inf, *np.zeros(18)])
    reach = min(marks[_MEDIAN:][marks[_MEDIAN:] > start][0], 1e300) - start
    low = max(marks[1], start + max(1e-100 * reach, 1e-11 * start))
    high = min(max(marks[-2], start + reach), end * (1 - 1e-11), 1e300)
    edges = np.unique(np.clip(np.append(marks, corners), low, high))
    cumulative = partial(_cumulative_of_sum, a, b, corners, quantiles[1], marks[_MEDIAN])
    return tabulate(cumulative, Support(start, end, -math.log1p(-at_start)), edges)


def _cumulative_of_sum(
    a: _Term, b: _Term, corners: Array, b_marks: Array, middle: float, t: Array
) -> Array:
    """The smaller tail of b at t - a, averaged over the cumulative hazard x at which a fails.

    The integral is in log(x), since the left tail of a matters over many decades.
    """
    from relicore.lifetimes._hazard_tables import integrate_many

    early, features = t < middle, np.append(b.corners, b_marks[np.isfinite(b_marks)])
    levels = a.at(Function.CUMULATIVE_HAZARD, t[:, None] - features)
    last = np.minimum(levels[:, :1], 700)
    jumps = a.at(Function.CUMULATIVE_HAZARD, np.append(a.corners, np.nextafter(a.corners, 0)))
    fixed = np.tile(np.unique([*_LEVELS, *jumps]), (t.size, 1))
    edges = np.log(np.sort(np.minimum(np.hstack([levels, fixed]), last), axis=1) + 1e-300)

    def weighted_tail(rows: NDArray[np.intp], log_x: Array) -> Array:
        x = np.exp(log_x)
        cumulative = b.at(Function.CUMULATIVE_HAZARD, t[rows] - a.at(Function.INVERSE, x))
        return np.exp(log_x - x) * np.where(
            early[rows], -np.expm1(-cumulative), np.exp(-cumulative)
        )

    beyond = np.where(early, 0, np.exp(-last[:, 0]))
    # Near a corner, the rounding of t - a is all that is left of the distance to it.
    tolerance = np.clip(
        2e-15 * t / np.maximum(abs(t[:, None] - corners).min(axis=1), 1e-300), 1e-13, 0.1
    )
    tail = beyond + integrate_many(weighted_tail, edges, beyond, tolerance)
    with np.errstate(divide="ignore"):
        return np.where(early, -np.log1p(-np.minimum(tail, 1)), -np.log(tail))
