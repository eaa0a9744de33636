"""Lifetimes that arise in maintenance."""

import math

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import ABOVE_ZERO, POSITIVE, PROBABILITY, Array, Floats, floats
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.composed import MaintainedLaws
from relicore._kernels.lifetimes.law import Function, Laws
from relicore.lifetimes import Gamma, Lifetime, Mixture
from relicore.lifetimes._batches import shape_of_batch
from relicore.lifetimes._composed import corners_of_parts, parts
from relicore.lifetimes._integrals import integrals
from relicore.lifetimes._moments import Member, integrate_logs

MAX_SHOCKS = 10_000
_MAX_CORNERS = 100_000  # of one member; an analysis that needs more says that it cannot go on


def shock_life(*, rate: ArrayLike, survival: ArrayLike) -> Lifetime:
    """The life of a unit that only Poisson shocks can end.

    survival[k] is the chance of outlasting k shocks: it starts at 1, never rises, and ends at 0.
    Its last axis runs over k.
    """
    scale = 1 / floats("rate", rate, POSITIVE)
    chances = np.atleast_1d(floats("survival", survival, PROBABILITY))
    if chances.shape[-1] > MAX_SHOCKS + 1:
        raise LimitError(f"survival has more than the limit of {MAX_SHOCKS:,} shocks")
    fatal = -np.diff(chances)
    if not fatal.shape[-1] or (chances[..., 0] != 1).any() or (fatal < 0).any():
        raise ModelError(f"survival must start at 1 and never rise, not {show(survival)}")
    if (chances[..., -1] > 1e-15).any():
        raise ModelError(f"survival must end at 0, but it ends at {chances[..., -1].max():g}")
    shocks = np.flatnonzero(fatal.reshape(-1, fatal.shape[-1]).any(axis=0))
    lives = [Gamma(shape=k + 1, scale=scale) for k in shocks]
    return Mixture(lives=lives, weights=fatal[..., shocks])


def maintained_life(life: Lifetime, interval: ArrayLike) -> Lifetime:
    """The time to a failure in service, if a unit is replaced whenever it reaches this age."""
    return MaintainedLifetime(life=life, interval=interval)


class MaintainedLifetime(Lifetime):
    """What `maintained_life` returns."""

    _fields = ("life", "interval")
    life: Lifetime
    interval: Floats
    _gathered: Floats  # the cumulative hazard of one interval

    def __init__(self, *, life: Lifetime, interval: ArrayLike) -> None:
        ages = _checks.parameter("interval", interval, ABOVE_ZERO)
        batch = shape_of_batch(life, {"interval": ages})
        self._set(life=life, interval=ages, _gathered=life.cumulative_hazard(ages), _batch=batch)

    def _lower(self) -> Laws:
        return MaintainedLaws(*parts([self.life], self._batch, self.interval, self._gathered))

    def _mean(self) -> Floats:
        with np.errstate(divide="ignore"):
            return integrals(self.life, self.interval)[0] / self.life.cdf(self.interval)

    def _var(self) -> Floats:
        """A geometric number of whole intervals, and then the age at failure."""
        members = self.life._members(self._batch).tolist()
        rows = self._columns(self.interval, self._gathered, self.life.var()).tolist()
        return np.reshape(
            [_variance(Member(self.life, m), *row) for m, row in zip(members, rows, strict=True)],
            self._batch,
        )

    def _find_corners(self) -> Array:
        intervals, gathered = self._columns(self.interval), self._columns(self._gathered)
        own = corners_of_parts([self.life], self._batch)
        own = np.hstack([np.zeros_like(intervals), np.where(own <= intervals, own, 0)])
        own = np.unique(own, axis=1)
        wanted = 60 / gathered[gathered > 1e-300].min(initial=np.inf) + 2
        most = min(_MAX_CORNERS, 2**24 // max(len(own), 1)) / own.shape[1]
        starts = np.where(gathered < np.inf, intervals, 0) * np.arange(math.ceil(min(wanted, most)))
        corners: Array = starts[:, :, None] + own[:, None, :]
        return corners.reshape(len(own), starts.shape[1] * own.shape[1])

    def __repr__(self) -> str:
        return f"maintained_life({self.life!r}, {self.interval!r})"


def _variance(life: Member, interval: float, gathered: float, unplanned: float) -> float:
    if gathered in (0, math.inf):
        return unplanned if gathered else math.inf
    failed = -math.expm1(-gathered)
    edges = np.unique(np.minimum(np.append(life.edges, [0, interval]), interval))

    def log_later(t: Array) -> Array:
        """The chance of lasting past t, given a failure within the interval."""
        passed = life.evaluate(Function.CUMULATIVE_HAZARD, t)
        later: Array = np.log(np.maximum(-np.expm1(passed - gathered), 0) / failed) - passed
        return later

    with np.errstate(divide="ignore"):
        mean = integrate_logs(log_later, edges)
        square = 2 * integrate_logs(lambda t: log_later(t) + np.log(t), edges)
    whole_intervals = interval / failed * math.exp(-gathered / 2)
    return square - mean * mean + whole_intervals * whole_intervals
