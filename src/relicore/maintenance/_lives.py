"""Lifetimes that arise in maintenance."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import ABOVE_ZERO, POSITIVE, PROBABILITY, Array, Floats, floats
from relicore._errors import LimitError, ModelError, show
from relicore._kernels.lifetimes.composed import MaintainedLaws
from relicore._kernels.lifetimes.law import Function, Laws
from relicore._quadrature import integrate_logs
from relicore.lifetimes import Gamma, Lifetime, Mixture
from relicore.lifetimes._batches import shape_of_batch
from relicore.lifetimes._composed import corners_of_parts, parts
from relicore.lifetimes._integrals import integrals
from relicore.lifetimes._moments import Member

MAX_SHOCKS = 10_000
_MAX_CORNERS = 100_000  # of one member; an analysis that needs more says that it cannot go on
_MAX_BATCH_CORNERS = 2**24  # of all the members together, which bounds the memory
_LAST_LEVEL = 60  # the cumulative hazard past which too few units survive for a corner to matter
_NO_SURVIVORS = 1e-15  # a chance of outlasting the last shock that is 0 but for rounding


def shock_life(*, rate: ArrayLike, survival: ArrayLike) -> Lifetime:
    """Make the lifetime of a unit that fails only from shocks, which arrive as a Poisson process.

    Parameters
    ----------
    rate : array_like
        Mean number of shocks for each unit of time, above 0.
    survival : array_like
        Chance of outlasting k shocks, for k = 0, 1, ... along the last axis. It starts at 1, never
        rises, and ends at 0.

    Returns
    -------
    Lifetime
        The time to failure, which is a mixture of gamma distributions.

    Raises
    ------
    ModelError
        If `rate` is out of range, or `survival` is not such a sequence.
    LimitError
        If `survival` goes past 10,000 shocks.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.maintenance.shock_life(rate=0.1, survival=[1, 0.5, 0])
    >>> round(life.mean(), 6)
    15.0
    """
    scale = 1 / floats("rate", rate, POSITIVE)
    chances = np.atleast_1d(floats("survival", survival, PROBABILITY))
    if chances.shape[-1] > MAX_SHOCKS + 1:
        raise LimitError(f"survival has more than the limit of {MAX_SHOCKS:,} shocks")
    fatal = -np.diff(chances)
    if not fatal.shape[-1] or (chances[..., 0] != 1).any() or (fatal < 0).any():
        raise ModelError(f"survival must start at 1 and never rise, not {show(survival)}")
    if (chances[..., -1] > _NO_SURVIVORS).any():
        raise ModelError(f"survival must end at 0, but it ends at {chances[..., -1].max():g}")
    shocks = np.flatnonzero(fatal.reshape(-1, fatal.shape[-1]).any(axis=0))
    lives = [Gamma(shape=k + 1, scale=scale) for k in shocks]
    return Mixture(lives=lives, weights=fatal[..., shocks])


def maintained_life(life: Lifetime, interval: ArrayLike) -> Lifetime:
    """Make the time to a failure in service, if a unit is replaced whenever it reaches a set age.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    interval : array_like
        Age of planned replacement, above 0 and possibly infinite. It broadcasts with the life's
        parameters.

    Returns
    -------
    MaintainedLifetime
        The time from a new unit to the first failure of it or of a successor. Any analysis accepts
        it.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.

    See Also
    --------
    age_replacement : Find the best such age.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> round(life.mean()), round(rc.maintenance.maintained_life(life, 500).mean())
    (887, 2938)
    """
    return MaintainedLifetime(life=life, interval=interval)


class MaintainedLifetime(Lifetime):
    """The time to a failure in service under age replacement.

    `maintained_life` returns one. It has every method of `relicore.Lifetime`.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    interval : array_like
        Age of planned replacement, above 0 and possibly infinite.

    Attributes
    ----------
    life : Lifetime
        The life of each unit.
    interval : float or ndarray
        The age of planned replacement.
    """

    _fields = ("life", "interval")
    life: Lifetime
    interval: Floats
    _hazard_per_interval: Floats  # the cumulative hazard of one interval

    def __init__(self, *, life: Lifetime, interval: ArrayLike) -> None:
        ages = _checks.parameter("interval", interval, ABOVE_ZERO)
        batch = shape_of_batch(life, {"interval": ages})
        self._set(
            life=life,
            interval=ages,
            _hazard_per_interval=life._continued_cumulative_hazard(ages),
            _batch=batch,
        )

    def _lower(self) -> Laws:
        return MaintainedLaws(
            *parts([self.life], self._batch, self.interval, self._hazard_per_interval)
        )

    def _mean(self) -> Floats:
        with np.errstate(divide="ignore"):
            return integrals(self.life, self.interval)[0] / self.life.cdf(self.interval)

    def _var(self) -> Floats:
        """Add the variances of a geometric number of whole intervals and of the age at failure."""
        members = self.life._members(self._batch).tolist()
        rows = self._columns(self.interval, self._hazard_per_interval, self.life.var()).tolist()
        return np.reshape(
            [_variance(self.life._member(m), *row) for m, row in zip(members, rows, strict=True)],
            self._batch,
        )

    def _find_corners(self) -> Array:
        """Repeat the unit's own corners in every interval, with one more at each replacement."""
        intervals, level = self._columns(self.interval), self._columns(self._hazard_per_interval)
        own = corners_of_parts([self.life], self._batch)
        own = np.hstack([np.zeros_like(intervals), np.where(own <= intervals, own, 0)])
        own = np.unique(own, axis=1)
        wanted = _LAST_LEVEL / level[level > 1e-300].min(initial=np.inf) + 2
        most = min(_MAX_CORNERS, _MAX_BATCH_CORNERS // max(len(own), 1)) / own.shape[1]
        starts = np.where(level < np.inf, intervals, 0) * np.arange(math.ceil(min(wanted, most)))
        corners: Array = starts[:, :, None] + own[:, None, :]
        return corners.reshape(len(own), starts.shape[1] * own.shape[1])

    def _known_until(self) -> float:
        known = self.life._known_until()
        return known if np.any(self.interval > known) else math.inf

    def _outliving_level(self, t: Floats) -> Floats:
        return self.life._outliving_level(np.minimum(t, self.interval))

    def __repr__(self) -> str:
        return f"maintained_life({self.life!r}, {self.interval!r})"


def _variance(life: Member, interval: float, level: float, unplanned: float) -> float:
    if level in (0, math.inf):
        return unplanned if level else math.inf
    failed = -math.expm1(-level)
    edges = np.unique(np.minimum(np.append(life.edges, [0, interval]), interval))

    def log_later(t: Array) -> Array:
        """Return the log-probability of lasting past t, given a failure within the interval."""
        passed = life.evaluate(Function.CUMULATIVE_HAZARD, t)
        later: Array = np.log(np.maximum(-np.expm1(passed - level), 0) / failed) - passed
        return later

    with np.errstate(divide="ignore"):
        mean = integrate_logs(log_later, edges)
        square = 2 * integrate_logs(lambda t: log_later(t) + np.log(t), edges)
    whole_intervals = interval / failed * math.exp(-level / 2)
    return square - mean * mean + whole_intervals * whole_intervals
