"""Quadrature rules and Laplace transforms of single lifetimes."""

import math
from typing import NamedTuple

import numpy as np

from relicore._checks import Array, Complex
from relicore._kernels.lifetimes.law import Function
from relicore._kernels.lifetimes.quadrature import RuleMaker
from relicore._kernels.solvers.transforms import measure_transform
from relicore.availability._quantities import constant_hazard
from relicore.laplace._inverse import TooCostly
from relicore.laplace._windows import LEAST_TERMS, Line
from relicore.lifetimes import Lifetime, Weibull

PANEL_RADIANS = 20.0  # One panel of a rule integrates a density times so much of a wave to 1e-11.
RULE_ERROR = 1e-10  # Results claim this relative error for all these rules together.
_MAX_TERMS_BY_NODES = 5e8  # This bounds the work of one transform.
_NEGLIGIBLE = 40  # exp(-40) is below the rounding of 1.
_PANEL_DECAY = 10  # At a real point, exp(-s*t) falls by exp(-10) at most across a panel.
_LEAST_SPELL = 0.005  # The top of a broad, smooth hump stands less than this share above its sides.
_LEAST_ATOM = 1e-9  # A smaller step in a distribution function is taken for a steep density.


class Transform(NamedTuple):
    """The transform E[exp(-s*T)], and one minus it. Each is accurate where it is small."""

    value: Complex
    complement: Complex


def rule_maker(law: Lifetime) -> RuleMaker:
    """Return the kernel that makes quadrature rules for this law, from any age."""
    return RuleMaker(law._laws, 0, np.sort(law._corners(0)))


def transform_on(line: Line, law: Lifetime, age: float = 0.0) -> Transform:
    """Return the transform of the remaining life at this age, at each point of the line.

    A life that outlasts the line's reach is treated as if it never ended.
    """
    if (rate := constant_hazard(law)) is not None:
        points = line.points
        return Transform(rate / (rate + points), points / (rate + points))
    nodes, weights, beyond = rule_maker(law).rule(age, line.edges(PANEL_RADIANS))
    if line.terms > LEAST_TERMS and line.terms * nodes.size > _MAX_TERMS_BY_NODES:
        raise TooCostly
    value, complement = measure_transform(nodes, weights, line.damping, line.step, line.terms)
    return Transform(value, complement + beyond)


def complement_at(points: Array, law: Lifetime) -> Array:
    """Return one minus the law's transform, at real points."""
    if (rate := constant_hazard(law)) is not None:
        return points / (rate + points)
    reach = _NEGLIGIBLE / points.min()
    edges = np.linspace(0, reach, math.ceil(reach * points.max() / _PANEL_DECAY) + 1)
    nodes, weights, beyond = rule_maker(law).rule(0, edges)
    complements: Array = beyond - np.expm1(-np.outer(points, nodes)) @ weights
    return complements


def evaluate(law: Lifetime, function: Function, x: Array) -> Array:
    """Evaluate a law's function on values that need no checking, in the calling thread."""
    out = np.empty(x.shape)
    law._laws.evaluate(function, None, np.ravel(x), out.reshape(-1))
    return out


def age_at(law: Lifetime, cumulative_hazard: float) -> float:
    """Return the age at which the law's cumulative hazard reaches this level."""
    return law._laws.evaluate_one(Function.INVERSE, cumulative_hazard)


def initial_cumulative_hazard(law: Lifetime, age: float) -> float:
    """Return the cumulative hazard at a starting age: 0 if new, even if the life may be 0."""
    return float(law.cumulative_hazard(age)) if age else 0.0


def has_corners(law: Lifetime, age: float = 0.0) -> bool:
    """Return whether the law's hazard jumps or bends at any later age."""
    return bool((law._corners(0) > age).any())


def hazard_in_spells(law: Lifetime, oldest: float, share: float) -> float:
    """Return the area of the hazard's peaks and troughs that last under this share of their age."""
    if law._laws.is_elementary or isinstance(law, Weibull):
        return 0.0
    edges = rule_maker(law).panel_edges(0, np.array([0, oldest]), False)
    widths, ages = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    short = widths < share * ages
    around = np.outer([1 - share, 1, 1 + share], ages[short])
    before, during, after = evaluate(law, Function.HAZARD, around)
    excess = np.maximum(during - np.maximum(before, after), np.minimum(before, after) - during)
    return float((excess * widths[short])[excess > _LEAST_SPELL * during].sum())


def has_atoms(law: Lifetime) -> bool:
    """Return whether some single value has a probability above 0."""
    corners = law._corners(0)
    below = evaluate(law, Function.CDF, np.nextafter(corners, -1))
    return bool((evaluate(law, Function.CDF, corners) - below > _LEAST_ATOM).any())
