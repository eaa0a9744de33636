"""The virtual ages that a component can reach, cut into panels, and a rule for a random q."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore.availability._deterministic.laws import (
    age_at,
    evaluate,
    initial_cumulative_hazard,
    rule_maker,
)
from relicore.availability._model import Component
from relicore.lifetimes import Lifetime

DEGREES = 8  # Each panel has this many Legendre polynomials.

# The first panels end at the ages at which the cumulative hazard reaches these levels.
_LEVELS = np.array([2e-3, 0.1, 1.5, 15, 500, 1e5, 1e9])
_MAX_CORNERS = 8  # Only so many of a life's corners start as edges, since panels are costly.
_LEAST_WIDTH, _LEAST_PARTS = 0.02, 20  # A first panel is wider than this, or than 1/20 of the mesh.
_UNLIKELY = 25.0  # A life outlasts this cumulative hazard with probability 1e-11.
_USUAL = 7  # It outlasts this one with probability 1e-3.
_SAME_AGE = 1.001  # Ages within this ratio are not told apart.
# In units of the window's top, how much ageing matters, and after how much ages are cut off.
_REACHED, _CUT_OFF = 1.1, 2.4
_INSTANT = 1e10  # A life this much shorter than a repair counts as no time at all.
_MAX_LIVES = 200  # The worst age is followed through at most so many lives.

_EARLY, _LATE = 0.15, 2  # Between these cumulative hazards lies the middle 70% or so of a life.
_LEAST_Q_PANELS, _MAX_Q_PANELS = 2, 32  # The work grows in proportion to the panels of q.
_LEAST_WEIGHT = 1e-14  # A value of q that is less likely than this is dropped.


class Mesh(NamedTuple):
    """Panels of age, whose edges are values of log1p(age/scale): even near 0, then geometric."""

    scale: float
    edges: Array

    @property
    def edge_ages(self) -> Array:
        """The ages at the edges."""
        return self.scale * np.expm1(self.edges)

    @property
    def ages(self) -> Array:
        """The ages at which the equation is imposed, which are each panel's Lobatto nodes."""
        places = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_lobatto_nodes() + 1) / 2
        return self.scale * np.expm1(places.ravel())

    @property
    def basis(self) -> Array:
        """The value of each polynomial at each of those ages, as [age, basis function]."""
        block = legendre.legvander(_lobatto_nodes(), DEGREES - 1)
        return np.ascontiguousarray(np.kron(np.eye(len(self.edges) - 1), block), dtype=float)

    def split(self, chosen: NDArray[np.bool_]) -> "Mesh":
        """Return the mesh with each of the chosen panels cut in two."""
        lows, highs = self.edges[:-1][chosen], self.edges[1:][chosen]
        # A life's hazard is often singular at age 0, so it pays to close in faster there.
        middles = lows + (highs - lows) * np.where(lows == 0, 0.25, 0.5)
        return self._replace(edges=np.union1d(self.edges, middles))


@cache
def _lobatto_nodes() -> Array:
    """Return the Lobatto nodes from -1 to 1.

    Both ends are needed. A perfect repair may land exactly on the youngest age; and when lives are
    very short, only the oldest age ever leads into the next panel.
    """
    inner = legendre.legroots(legendre.legder([0] * (DEGREES - 1) + [1]))
    return np.concatenate([[-1.0], np.sort(inner.real), [1.0]])


def factor_rule(component: Component) -> tuple[Array, Array]:
    """Return values of the repair factor q, rising, and their probabilities."""
    if not isinstance(component.q, Lifetime):
        return np.array([component.q]), np.ones(1)
    # What is averaged over q varies as fast as the life is narrow, and fastest near q = 0.
    early, late = age_at(component.life, _EARLY), age_at(component.life, _LATE)
    narrowness = 0.6 * late / max(late - early, 1e-300)
    panels = math.ceil(min(max(narrowness, _LEAST_Q_PANELS), _MAX_Q_PANELS))
    usual, most = (max(age_at(component.q, level), 1e-300) for level in (_USUAL, _UNLIKELY))
    edges = np.union1d(usual * np.array([1 / 64, 1 / 8, *np.linspace(0, 1, panels + 1)]), [most])
    values, weights, _ = rule_maker(component.q).rule(0, edges)
    matters = weights > _LEAST_WEIGHT
    return values[matters], weights[matters] / weights[matters].sum()


def first_mesh(component: Component, q_values: Array, top: float) -> Mesh:
    """Guess a mesh for times up to `top`. Later splits put right whatever the guess gets wrong."""
    youngest = component.age if component.kijima == 1 or q_values[0] >= 1 else 0.0
    reachable, oldest = _oldest_ages(component, float(q_values[-1]), top)
    # The tiny bounds here keep the range of ages from being empty, and age/scale from overflowing.
    oldest = max(oldest, _SAME_AGE * youngest, 1e-9 * top)
    marks = evaluate(component.life, Function.INVERSE, _LEVELS)
    scale = min(max(marks[0], 1e-30 * top, 1e-290 * oldest), oldest)
    low, high = np.log1p(np.array([youngest, oldest]) / scale)
    edges, least_width = [low, high], min(_LEAST_WIDTH, (high - low) / _LEAST_PARTS)
    for age in (*component.life._corners(0)[:_MAX_CORNERS], reachable, *marks):
        edge = math.log1p(min(age, oldest) / scale)
        if low < edge < high and min(abs(edge - e) for e in edges) > least_width:
            edges.append(edge)
    return Mesh(scale, np.sort(edges))


def _oldest_ages(component: Component, q: float, top: float) -> tuple[float, float]:
    """Return the oldest age that matters, and the age at which the mesh is cut off.

    The cut-off disturbs the solution, and the disturbance travels to younger ages as time passes.
    The gap between the two keeps it from arriving.
    """
    life, age = component.life, component.age
    if component.kijima == 1:
        return age + _REACHED * q * top, age + _CUT_OFF * q * top
    if q > 1:  # Ages grow geometrically, until lives are too short to count.
        ages = np.geomspace(age + top, 1e280, 600)
        repair = age_at(component.repair, 1) or float(component.repair.mean())
        spent = evaluate(life, Function.HAZARD, ages) > _INSTANT / min(repair, top)
        return (float(q * ages[spent.argmax() if spent.any() else -1]),) * 2
    reachable, oldest = q * (age + _REACHED * top), q * (age + _CUT_OFF * top)
    idle = age_at(component.repair, _UNLIKELY) if component.ageing == "calendar" else 0.0
    for _ in range(_MAX_LIVES):
        longest = age_at(life, initial_cumulative_hazard(life, age) + _UNLIKELY)
        worst = q * (max(longest, age) + idle)
        if worst >= reachable:
            break
        if worst <= _SAME_AGE * age:  # Even the longest life leaves it no older.
            return (min(1.2 * worst, oldest),) * 2
        age = worst
    return reachable, oldest
