"""What one choice can buy, and the table of options by which the search reads that.

An *offer* is either a catalogue of options or a segment of a cost curve. The kernels know no
formulas, so a curve is tabulated: as points joined by straight lines against ln q, where q is the
chance of failure. The lines are lowered until they lie below the curve, so that a bound found from
the table holds for the curve too. The *sag* of a line is how far the curve falls below its middle.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from relicore._checks import Array
from relicore.allocation._curves import TINY, Continuous, CostCurve, Discrete, Function

_CERTAIN = 800.0  # a finite hazard that is too much for any target
_DEAREST = 1e200  # a table's costs stop here, so that their sums and slopes stay finite
_FINEST = 1e-11  # of ln q; a jump in cost is found to within this
_MOST_POINTS = 400_000  # of one table, past which it is refined no further
_SAG_MARGIN = 1.25  # a line's error peaks near its middle, and the quarter more allows for "near"
# Floats just below 1 are about 1.1e-16 apart. So the first of these is less than any q but 0, the
# second is nearly the least such q, and reliabilities within the third have no float between them.
BELOW_ANY_Q, _LEAST_Q, _ADJACENT = 1e-17, 1e-16, 2e-16
_GREATEST_Q = 1 - 1e-12  # in the first grid, whose spacing is singular at 1
# The first grid has this many points for each unit of ln q, and also points evenly spaced in r: a
# few for a formula, which is smooth, and many for a user's function, which may jump.
_POINTS_PER_LOG, _FORMULA_POINTS, _FUNCTION_POINTS = 8, 17, 1025
_NEGLIGIBLE_COST = 1e-6  # of a typical low cost; errors are judged against at least this much
# An interval is divided into a few more pieces than its error suggests, which usually saves a
# round, but not into very many at once, since the error may all lie in one of them.
_SPARE_PIECES, _MOST_PIECES = 1.15, 64


class Catalogue:
    """A list of options, the least reliable first. `uses` has a column for each resource."""

    def __init__(self, failed: Array, working: Array, uses: Array) -> None:
        self.failed, self.working, self.uses = failed, working, uses

    def __len__(self) -> int:
        return len(self.failed)

    @property
    def key(self) -> Hashable:
        return self.failed.tobytes(), self.uses.tobytes()

    @property
    def hazards(self) -> Array:
        """Return -ln R, from whichever of the two chances has the more digits."""
        return hazards(self.failed, self.working)

    @property
    def ends(self) -> tuple[float, float]:
        return 0, len(self) - 1

    def at(self, option: float) -> tuple[float, float, float]:
        """Return an option's chances of failing and of working, and its cost."""
        row = int(option)
        return float(self.failed[row]), float(self.working[row]), float(self.uses[row, 0])


class CurveSegment(NamedTuple):
    """A cost curve from `low` to `high`, for `units` in parallel at `scale` times its cost."""

    curve: Continuous
    scale: float
    units: int
    low: float
    high: float

    @property
    def key(self) -> Hashable:
        return self

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    def at(self, r: float) -> tuple[float, float, float]:
        failed, working = self.chances(r)
        return float(failed), float(working), float(self.costs(np.array([r]))[0])

    def chances(self, r: Any) -> tuple[Any, Any]:
        if self.units == 1:
            return 1 - r, r
        with np.errstate(divide="ignore"):
            return (1 - r) ** self.units, -np.expm1(self.units * np.log1p(-r))

    def costs(self, r: Array) -> Array:
        return self.scale * self.curve._costs(r)


Offer: TypeAlias = Catalogue | CurveSegment


class Table(NamedTuple):
    """An offer as rows of options, the least reliable first."""

    values: Array  # an option's place in its catalogue, or a unit's reliability
    failed: Array
    working: Array
    uses: Array
    curvatures: Array  # the second derivative of cost by ln q, where that is positive
    upgrades: Any  # for each row, the one from there on that really costs least
    is_curve: bool


def offer_of(curve: CostCurve, scale: float, units: int = 1) -> Offer:
    if isinstance(curve, Discrete):
        r, costs = curve._options.T
        return Catalogue(1 - r, r, scale * costs[:, None])
    assert isinstance(curve, Continuous)
    return CurveSegment(curve, scale, units, curve.cheapest, curve.bounds[1])


def hazards(failed: Array, working: Array) -> Array:
    """-ln R, from whichever chance has the digits."""
    large = np.where(working > 0, -logs(working), _CERTAIN)
    return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), large)


def logs(chances: Array) -> Array:
    return np.log(np.maximum(chances, TINY))


def at_ends(sags: Array) -> Array:
    """Return, for each point, the greater sag of the lines on either side of it, or 0."""
    greater: Array = np.maximum(np.append(sags, 0), np.append(0, sags))
    return greater.clip(0)


