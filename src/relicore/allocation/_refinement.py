"""Takes a design from the tables to the true curves.

A table lies slightly below its curve, so the search's design can be just outside its limit, and is
only near the optimum. It is first *restored*, by scaling the chances of failure until it is within
the limit. It may then be polished by Newton's method on the Karush-Kuhn-Tucker conditions, under
which every part between its bounds buys reliability at the same marginal price.

The variable of each curve is ln q, where q is one unit's chance of failure.
"""

import math
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore.allocation._curves import TINY
from relicore.allocation._goal import ROUNDING, Design, Goal
from relicore.allocation._option_tables import BELOW_ANY_Q, CurveSegment
from relicore.allocation._system import System

_MOST_MOVING = 500  # past this a dense Newton step costs more than it is worth
_STEP = 1e-4  # of ln q, for differences; about the fourth root of rounding, as second ones need
_HESSIAN_STEP = 1e-6  # of ln q, for differences of a gradient, which is exact
_LEAST_SPACING = 4e-16  # of reliabilities in a difference, so that they are distinct floats
# A part is tried as perfect if its q is below these shares of the system's hazard, in turn.
_NEARLY_PERFECT = (1e-4, 1e-9)
_AT_BOUND = 1e-12  # a q within this share of its bound is there but for rounding
_ENDS_ON_BOUND = 1e-9  # likewise for a step that misses a bound by this share of itself
_NO_WORSE = 1e-11  # a polished design is kept if it is worse only by this share, which is rounding
_LEAST_RANGE = 1e-6  # of q; in a narrower range, differences would be mostly rounding
# To restore a design, the first step in ln q is a linear estimate, made slightly too long so that
# it ends inside the limit. Steps then grow ever faster, until they are no longer a small change.
_LEAST_RESTORING, _MOST_RESTORING, _OVERSHOOT = 1e-15, 0.1, 1.000001
_GROWTHS = np.minimum(1 + 4.0 ** np.arange(-5, 26), 8)
# Newton's method converges in a few steps or not at all. After a step as short as the second, the
# error is about its square. A step longer than the third is not trusted.
_NEWTON_STEPS, _CONVERGED, _LONGEST_STEP = 12, 1e-6, 0.5
_MOST_RESOLVES = 20  # of one step, each with more parts held at their bounds


def finish(system: System, goal: Goal, design: Design, *, polish: bool) -> Design | None:
    """Restore a design, and polish it if asked. Return None if it cannot be restored."""
    restored = _restored(system, goal, design)
    if restored is None or not polish:
        return restored
    # The logarithm of a chance of failure never reaches a perfect part, so that is tried first.
    for near in np.array(_NEARLY_PERFECT) * min(restored.hazard, 1):
        polished = _restored(system, goal, _stationary(system, goal, restored, near))
        if goal.objective(polished) <= goal.objective(restored) * (1 + _NO_WORSE):
            return polished
        if all(offer.ends[1] < 1 for offer in restored.offers):
            break
    return goal.better(_restored(system, goal, _snapped(system, restored, near)), restored)


def _snapped(system: System, design: Design, near: float) -> Design:
    """Move each part to 1 if it is within `near` of it, or to a bound that it all but reaches."""
    changes = {}
    for choice in _free(design):
        r, (low, high) = design.values[choice], design.offers[choice].ends
        if high - r < (near if high == 1 else _AT_BOUND * (1 - high)):
            changes[choice] = high
        elif r - low < _AT_BOUND * (1 - low):
            changes[choice] = low
    return design.changed(system, changes)


def _meets(system: System, goal: Goal, design: Design) -> bool:
    if goal.target is None:
        return design.cost <= goal.limit / (1 + ROUNDING)
    return goal.allows(design) and system.reliability(design.working) >= goal.target


def _restored(system: System, goal: Goal, design: Design) -> Design | None:
    """Scale the chances of failure until the design is within its limit.

    It first moves only the parts between their bounds, and all the curves if that is not enough.
    """
    if _meets(system, goal, design):
        return design
    sign = 1 if goal.target is None else -1
    for moving in filter(len, (_free(design), _curves(design))):
        excess, step = _excess(goal, design), _LEAST_RESTORING
        nudged = _moved(system, design, moving, sign * _STEP)
        if 0 < excess < math.inf and _excess(goal, nudged) < excess:
            step += _OVERSHOOT * _STEP * excess / (excess - _excess(goal, nudged))
        for growth in _GROWTHS:
            moved = _moved(system, design, moving, sign * min(step, _MOST_RESTORING))
            if _meets(system, goal, moved):
                return moved
            if step > _MOST_RESTORING:
                break
            step *= growth
    return design if goal.allows(design) else None


def _excess(goal: Goal, design: Design) -> float:
    return (design.cost if goal.target is None else design.hazard) - goal.limit


def _curves(design: Design) -> list[int]:
    return [i for i, offer in enumerate(design.offers) if isinstance(offer, CurveSegment)]


def _free(design: Design) -> list[int]:
    """Return the choices on curves that are strictly between their bounds."""
    ends = [(i, *design.offers[i].ends) for i in _curves(design)]
    return [i for i, low, high in ends if low < design.values[i] < high]


