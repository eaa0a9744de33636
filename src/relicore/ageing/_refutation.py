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

_NOISE = 1e-10
_LEVELS = np.concatenate([np.geomspace(1e-12, 0.02, 300), np.geomspace(0.021, 250, 1200)])


def unrefuted(life: Lifetime) -> set[str]:
    t = _grid(life)
    with np.errstate(all="ignore"):
        cumulative = np.asarray(life.cumulative_hazard(t))
        found = {
            *_of_density(life, t, cumulative),
            *_trend("IHR", "DHR", *_slopes(t, cumulative, _NOISE * cumulative)),
            *_trend("IHRA", "DHRA", cumulative / t, _NOISE * cumulative / t),
            *_of_used_units(life, t[:: max(len(t) // 150, 1)]),
            *_of_mean_life_left(life, t, np.exp(-cumulative)),
        }
    ends = life.ppf(1) < math.inf
    return found - {"DLR", "DHR", "DHRA", "NWU", "NWUE"} if ends else found


def _grid(life: Lifetime) -> Array:
    """The law's own quantiles, the gaps between them, and the two sides of each corner."""
    quantiles = np.minimum(life._evaluate(Function.INVERSE, "level", _LEVELS), 1e300)
    quantiles = np.maximum(quantiles, 1e-300)
    spread = np.geomspace(max(quantiles[0] / 100, 1e-300), quantiles[-1], 500)
    sides = np.multiply.outer(life._corners(0), [1 - 1e-7, 1 + 1e-7]).ravel()
    t = np.unique(np.concatenate([quantiles, spread, sides]))
    # Rounding a time so close to the end of a life would swamp the differences.
    t = t[(t > 1e-300) & (t <= min(quantiles[-1], life.ppf(1) * (1 - 1e-5)))]
    distinct: Array = t[np.append(True, np.diff(t) > 1e-8 * t[1:])[: t.size]]
    return distinct


def _slopes(t: Array, values: Array, noise: Array) -> tuple[Array, Array]:
    slopes = np.diff(values) / np.diff(t)
    return slopes, (noise[1:] + noise[:-1]) / np.diff(t) + 1e-14 * abs(slopes) * t[1:] / np.diff(t)


def _trend(if_rising: str, if_falling: str, values: Array, noise: Array) -> Iterator[str]:
    if np.all(np.maximum.accumulate(values - noise) <= values + noise):
        yield if_rising
    if np.all(np.minimum.accumulate(values + noise) >= values - noise):
        yield if_falling


def _sign(if_above: str, if_below: str, excess: Array, noise: Array | float) -> Iterator[str]:
    if not np.any(excess < -noise):
        yield if_above
    if not np.any(excess > noise):
        yield if_below


def _of_density(life: Lifetime, t: Array, cumulative: Array) -> Iterator[str]:
    inside = cumulative > 1e-200
    logs = (np.log(life.hazard(t)) - cumulative)[inside]
    if logs.size > 2 and np.isfinite(logs).all() and life.sf(life.ppf(1) * (1 - 1e-15)) < 1e-3:
        yield from _trend("DLR", "ILR", *_slopes(t[inside], logs, 1e-8 * (1 + abs(logs))))


def _of_used_units(life: Lifetime, t: Array) -> Iterator[str]:
    alone, together = life.cumulative_hazard(t), life.cumulative_hazard(np.add.outer(t, t))
    apart = np.add.outer(alone, alone)
    return _sign("NBU", "NWU", np.where(apart < 250, together - apart, 0), _NOISE * apart)


def _of_mean_life_left(life: Lifetime, t: Array, survival: Array) -> Iterator[str]:
    mean = life.mean()
    if not 0 < mean < math.inf:
        return iter(["NWUE"] if mean else [])
    left = 1 - integrals(life, t)[0] / mean
    return _sign("NBUE", "NWUE", survival - left, _NOISE)


def classes_on_integers(life: Discrete) -> tuple[set[str], set[str]]:
    """Its classes in discrete time, and those that are certain in continuous time.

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
    """A list that runs on below 1e-250 is taken to be an endless law that was cut short."""
    at_least = np.append(np.cumsum(chances[::-1])[::-1], 0)
    tails = np.cumsum(at_least[::-1])[::-1]
    count = int(np.sum(at_least > 1e-250))
    count += at_least[count] == 0
    i, cumulative = np.arange(count), np.maximum(-np.log(at_least[:count]), 0)
    logs = np.log(np.trim_zeros(chances[:count]))
    if np.isfinite(logs).all():
        yield from _sign("DLR", "ILR", np.diff(logs, 2), _NOISE * (1 - logs[2:]))
    noise = _NOISE * np.minimum(cumulative, 700) + 1e-15
    yield from _sign("IHR", "DHR", np.diff(cumulative, 2), noise[2:])
    yield from _sign("IHRA", "DHRA", np.diff(cumulative[1:] / i[1:]), noise[2:])
    excesses = [
        cumulative[j:] - cumulative[: count - j] - cumulative[j] for j in range((count + 1) // 2)
    ]
    extremes = np.array([(np.nanmin(e), np.nanmax(e)) for e in excesses])
    yield from _sign("NBU", "NWU", extremes, noise[-1])
    yield from _sign("NBUE", "NWUE", 1 - tails[:count] / (at_least[:count] * tails[0]), _NOISE)
