"""Looks for a counterexample to each class's definition. Finding none proves nothing.

Each comparison allows for rounding, or the exponential law would be in no class at all.
"""

import math
from collections.abc import Iterator

import numpy as np

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore.lifetimes import Discrete, Lifetime
from relicore.lifetimes._integrals import integrals

# The errors that a comparison allows for, all of them relative.
_ROUNDING = 1e-10  # of a cumulative hazard, which may come from a quadrature
_DENSITY_ROUNDING = 1e-8  # of the logarithm of a density, which is less accurate
_TIME_ROUNDING = 1e-14  # of a time, as a law's formulas use it
_ULPS = 1e-15  # a few units in the last place of a float

# The limits of the grid of times.
_EARLIEST, _LATEST = 1e-300, 1e300  # so that quotients and sums of times stay finite
_SIDE = 1e-7  # the relative step to each side of a corner
_LEAST_GAP = 1e-8  # between times, relatively; a slope over less would be mostly rounding
_NEAR_END = 1e-5  # how near, relatively, the grid comes to the end of a bounded life
_SPREAD = 500  # times in geometric progression, which fill any gaps between the quantiles
_PAIRED = 150  # about this many times are compared in pairs, so the work is their square

_LEAST_LEVEL = 1e-200  # a cumulative hazard below which the density may underflow
_LAST_LEVEL = 250  # one past which survival is too unlikely to be compared
_MOST_FINITE = 700  # about -log of the least float; it stands in for an infinite level
_FINAL_ATOM = 1e-3  # if this share lasts to the very end of a life, the law has no density
_CUT_SHORT = 1e-250  # a list of probabilities that runs on below this stands for an endless law

# The cumulative hazards whose quantiles are on the grid. Most lie where most units fail.
_LEVELS = np.concatenate([np.geomspace(1e-12, 0.02, 300), np.geomspace(0.021, _LAST_LEVEL, 1200)])