def tabulate(offer: Offer, error: float) -> Table:
    """Make an offer's table. A curve's lines lie below it by about `error` of its cost at most."""
    if isinstance(offer, Catalogue):
        rows = np.arange(len(offer))
        values, curvatures = rows.astype(float), np.zeros(len(rows))
        return Table(values, offer.failed, offer.working, offer.uses, curvatures, rows, False)
    r, costs, sags = _refined(offer, _first_grid(offer, error), error)
    lowered = costs - _SAG_MARGIN * at_ends(sags)
    # Nobody pays more for less, so a point costs no more than any that is more reliable.
    least = np.minimum.accumulate(lowered[::-1])[::-1].clip(0)
    upgrades = np.where(lowered <= least, np.arange(len(r)), len(r))
    failed, working = offer.chances(r)
    curvatures = _curvatures(logs(failed), least)
    return Table(
        r,
        failed,
        working,
        least[:, None],
        curvatures,
        np.minimum.accumulate(upgrades[::-1])[::-1],
        True,
    )


def _first_grid(segment: CurveSegment, error: float) -> Array:
    """Return reliabilities so close that ln r is straight against ln q, and no feature hides."""
    most, least = np.clip(
        segment.chances(np.array(segment.ends))[0], _LEAST_Q**segment.units, _GREATEST_Q
    )
    # Equal steps in arctanh(sqrt(q)) give every line of ln r against ln q the same error.
    first, last = np.arctanh(np.sqrt([least, most]))
    straight = np.tanh(np.linspace(first, last, 2 + int((last - first) / np.sqrt(2 * error)))) ** 2
    low, high = np.log(np.maximum(1 - np.array(segment.ends), _LEAST_Q))
    points = [
        segment.ends,
        1 - straight ** (1 / segment.units),
        -np.expm1(np.linspace(low, high, 2 + int(_POINTS_PER_LOG * (low - high)))),
        np.linspace(
            *segment.ends,
            _FUNCTION_POINTS if isinstance(segment.curve, Function) else _FORMULA_POINTS,
        ),
    ]
    r = np.unique(np.concatenate(points).clip(*segment.ends))
    apart = -np.diff(logs(segment.chances(r)[0])) > _FINEST
    kept: Array = r[np.append(apart, True)]
    kept[0] = r[0] if len(kept) > 1 else kept[0]
    return kept


def _refined(segment: CurveSegment, r: Array, error: float) -> tuple[Array, Array, Array]:
    """Divide intervals until each line is close enough. Return the points, costs and sags."""
    while True:
        x = logs(1 - r)
        middles = (-np.expm1((x[1:] + x[:-1]) / 2)).clip(r[:-1], r[1:])
        both = np.minimum(segment.costs(np.concatenate([r, middles])), _DEAREST)
        costs, inner = both[: len(r)], both[len(r) :]
        widths = -np.diff(x)
        chords = costs[:-1] + np.diff(costs) * (x[:-1] - logs(1 - middles)) / widths
        # Between neighbouring floats there is nothing to find.
        roomy = (widths > 4 * _FINEST) & (np.diff(r) > _ADJACENT)
        sags = np.where(roomy, chords - inner, 0)
        # A straight cost needs points too, since the hazard that it buys is curved.
        bought = np.where(roomy, np.abs(np.diff(costs)) * np.minimum(widths, 1) / 8, 0)
        excess = np.maximum(np.abs(sags), bought) / (
            error * np.maximum(inner, _NEGLIGIBLE_COST * costs[len(r) // 8]) + TINY
        )
        if not (excess > 1).any() or len(r) > _MOST_POINTS:
            return r, costs, sags
        pieces = np.where(excess > 1, np.ceil(_SPARE_PIECES * np.sqrt(excess)), 1)
        finer = _divided(
            r, np.minimum(pieces, np.clip(widths / _FINEST, 1, _MOST_PIECES)).astype(np.intp)
        )
        if len(finer) == len(r):
            return r, costs, sags
        r = finer


def _divided(r: Array, pieces: Any) -> Array:
    """Divide each interval into its number of pieces, which are equal in ln q."""
    x = np.log(np.maximum(1 - r, BELOW_ANY_Q))
    owners = np.repeat(np.arange(len(pieces)), pieces)
    shares = (np.arange(len(owners)) - (np.cumsum(pieces) - pieces)[owners]) / pieces[owners]
    added = -np.expm1(x[owners] + shares * np.diff(x)[owners])
    finer = np.where(shares > 0, added.clip(r[owners], r[owners + 1]), r[owners])
    return np.append(finer[np.diff(finer, append=r[-1]) > 0], r[-1])


def _curvatures(x: Array, costs: Array) -> Array:
    curvatures = np.zeros(len(x))
    slopes = np.diff(costs) / np.minimum(np.diff(x), -_FINEST / 8)
    curvatures[1:-1] = 2 * np.diff(slopes) / np.minimum(x[2:] - x[:-2], -_FINEST / 8)
    return curvatures.clip(0)