def _moved(system: System, design: Design, moving: list[int], steps: Any) -> Design:
    """Return the design after these steps in ln q, kept within the bounds."""
    low, high = np.array([design.offers[i].ends for i in moving]).T
    r = design.values[moving]
    moved = np.clip(r - np.maximum(1 - r, BELOW_ANY_Q) * np.expm1(steps), low, high)
    for end in (low, high):  # a step that was meant to end on a bound
        moved = np.where(np.abs(moved - end) < _ENDS_ON_BOUND * np.abs(moved - r), end, moved)
    changes = {i: value for i, value, old in zip(moving, moved, r, strict=True) if value != old}
    return design.changed(system, changes)


def _stationary(system: System, goal: Goal, design: Design, near: float) -> Design:
    """Move toward the conditions for an optimum by Newton's method."""
    for _ in range(_NEWTON_STEPS):
        design = _snapped(system, design, near)
        moving = [i for i in _curves(design) if 0 < design.failed[i] < 1 and _has_room(design, i)]
        if not 0 < len(moving) <= _MOST_MOVING or not 0 < design.hazard < math.inf:
            break
        with np.errstate(all="ignore"):
            steps = _newton_step(system, goal, design, moving)
        if steps is None:
            break
        design = _moved(system, design, moving, steps)
        if np.abs(steps).max() < _CONVERGED:
            break
    return design


def _has_room(design: Design, choice: int) -> bool:
    low, high = design.offers[choice].ends
    return high - low > _LEAST_RANGE * (1 - low)


def _newton_step(system: System, goal: Goal, design: Design, moving: list[int]) -> Array | None:
    """Return one step in ln q for each moving part, or None if there is no sound one."""
    slopes, curvatures = np.array([_cost_derivatives(design, i) for i in moving]).T
    gradient, hessian = _hazard_derivatives(system, design, moving)
    ends = np.array([design.offers[i].ends for i in moving]).T
    highest, lowest = np.log((1 - ends) / (1 - design.values[moving]))
    inside = (lowest < 0) & (highest > 0)
    # The Lagrange multiplier is estimated by least squares, from the parts between their bounds.
    price = -(slopes[inside] @ gradient[inside]) / (gradient[inside] @ gradient[inside])
    if not 0 < price < math.inf:
        return None
    # The last equation keeps the design on its constraint, and just inside it.
    if goal.target is None:
        row, residual = slopes / price, (goal.limit * (1 - 2 * ROUNDING) - design.cost) / price
    else:
        row, residual = gradient, math.log(max(goal.limit, TINY) / design.hazard) - ROUNDING
    matrix = np.block([[np.diag(curvatures / price) + hessian, gradient[:, None]], [row, 0]])
    pulls = -slopes / price - gradient
    # A part at a bound is released only if it is pulled inward.
    free = inside | np.where(highest > 0, pulls > 0, pulls < 0)
    return _within(
        matrix,
        np.append(pulls, residual),
        free,
        lowest.clip(-_LONGEST_STEP),
        highest.clip(0, _LONGEST_STEP),
    )


def _within(matrix: Array, right: Array, free: Any, lowest: Array, highest: Array) -> Array | None:
    """Solve for the free steps and the price's, holding at its bound each step that passes it."""
    steps = np.zeros(len(right))
    for _ in range(_MOST_RESOLVES):
        unknown = np.append(free, True)
        rest = (right - matrix @ np.where(unknown, 0, steps))[unknown]
        try:
            steps[unknown] = np.linalg.solve(matrix[np.ix_(unknown, unknown)], rest)
        except np.linalg.LinAlgError:
            return None
        held = np.clip(steps[:-1], lowest, highest)
        if not np.isfinite(steps).all():
            return None
        if (held == steps[:-1]).all():
            break
        free, steps[:-1] = free & (held == steps[:-1]), held
    return held


def _cost_derivatives(design: Design, choice: int) -> tuple[float, float]:
    """Return the cost's first two derivatives by ln q, from a parabola within the bounds."""
    segment, r = design.offers[choice], design.values[choice]
    assert isinstance(segment, CurveSegment)
    step = max(_STEP * min(r, 1 - r), _LEAST_SPACING)
    first = max(min(r - step, segment.curve.bounds[1] - 2 * step), segment.curve.bounds[0])
    points = np.minimum(first + step * np.arange(3), segment.curve.bounds[1])
    x = np.log1p((r - points) / (1 - r))
    slopes = np.diff(segment.costs(points)) / np.diff(x)
    curvature = 2 * (slopes[1] - slopes[0]) / (x[2] - x[0])
    return slopes[0] - curvature * (x[0] + x[1]) / 2, curvature


def _hazard_derivatives(system: System, design: Design, free: list[int]) -> tuple[Array, Array]:
    """Return the gradient and Hessian of ln H, by the ln q of each unit."""
    units = np.array([getattr(design.offers[i], "units", 1) for i in free])

    def gradient_after(place: int, step: float) -> Array:
        failed, working = design.failed.copy(), design.working.copy()
        change = failed[free[place]] * math.expm1(step * units[place])
        failed[free[place]] += change
        working[free[place]] -= change
        hazard, slopes = system.hazard.slopes_at(failed, working)
        gradient: Array = units * (slopes * failed)[free] / hazard
        return gradient

    gradient = gradient_after(0, 0)
    rows = [gradient - gradient_after(place, -_HESSIAN_STEP) for place in range(len(free))]
    return gradient, np.array(rows) / _HESSIAN_STEP
