"""Takes a design from the tables to the true curves: exactly within its limit, and stationary."""

import math
from typing import Any

import numpy as np

from relicore._checks import Array
from relicore.allocation._goal import ROUNDING, Design, Goal
from relicore.allocation._option_tables import Stretch
from relicore.allocation._system import System

_MOST_MOVING = 500  # past this a dense Newton step costs more than it is worth
_STEP = 1e-4  # of ln q, for differences


def finish(system: System, goal: Goal, design: Design, *, polish: bool) -> Design | None:
    """None if no small change to its curves brings it within the limit."""
    restored = _restored(system, goal, design)
    if restored is None or not polish:
        return restored
    # The logarithm of a chance of failure never reaches a perfect part, so that is tried first.
    for near in np.array([1e-4, 1e-9]) * min(restored.hazard, 1):
        polished = _restored(system, goal, _stationary(system, goal, restored, near))
        if goal.objective(polished) <= goal.objective(restored) * (1 + 1e-11):
            return polished
        if all(offer.ends[1] < 1 for offer in restored.offers):
            break
    return goal.better(_restored(system, goal, _snapped(system, restored, near)), restored)


def _snapped(system: System, design: Design, near: float) -> Design:
    """To 1 from so near it, and to either bound from a rounding error away."""
    changes = {}
    for choice in _free(design):
        r, (low, high) = design.values[choice], design.offers[choice].ends
        if high - r < (near if high == 1 else 1e-12 * (1 - high)):
            changes[choice] = high
        elif r - low < 1e-12 * (1 - low):
            changes[choice] = low
    return design.changed(system, changes)


def _meets(system: System, goal: Goal, design: Design) -> bool:
    if goal.target is None:
        return design.cost <= goal.limit / (1 + ROUNDING)
    return goal.allows(design) and system.reliability(design.working) >= goal.target


def _restored(system: System, goal: Goal, design: Design) -> Design | None:
    """Scales the chances of failure: of the parts between their bounds, or failing that of all."""
    if _meets(system, goal, design):
        return design
    sign = 1 if goal.target is None else -1
    for moving in filter(len, (_free(design), _curves(design))):
        excess, step = _excess(goal, design), 1e-15
        nudged = _moved(system, design, moving, sign * _STEP)
        if 0 < excess < math.inf and _excess(goal, nudged) < excess:
            step += 1.000001 * _STEP * excess / (excess - _excess(goal, nudged))
        for growth in 1 + 4.0 ** np.arange(-5, 26):
            moved = _moved(system, design, moving, sign * min(step, 0.1))
            if _meets(system, goal, moved):
                return moved
            if step > 0.1:
                break
            step *= min(growth, 8)
    return design if goal.allows(design) else None


def _excess(goal: Goal, design: Design) -> float:
    return (design.cost if goal.target is None else design.hazard) - goal.limit


def _curves(design: Design) -> list[int]:
    return [i for i, offer in enumerate(design.offers) if isinstance(offer, Stretch)]


def _free(design: Design) -> list[int]:
    ends = [(i, *design.offers[i].ends) for i in _curves(design)]
    return [i for i, low, high in ends if low < design.values[i] < high]


def _moved(system: System, design: Design, moving: list[int], steps: Any) -> Design:
    """By these steps in the logarithm of a unit's chance of failure, within the bounds."""
    low, high = np.array([design.offers[i].ends for i in moving]).T
    r = design.values[moving]
    moved = np.clip(r - np.maximum(1 - r, 1e-17) * np.expm1(steps), low, high)
    for end in (low, high):  # a step that was meant to end on a bound
        moved = np.where(np.abs(moved - end) < 1e-9 * np.abs(moved - r), end, moved)
    changes = {i: value for i, value, old in zip(moving, moved, r, strict=True) if value != old}
    return design.changed(system, changes)


def _stationary(system: System, goal: Goal, design: Design, near: float) -> Design:
    """Newton's method on the conditions for an optimum."""
    for _ in range(12):
        design = _snapped(system, design, near)
        moving = [i for i in _curves(design) if 0 < design.failed[i] < 1 and _has_room(design, i)]
        if not 0 < len(moving) <= _MOST_MOVING or not 0 < design.hazard < math.inf:
            break
        with np.errstate(all="ignore"):
            steps = _newton_step(system, goal, design, moving)
        if steps is None:
            break
        design = _moved(system, design, moving, steps)
        if np.abs(steps).max() < 1e-6:
            break
    return design


def _has_room(design: Design, choice: int) -> bool:
    low, high = design.offers[choice].ends
    return high - low > 1e-6 * (1 - low)


def _newton_step(system: System, goal: Goal, design: Design, moving: list[int]) -> Array | None:
    slopes, bends = np.array([_cost_derivatives(design, i) for i in moving]).T
    gradient, hessian = _risk_derivatives(system, design, moving)
    ends = np.array([design.offers[i].ends for i in moving]).T
    highest, lowest = np.log((1 - ends) / (1 - design.values[moving]))
    inside = (lowest < 0) & (highest > 0)
    price = -(slopes[inside] @ gradient[inside]) / (gradient[inside] @ gradient[inside])
    if not 0 < price < math.inf:
        return None
    if goal.target is None:
        row, residual = slopes / price, (goal.limit * (1 - 2 * ROUNDING) - design.cost) / price
    else:
        row, residual = gradient, math.log(max(goal.limit, 1e-300) / design.hazard) - 1e-13
    matrix = np.block([[np.diag(bends / price) + hessian, gradient[:, None]], [row, 0]])
    pulls = -slopes / price - gradient
    free = inside | np.where(highest > 0, pulls > 0, pulls < 0)
    return _within(
        matrix, np.append(pulls, residual), free, lowest.clip(-0.5), highest.clip(0, 0.5)
    )


def _within(matrix: Array, right: Array, free: Any, lowest: Array, highest: Array) -> Array | None:
    """Solves for the free steps and the price's, holding at its bound each step that passes it."""
    steps = np.zeros(len(right))
    for _ in range(20):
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
    """The first and second by ln q, from a parabola through three points within the bounds."""
    stretch, r = design.offers[choice], design.values[choice]
    assert isinstance(stretch, Stretch)
    step = max(_STEP * min(r, 1 - r), 4e-16)
    first = max(min(r - step, stretch.curve.bounds[1] - 2 * step), stretch.curve.bounds[0])
    points = np.minimum(first + step * np.arange(3), stretch.curve.bounds[1])
    x = np.log1p((r - points) / (1 - r))
    slopes = np.diff(stretch.costs(points)) / np.diff(x)
    bend = 2 * (slopes[1] - slopes[0]) / (x[2] - x[0])
    return slopes[0] - bend * (x[0] + x[1]) / 2, bend


def _risk_derivatives(system: System, design: Design, free: list[int]) -> tuple[Array, Array]:
    """The gradient and Hessian of ln H, by ln q of each unit."""
    units = np.array([getattr(design.offers[i], "units", 1) for i in free])

    def gradient_after(place: int, step: float) -> Array:
        failed, working = design.failed.copy(), design.working.copy()
        change = failed[free[place]] * math.expm1(step * units[place])
        failed[free[place]] += change
        working[free[place]] -= change
        hazard, slopes = system.risk.slopes_at(failed, working)
        gradient: Array = units * (slopes * failed)[free] / hazard
        return gradient

    gradient = gradient_after(0, 0)
    rows = [gradient - gradient_after(place, -1e-6) for place in range(len(free))]
    return gradient, np.array(rows) / 1e-6
