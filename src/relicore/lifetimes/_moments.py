"""The moments and the transform of a lifetime that has no formula for them.

All are integrals of its tails. They are taken in log(t), over panels that start at the law's
own quantiles and corners, so that the unit of time and the width of the law do not matter.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import LimitError
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import gauss_lobatto, just_inside
from relicore.lifetimes._base import Lifetime

# Cumulative hazards at which panels start. A heavy tail keeps its variance very far out.
_LEVELS = np.array([0, 1e-18, 1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.2, *(0.7 * 2.0 ** np.arange(12))])
_TINY, _HUGE = 1e-300, 1e300
_TOLERANCE = 1e-14
_MAX_PANELS = 100_000


def mean_by_quadrature(life: Lifetime, endless: ArrayLike = False) -> Array:
    """`endless` marks the members whose moment is known to be infinite."""
    return _each_member(life, Member.mean, endless)


def variance_by_quadrature(life: Lifetime, endless: ArrayLike = False) -> Array:
    return _each_member(life, Member.variance, endless)


def moments(life: Lifetime, order: Floats) -> Floats:
    return _expectations(life, "order", order, np.power, Member.moment)


def transforms(life: Lifetime, s: Floats) -> Floats:
    return _expectations(life, "s", s, lambda t, s: np.exp(-s * t), Member.transform)


def _expectations(
    life: Lifetime,
    field: str,
    argument: Floats,
    function: Callable[[Array, float], Array],
    by_quadrature: "Callable[[Member, float], float]",
) -> Floats:
    shape = _checks.common_shape({"the lifetime": life._batch, field: _checks.shape_of(argument)})
    pairs = zip(life._members(shape).tolist(), _checks.flat(argument, shape).tolist(), strict=True)
    atoms = life._atoms()
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if atoms:
            found = [np.nansum(function(atoms[0][m], x) * atoms[1][m]) for m, x in pairs]
        else:
            found = [by_quadrature(Member(life, member), x) for member, x in pairs]
    return _checks.unwrap(np.reshape(found, shape))


def _each_member(life: Lifetime, moment: "Callable[[Member], float]", endless: ArrayLike) -> Array:
    members = enumerate(np.broadcast_to(endless, life._batch).flat)
    moments = [math.inf if known else moment(Member(life, member)) for member, known in members]
    return np.reshape(moments, life._batch)


class Member:
    """One law of a batch, with edges that follow its quantiles and corners."""

    def __init__(self, life: Lifetime, member: int) -> None:
        self.life, self.member = life, member
        quantiles = np.minimum(self.evaluate(Function.INVERSE, _LEVELS), _HUGE)
        self.start = float(quantiles[0])
        corners = np.clip(life._corners(member), self.start, quantiles[-1])
        self.edges = np.unique(np.concatenate([quantiles, corners]))

    def evaluate(self, function: Function, x: Array) -> Array:
        members = np.full(x.size, self.member, dtype=np.intp)
        return self.life._evaluate_flat(function, members, x.ravel()).reshape(x.shape)

    def mean(self) -> float:
        def log_survival(t: Array) -> Array:
            return -self.evaluate(Function.CUMULATIVE_HAZARD, t)

        return self.start + integrate_logs(log_survival, self.edges)

    def moment(self, order: float) -> float:
        def log_integrand(t: Array) -> Array:
            cumulative = self.evaluate(Function.CUMULATIVE_HAZARD, t)
            logs: Array = math.log(order) + (order - 1) * np.log(t) - cumulative
            return logs

        # What a stretch of log(t) adds, at the last edge and a little before it.
        ends = self.edges[-1] * np.array([0.5, 1])
        earlier, last = log_integrand(ends) + np.log(ends)
        if last > earlier - 1e-9 and last > -np.inf:
            return math.inf
        first = np.array([max(self.start, _TINY)])
        before = first**order * np.exp(-self.evaluate(Function.CUMULATIVE_HAZARD, first / 2))
        total = float(before[0]) + integrate_logs(log_integrand, self.edges)
        if np.exp(last) > _TOLERANCE * total:
            raise LimitError("this moment depends on a tail that is too faint to follow")
        return total

    def transform(self, s: float) -> float:
        """The integral of s*exp(-s*t) times the distribution function."""
        if s == 0:
            return 1.0

        def log_integrand(t: Array) -> Array:
            cumulative = self.evaluate(Function.CUMULATIVE_HAZARD, t)
            logs: Array = math.log(s) - s * t + np.log(-np.expm1(-cumulative))
            return logs

        own = np.minimum(self.start + _LEVELS / s, _HUGE / 2)
        return min(
            integrate_logs(log_integrand, np.union1d(self.edges[self.edges < own[-1]], own)), 1
        )

    def variance(self) -> float:
        """Twice the integral of |t - mean| times the tail beyond t, in which nothing cancels."""
        mean = self.mean()
        if mean == math.inf:
            return mean

        def log_weighted_tail(t: Array) -> Array:
            cumulative = self.evaluate(Function.CUMULATIVE_HAZARD, t)
            log_tail = np.where(t < mean, np.log(-np.expm1(-cumulative)), -cumulative)
            weighted: Array = np.log(abs(t - mean)) + log_tail
            return weighted

        with np.errstate(divide="ignore"):
            return 2 * integrate_logs(log_weighted_tail, np.union1d(self.edges, [mean]))


def integrate_logs(log_integrand: Callable[[Array], Array], edges: Array) -> float:
    """Adaptive Gauss-Lobatto quadrature: a panel is halved until its halves agree with it."""
    edges = np.maximum(edges, _TINY)
    # A panel that spanned very many decades could hide a peak from both rules.
    edges = np.union1d(edges, np.clip(np.geomspace(_TINY, _HUGE, 41), edges[0], edges[-1]))
    lows, highs = edges[:-1], edges[1:]
    wholes = _panels(log_integrand, lows, highs)
    total = 0.0
    while lows.size:
        if lows.size > _MAX_PANELS:
            raise LimitError("the integral for this lifetime's mean or variance did not converge")
        middles = np.clip(np.sqrt(lows) * np.sqrt(highs), lows, highs)
        lefts, rights = (
            _panels(log_integrand, lows, middles),
            _panels(log_integrand, middles, highs),
        )
        estimate = total + float(np.sum(lefts + rights))
        if estimate == math.inf:
            return estimate
        split = abs(lefts + rights - wholes) > _TOLERANCE * estimate
        split &= highs > lows * (1 + 1e-12)
        total += float(np.sum((lefts + rights)[~split]))
        lows = np.concatenate([lows[split], middles[split]])
        highs = np.concatenate([middles[split], highs[split]])
        wholes = np.concatenate([lefts[split], rights[split]])
    if (
        edges[-1] == _HUGE
        and _panels(log_integrand, edges[-1:] / 2, edges[-1:]) > _TOLERANCE * total
    ):
        raise LimitError(f"this lifetime's mean or variance depends on times past {_HUGE}")
    return total


def _panels(log_integrand: Callable[[Array], Array], lows: Array, highs: Array) -> Array:
    nodes, weights = gauss_lobatto(17)
    widths = np.log1p((highs - lows) / lows)
    t = just_inside(lows[:, None] * np.exp(widths[:, None] * nodes), lows, highs)
    integrals: Array = np.exp(log_integrand(t) + np.log(t)) @ weights * widths
    return integrals
