"""The moments and the transform of a lifetime that has no formula for them.

All are integrals of its tails. They are taken in log(t), over panels that start at the law's
own quantiles and corners, so that the unit of time and the width of the law do not matter.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array
from relicore._errors import LimitError
from relicore._kernels.lifetimes.law import Function
from relicore._quadrature import HUGE, LOG_TOLERANCE, TINY, integrate_logs

# Evaluates a function of a batch of laws, given the member and the argument for each point.
Evaluator: TypeAlias = Callable[[Function, NDArray[np.intp], Array], Array]

# Cumulative hazards at which panels start. A heavy tail keeps its variance very far out.
_LEVELS = np.array([0, 1e-18, 1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.2, *(0.7 * 2.0 ** np.arange(12))])
_LEAST_FALL = 1e-9  # a logarithm that falls by less in an octave is level but for rounding


class Member:
    """One law of a batch, with edges that follow its quantiles and corners."""

    def __init__(self, evaluator: Evaluator, member: int, corners: Array) -> None:
        self.evaluator, self.member = evaluator, member
        quantiles = np.minimum(self.evaluate(Function.INVERSE, _LEVELS), HUGE)
        self.start = float(quantiles[0])
        corners = np.clip(corners, self.start, quantiles[-1])
        self.edges = np.unique(np.concatenate([quantiles, corners]))

    def evaluate(self, function: Function, x: Array) -> Array:
        members = np.full(x.size, self.member, dtype=np.intp)
        return self.evaluator(function, members, x.ravel()).reshape(x.shape)

    def mean(self) -> float:
        """Integrate the survival function."""

        def log_survival(t: Array) -> Array:
            return -self.evaluate(Function.CUMULATIVE_HAZARD, t)

        return self.start + integrate_logs(log_survival, self.edges)

    def moment(self, order: float) -> float:
        """Integrate order*t**(order - 1) times the survival function."""

        def log_integrand(t: Array) -> Array:
            cumulative = self.evaluate(Function.CUMULATIVE_HAZARD, t)
            logs: Array = math.log(order) + (order - 1) * np.log(t) - cumulative
            return logs

        # What a stretch of log(t) adds, at the last edge and a little before it. If that is not
        # falling, the integral diverges.
        ends = self.edges[-1] * np.array([0.5, 1])
        earlier, last = log_integrand(ends) + np.log(ends)
        if last > earlier - _LEAST_FALL and last > -np.inf:
            return math.inf
        first = np.array([max(self.start, TINY)])
        before = first**order * np.exp(-self.evaluate(Function.CUMULATIVE_HAZARD, first / 2))
        total = float(before[0]) + integrate_logs(log_integrand, self.edges)
        if np.exp(last) > LOG_TOLERANCE * total:
            raise LimitError("this moment depends on a tail that is too faint to follow")
        return total

    def transform(self, s: float) -> float:
        """Integrate s*exp(-s*t) times the distribution function."""
        if s == 0:
            return 1.0

        def log_integrand(t: Array) -> Array:
            cumulative = self.evaluate(Function.CUMULATIVE_HAZARD, t)
            logs: Array = math.log(s) - s * t + np.log(-np.expm1(-cumulative))
            return logs

        own = np.minimum(self.start + _LEVELS / s, HUGE / 2)
        return min(
            integrate_logs(log_integrand, np.union1d(self.edges[self.edges < own[-1]], own)), 1
        )

    def variance(self) -> float:
        """Integrate 2*|t - mean| times the tail beyond t, in which nothing cancels."""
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
