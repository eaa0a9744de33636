"""The virtual ages that a component can reach, cut into panels, and the rule for its random q."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Function
from relicore.availability._deterministic.laws import age_at, evaluate, hazard_gathered, rule_maker
from relicore.availability._model import Component
from relicore.lifetimes import Lifetime

DEGREES = 8  # Legendre polynomials on each panel

_LEVELS = np.array([2e-3, 0.1, 1.5, 15, 500, 1e5, 1e9])  # of H, at the edges of the first panels
_UNLIKELY = 25.0  # an exposure that one life outlasts with probability 1e-11


class Mesh(NamedTuple):
    """Edges are values of log1p(age/scale): even near age 0, and geometric beyond."""

    scale: float
    edges: Array

    @property
    def edge_ages(self) -> Array:
        return self.scale * np.expm1(self.edges)

    @property
    def ages(self) -> Array:
        places = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_lobatto_nodes() + 1) / 2
        return self.scale * np.expm1(places.ravel())

    @property
    def basis(self) -> Array:
        """[age, basis function]"""
        block = legendre.legvander(_lobatto_nodes(), DEGREES - 1)
        return np.ascontiguousarray(np.kron(np.eye(len(self.edges) - 1), block), dtype=float)

    def split(self, chosen: NDArray[np.bool_]) -> "Mesh":
        lows, highs = self.edges[:-1][chosen], self.edges[1:][chosen]
        # A life's hazard is often singular at age 0, so it pays to close in faster there.
        middles = lows + (highs - lows) * np.where(lows == 0, 0.25, 0.5)
        return self._replace(edges=np.union1d(self.edges, middles))


@cache
def _lobatto_nodes() -> Array:
    """Both ends are needed. A perfect repair may land exactly on the youngest age; and when lives
    are very short, only the oldest age ever leads into the next panel.
    """
    inner = legendre.legroots(legendre.legder([0] * (DEGREES - 1) + [1]))
    return np.concatenate([[-1.0], np.sort(inner.real), [1.0]])


def factor_rule(component: Component) -> tuple[Array, Array]:
    """Values of q, rising, and their probabilities."""
    if not isinstance(component.q, Lifetime):
        return np.array([component.q]), np.ones(1)
    # What is averaged over q varies as fast as the life is narrow, and fastest near q = 0.
    early, late = age_at(component.life, 0.15), age_at(component.life, 2)
    panels = math.ceil(min(max(0.6 * late / max(late - early, 1e-300), 2), 32))
    usual, most = (max(age_at(component.q, level), 1e-300) for level in (7, _UNLIKELY))
    edges = np.union1d(usual * np.array([1 / 64, 1 / 8, *np.linspace(0, 1, panels + 1)]), [most])
    values, weights, _ = rule_maker(component.q).rule(0, edges)
    matters = weights > 1e-14
    return values[matters], weights[matters] / weights[matters].sum()


def first_mesh(component: Component, q_values: Array, top: float) -> Mesh:
    """For times up to `top`. Later splits put right whatever this guess gets wrong."""
    youngest = component.age if component.kijima == 1 or q_values[0] >= 1 else 0.0
    reachable, oldest = _oldest_ages(component, float(q_values[-1]), top)
    oldest = max(oldest, 1.001 * youngest, 1e-9 * top)
    marks = evaluate(component.life, Function.INVERSE, _LEVELS)
    scale = min(max(marks[0], 1e-30 * top, 1e-290 * oldest), oldest)
    low, high = np.log1p(np.array([youngest, oldest]) / scale)
    edges = [low, high]
    for age in (*component.life._corners(0)[:8], reachable, *marks):
        edge = math.log1p(min(age, oldest) / scale)
        if low < edge < high and min(abs(edge - e) for e in edges) > min(0.02, (high - low) / 20):
            edges.append(edge)
    return Mesh(scale, np.sort(edges))


def _oldest_ages(component: Component, q: float, top: float) -> tuple[float, float]:
    """The oldest that matters, and where ages are cut off.

    The cut-off disturbs the solution, and the disturbance travels to younger ages as time passes.
    The gap between the two keeps it from arriving.
    """
    life, age = component.life, component.age
    if component.kijima == 1:
        return age + 1.1 * q * top, age + 2.4 * q * top
    if q > 1:  # ages grow geometrically, until lives are too short to count
        ages = np.geomspace(age + top, 1e280, 600)
        repair = age_at(component.repair, 1) or float(component.repair.mean())
        spent = evaluate(life, Function.HAZARD, ages) > 1e10 / min(repair, top)
        return (float(q * ages[spent.argmax() if spent.any() else -1]),) * 2
    reachable, oldest = q * (age + 1.1 * top), q * (age + 2.4 * top)
    idle = age_at(component.repair, _UNLIKELY) if component.ageing == "calendar" else 0.0
    for _ in range(200):
        worst = q * (max(age_at(life, hazard_gathered(life, age) + _UNLIKELY), age) + idle)
        if worst >= reachable:
            break
        if worst <= 1.001 * age:  # even the longest life leaves it no older
            return (min(1.2 * worst, oldest),) * 2
        age = worst
    return reachable, oldest
