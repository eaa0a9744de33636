"""The ageing classes, in continuous time, of a life that has atoms.

Every bound and every rule of closure takes the definitions for continuous time, and holds for any
life that meets them, with atoms or without. But those for discrete time are different: a geometric
life has a constant hazard from step to step, while in continuous time its hazard is a row of
spikes, and it is no better than NBU.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._errors import ModelError
from relicore.lifetimes import Fixed, Lifetime
from relicore.lifetimes._ageing_classes import ALL_CLASSES, consistent, implied_classes
from relicore.lifetimes._counting import Counting
from relicore.lifetimes._integrals import integrals

_ROUNDING = 1e-9  # a relative departure from a definition that is too small to refute it
_LAST_LEVEL = 250  # a cumulative hazard past which survival is too unlikely to be compared
_LEVELS = np.geomspace(1e-4, 30, 60)  # cumulative hazards at which to look between the corners
_LATEST = 1e300  # a time that can be doubled without overflow
_SIDE = 1e-9  # a relative step that clears a corner, even after times are added and rounded
# The relative half-widths of two windows around a time. The narrow one just covers its rounding.
_NARROW, _WIDE = 1e-14, 1e-11
_BELOW_ZERO = 1e-320  # widens a window at time 0, where a relative width is nothing
_LEAST_ATOM = 1e-12  # a smaller share of the survivors may be an error of subtraction
_NO_CHANCE = 1e-15  # a probability that may be 0 but for rounding
_PAIRED = 300  # the first corners, which are all compared with each other and with some later ones


def classes_asserted(life: object, ageing: str | None) -> frozenset[str]:
    """Return the classes that follow from `ageing`, unless the life's atoms rule it out."""
    classes = implied_classes("ageing", ageing)
    if not classes or not isinstance(life, Lifetime):
        return classes
    allowed = allowed_by_atoms(life)
    # No bound makes use of a density, so a fixed life may be called ILR.
    if not classes - {"ILR", "DLR"} <= allowed:
        best = next((name for name in ALL_CLASSES if name in allowed), None)
        advice = f"it may be {best}" if best else "it is in no class"
        raise ModelError(
            f"the life is not {ageing} in continuous time, as these bounds need, because it is "
            f"discrete or has a value with a probability of its own; {advice}, and failure_count "
            "gives the exact law of its failures"
        )
    return classes


def allowed_by_atoms(life: Lifetime) -> frozenset[str]:
    """Return the classes that no member of the batch is found to lack, or all if it has no atom."""
    if isinstance(life, Fixed | Counting):
        if np.any(life.cdf(0.0) > _NO_CHANCE):
            return frozenset()
        # Each counting family is IHR in discrete time, and so NBU if it starts at 1 or later.
        return implied_classes("a class", "NBU" if np.any(life.var()) else "IHR")
    rows = life._corner_rows
    corners = np.vstack([np.zeros(len(rows)), np.where(rows < np.inf, rows, 0).T])
    corners = corners.reshape(len(corners), *life._batch)
    with np.errstate(all="ignore"):
        is_atom = _is_atom(life, corners)
        if not is_atom.any():
            return frozenset(ALL_CLASSES)
        return consistent(_unrefuted(life, corners, is_atom))


def _is_atom(life: Lifetime, t: Array) -> NDArray[np.bool_]:
    """Mark the times that have a probability of their own.

    Around an atom, unlike a steep slope, a far narrower window holds about as much probability.
    """

    def within(width: float) -> Array:
        return np.asarray(life.sf(t * (1 - width) - _BELOW_ZERO) - life.sf(t * (1 + width)))

    narrow, wide = within(_NARROW), within(_WIDE)
    return (narrow > wide / 2) & (narrow > _LEAST_ATOM * life.sf(t))


def _unrefuted(life: Lifetime, corners: Array, is_atom: NDArray[np.bool_]) -> Iterator[str]:
    """Yield each class for which no counterexample is found.

    A step function departs most from each definition just before or just after a step.
    """
    if not (is_atom & (life.sf(corners * (1 + _NARROW)) > 0)).any():
        yield "IHR"  # its only atom ends it
    if not (is_atom & (corners > 0)).any():
        yield from ("DLR", "DHR", "DHRA")  # its only atom is at 0
    t = _times(life, corners)
    cumulative = np.asarray(life._continued_cumulative_hazard(t))
    average = np.where(cumulative > 0, cumulative / t, 0)
    if np.all(np.maximum.accumulate(average) <= average * (1 + _ROUNDING)):
        yield "IHRA"
    spread = corners[:: len(corners) // (_PAIRED // 3) + 1]
    paired = np.concatenate([corners[:_PAIRED], spread])
    yield from _against_new_units(life, _times(life, paired))
    yield from _by_mean_life_left(life, t, cumulative)


def _times(life: Lifetime, corners: Array) -> Array:
    """Return both sides of each corner and some quantiles, rising along the first axis."""
    shares = np.exp(-_LEVELS).reshape(-1, *[1] * len(life._batch))
    quantiles = np.minimum(life.isf(shares), _LATEST)
    # The quantiles step off any atom, where a rounded sum could fall on either side.
    times = [corners * (1 - _SIDE), corners * (1 + _SIDE), quantiles * (1 + _SIDE)]
    return np.sort(np.concatenate(times), axis=0)


def _against_new_units(life: Lifetime, t: Array) -> Iterator[str]:
    """Yield NBU if H(s + t) is never below H(s) + H(t), and NWU if it is never above."""
    alone = np.asarray(life._continued_cumulative_hazard(t))
    better = worse = True
    for age, gathered in zip(t, alone, strict=True):
        apart = gathered + alone
        excess = np.where(
            apart < _LAST_LEVEL, life._continued_cumulative_hazard(age + t) - apart, 0
        )
        better = better and not np.any(excess < -_ROUNDING * apart)
        worse = worse and not np.any(excess > _ROUNDING * apart)
    yield from (name for name, holds in (("NBU", better), ("NWU", worse)) if holds)


def _by_mean_life_left(life: Lifetime, t: Array, cumulative: Array) -> Iterator[str]:
    """Yield NBUE if the mean life left never exceeds the mean, and NWUE if it is never less."""
    mean = life.mean()
    if not np.all((mean > 0) & (mean < np.inf)):
        yield "NWUE"
        return
    excess = np.exp(-cumulative) - (1 - integrals(life, t)[0] / mean)
    if not np.any(excess < -_ROUNDING):
        yield "NBUE"
    if not np.any(excess > _ROUNDING):
        yield "NWUE"