def unrefuted(life: Lifetime) -> set[str]:
    """Return the classes whose definitions a life meets at every time of a fine grid."""
    t = _grid(life)
    with np.errstate(all="ignore"):
        cumulative = np.asarray(life._continued_cumulative_hazard(t))
        found = {
            *_of_density(life, t, cumulative),
            *_trend("IHR", "DHR", *_slopes(t, cumulative, _ROUNDING * cumulative)),
            *_trend("IHRA", "DHRA", cumulative / t, _ROUNDING * cumulative / t),
            *_against_new_units(life, t[:: max(len(t) // _PAIRED, 1)]),
            *_of_mean_life_left(life, t, np.exp(-cumulative)),
        }
    # A life that must end by some time cannot improve with age.
    ends = life.ppf(1) < math.inf
    return found - {"DLR", "DHR", "DHRA", "NWU", "NWUE"} if ends else found


def _grid(life: Lifetime) -> Array:
    """Return the law's own quantiles, times between them, and both sides of each corner."""
    quantiles = np.minimum(life._evaluate(Function.INVERSE, "level", _LEVELS), _LATEST)
    quantiles = np.maximum(quantiles, _EARLIEST)
    spread = np.geomspace(max(quantiles[0] / 100, _EARLIEST), quantiles[-1], _SPREAD)
    sides = np.multiply.outer(life._corners(0), [1 - _SIDE, 1 + _SIDE]).ravel()
    t = np.unique(np.concatenate([quantiles, spread, sides]))
    # Rounding a time so close to the end of a life would swamp the differences.
    t = t[(t > _EARLIEST) & (t <= min(quantiles[-1], life.ppf(1) * (1 - _NEAR_END)))]
    distinct: Array = t[np.append(True, np.diff(t) > _LEAST_GAP * t[1:])[: t.size]]
    return distinct


def _slopes(t: Array, values: Array, noise: Array) -> tuple[Array, Array]:
    """Return the slope between each time and the next, and the error that it may have."""
    steps = np.diff(t)
    slopes = np.diff(values) / steps
    return slopes, (noise[1:] + noise[:-1]) / steps + _TIME_ROUNDING * abs(slopes) * t[1:] / steps


def _trend(if_rising: str, if_falling: str, values: Array, noise: Array) -> Iterator[str]:
    """Yield one class if the values never fall, and the other if they never rise, within noise."""
    if np.all(np.maximum.accumulate(values - noise) <= values + noise):
        yield if_rising
    if np.all(np.minimum.accumulate(values + noise) >= values - noise):
        yield if_falling


def _sign(if_above: str, if_below: str, excess: Array, noise: Array | float) -> Iterator[str]:
    """Yield one class if the excess is never negative, and the other if it is never positive."""
    if not np.any(excess < -noise):
        yield if_above
    if not np.any(excess > noise):
        yield if_below


def _of_density(life: Lifetime, t: Array, cumulative: Array) -> Iterator[str]:
    """Yield ILR if the logarithm of the density is concave, and DLR if it is convex."""
    inside = cumulative > _LEAST_LEVEL
    logs = (np.log(life._continued_hazard(t)) - cumulative)[inside]
    is_finite = logs.size > 2 and np.isfinite(logs).all()
    if is_finite and life.sf(life.ppf(1) * (1 - _ULPS)) < _FINAL_ATOM:
        noise = _DENSITY_ROUNDING * (1 + abs(logs))
        yield from _trend("DLR", "ILR", *_slopes(t[inside], logs, noise))


def _against_new_units(life: Lifetime, t: Array) -> Iterator[str]:
    """Compare H(s + t) with H(s) + H(t) for every pair of times, to test NBU and NWU."""
    alone, together = (
        life._continued_cumulative_hazard(t),
        life._continued_cumulative_hazard(np.add.outer(t, t)),
    )
    apart = np.add.outer(alone, alone)
    excess = np.where(apart < _LAST_LEVEL, together - apart, 0)
    return _sign("NBU", "NWU", excess, _ROUNDING * apart)


def _of_mean_life_left(life: Lifetime, t: Array, survival: Array) -> Iterator[str]:
    """Test NBUE and NWUE, by comparing R(t) with the share of the mean life that is after t."""
    mean = life.mean()
    if not 0 < mean < math.inf:
        return iter(["NWUE"] if mean else [])
    left = 1 - integrals(life, t)[0] / mean
    return _sign("NBUE", "NWUE", survival - left, _ROUNDING)


def classes_on_integers(life: Discrete) -> tuple[set[str], set[str]]:
    """Return a law's classes in discrete time, and those that are certain in continuous time.

    In discrete time, a law that starts at 1 is moved down to 0 for the classes of improving lives.
    The definitions there are of P(T >= i), and in continuous time of P(T > t). So NBU and NBUE
    carry over from the law moved down by 1, and NWU and NWUE from the law as it stands.
    """
    values, masses = (row[0] for row in life._atoms())
    chances = np.bincount(values.astype(int), masses).astype(float)
    with np.errstate(all="ignore"):
        own = set(_on_integers(chances))
        moved = set() if chances[0] else set(_on_integers(chances[1:]))
    improving = moved if chances[0] == 0 and chances[1] > 0 else own
    discrete = {name for name in own if name.startswith(("I", "NB"))}
    discrete |= {name for name in improving if name.startswith(("D", "NW"))}
    continuous = (moved & {"NBU", "NBUE"}) | (own & {"NWU", "NWUE"})
    is_fixed = chances[0] == 0 and np.count_nonzero(chances) == 1
    return discrete, continuous | {"IHR", "IHRA"} if is_fixed else continuous


def _on_integers(chances: Array) -> Iterator[str]:
    """Yield the classes in discrete time of a law with these probabilities at 0, 1, 2, ..."""
    at_least = np.append(np.cumsum(chances[::-1])[::-1], 0)
    tails = np.cumsum(at_least[::-1])[::-1]
    count = int(np.sum(at_least > _CUT_SHORT))
    count += at_least[count] == 0
    i, cumulative = np.arange(count), np.maximum(-np.log(at_least[:count]), 0)
    logs = np.log(np.trim_zeros(chances[:count]))
    if np.isfinite(logs).all():
        yield from _sign("DLR", "ILR", np.diff(logs, 2), _ROUNDING * (1 - logs[2:]))
    noise = _ROUNDING * np.minimum(cumulative, _MOST_FINITE) + _ULPS
    yield from _sign("IHR", "DHR", np.diff(cumulative, 2), noise[2:])
    yield from _sign("IHRA", "DHRA", np.diff(cumulative[1:] / i[1:]), noise[2:])
    excesses = [
        cumulative[j:] - cumulative[: count - j] - cumulative[j] for j in range((count + 1) // 2)
    ]
    extremes = np.array([(np.nanmin(e), np.nanmax(e)) for e in excesses])
    yield from _sign("NBU", "NWU", extremes, noise[-1])
    yield from _sign("NBUE", "NWUE", 1 - tails[:count] / (at_least[:count] * tails[0]), _ROUNDING)
