"""What one choice can buy, and that as the table of options that the search reads."""

from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from relicore._checks import Array
from relicore.allocation._curves import Continuous, CostCurve, Discrete, Function

TINY = 1e-300  # in place of a chance of 0, which has no logarithm
_CERTAIN = 800.0  # a finite hazard that is too much for any target
_DEAREST = 1e200  # a table's costs stop here, so that their sums and slopes stay finite
_FINEST = 1e-11  # of ln q; a jump in cost is found to within this
_MOST_POINTS = 400_000


class Catalogue:
    """Options, the least reliable first. `uses` has a column for each resource."""

    def __init__(self, failed: Array, working: Array, uses: Array) -> None:
        self.failed, self.working, self.uses = failed, working, uses

    def __len__(self) -> int:
        return len(self.failed)

    @property
    def key(self) -> Hashable:
        return self.failed.tobytes(), self.uses.tobytes()

    @property
    def hazards(self) -> Array:
        return hazards(self.failed, self.working)

    @property
    def ends(self) -> tuple[float, float]:
        return 0, len(self) - 1

    def at(self, option: float) -> tuple[float, float, float]:
        """Its chances of failing and of working, and its cost."""
        row = int(option)
        return float(self.failed[row]), float(self.working[row]), float(self.uses[row, 0])


class Stretch(NamedTuple):
    """`units` in parallel, of one reliability from `low` to `high`, at `scale` times the cost."""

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


Offer: TypeAlias = Catalogue | Stretch


class Table(NamedTuple):
    values: Array  # an option's place in its catalogue, or a unit's reliability
    failed: Array
    working: Array
    uses: Array
    bends: Array  # the second derivative of cost by ln q, where that is positive
    upgrades: Any  # for each row, the one from there on that really costs least
    is_curve: bool


def offer_of(curve: CostCurve, scale: float, units: int = 1) -> Offer:
    if isinstance(curve, Discrete):
        r, costs = curve._options.T
        return Catalogue(1 - r, r, scale * costs[:, None])
    assert isinstance(curve, Continuous)
    return Stretch(curve, scale, units, curve.cheapest, curve.bounds[1])


def hazards(failed: Array, working: Array) -> Array:
    """-ln R, from whichever chance has the digits."""
    large = np.where(working > 0, -logs(working), _CERTAIN)
    return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), large)


def logs(chances: Array) -> Array:
    return np.log(np.maximum(chances, TINY))


def at_ends(sags: Array) -> Array:
    """For each point, the greater sag of the lines on either side of it, or 0."""
    greater: Array = np.maximum(np.append(sags, 0), np.append(0, sags))
    return greater.clip(0)


def tabulate(offer: Offer, error: float) -> Table:
    """A curve becomes straight lines that lie below it, by about `error` of the cost at most."""
    if isinstance(offer, Catalogue):
        rows = np.arange(len(offer))
        values, bends = rows.astype(float), np.zeros(len(rows))
        return Table(values, offer.failed, offer.working, offer.uses, bends, rows, False)
    r, costs, sags = _refined(offer, _first_grid(offer, error), error)
    # A line's error peaks near its middle, and the quarter more allows for "near".
    lowered = costs - 1.25 * at_ends(sags)
    # Nobody pays more for less, so a point costs no more than any that is more reliable.
    least = np.minimum.accumulate(lowered[::-1])[::-1].clip(0)
    upgrades = np.where(lowered <= least, np.arange(len(r)), len(r))
    failed, working = offer.chances(r)
    bends = _bends(logs(failed), least)
    return Table(
        r, failed, working, least[:, None], bends, np.minimum.accumulate(upgrades[::-1])[::-1], True
    )


def _first_grid(stretch: Stretch, error: float) -> Array:
    """Close enough for ln r to be straight against ln q, and for no feature to hide."""
    most, least = np.clip(
        stretch.chances(np.array(stretch.ends))[0], 1e-16**stretch.units, 1 - 1e-12
    )
    first, last = np.arctanh(np.sqrt([least, most]))
    straight = np.tanh(np.linspace(first, last, 2 + int((last - first) / np.sqrt(2 * error)))) ** 2
    low, high = np.log(np.maximum(1 - np.array(stretch.ends), 1e-16))
    points = [
        stretch.ends,
        1 - straight ** (1 / stretch.units),
        -np.expm1(np.linspace(low, high, 2 + int(8 * (low - high)))),
        np.linspace(*stretch.ends, 1025 if isinstance(stretch.curve, Function) else 17),
    ]
    r = np.unique(np.concatenate(points).clip(*stretch.ends))
    apart = -np.diff(logs(stretch.chances(r)[0])) > _FINEST
    kept: Array = r[np.append(apart, True)]
    kept[0] = r[0] if len(kept) > 1 else kept[0]
    return kept


def _refined(stretch: Stretch, r: Array, error: float) -> tuple[Array, Array, Array]:
    """The points, their costs, and how far each line is above the curve at its middle."""
    while True:
        x = logs(1 - r)
        middles = (-np.expm1((x[1:] + x[:-1]) / 2)).clip(r[:-1], r[1:])
        both = np.minimum(stretch.costs(np.concatenate([r, middles])), _DEAREST)
        costs, inner = both[: len(r)], both[len(r) :]
        widths = -np.diff(x)
        chords = costs[:-1] + np.diff(costs) * (x[:-1] - logs(1 - middles)) / widths
        # Between neighbouring floats there is nothing to find.
        roomy = (widths > 4 * _FINEST) & (np.diff(r) > 2e-16)
        sags = np.where(roomy, chords - inner, 0)
        # A straight cost needs points too, since the hazard that it buys is curved.
        bought = np.where(roomy, np.abs(np.diff(costs)) * np.minimum(widths, 1) / 8, 0)
        excess = np.maximum(np.abs(sags), bought) / (
            error * np.maximum(inner, 1e-6 * costs[len(r) // 8]) + TINY
        )
        if not (excess > 1).any() or len(r) > _MOST_POINTS:
            return r, costs, sags
        pieces = np.where(excess > 1, np.ceil(1.15 * np.sqrt(excess)), 1)
        finer = _divided(r, np.minimum(pieces, np.clip(widths / _FINEST, 1, 64)).astype(np.intp))
        if len(finer) == len(r):
            return r, costs, sags
        r = finer


def _divided(r: Array, pieces: Any) -> Array:
    """Each interval in so many pieces, equal in ln q."""
    x = np.log(np.maximum(1 - r, 1e-17))
    owners = np.repeat(np.arange(len(pieces)), pieces)
    shares = (np.arange(len(owners)) - (np.cumsum(pieces) - pieces)[owners]) / pieces[owners]
    added = -np.expm1(x[owners] + shares * np.diff(x)[owners])
    finer = np.where(shares > 0, added.clip(r[owners], r[owners + 1]), r[owners])
    return np.append(finer[np.diff(finer, append=r[-1]) > 0], r[-1])


def _bends(x: Array, costs: Array) -> Array:
    bends = np.zeros(len(x))
    slopes = np.diff(costs) / np.minimum(np.diff(x), -_FINEST / 8)
    bends[1:-1] = 2 * np.diff(slopes) / np.minimum(x[2:] - x[:-2], -_FINEST / 8)
    return bends.clip(0)
