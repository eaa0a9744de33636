"""The reliability and the hazard of a life."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import Array, Domain
from relicore.lifetimes import Discrete, Fixed, Lifetime
from relicore.lifetimes._base import check_lifetime
from relicore.lifetimes._counting import Counting
from relicore.plot._axes import at_edge, axes_for, curve, finished, prefer_log, rising
from relicore.plot._names import entry, member_names, parameters_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LATEST = 1e250  # leaves Matplotlib room for its margins and ticks
_TIME = Domain("a time from 0 to 1e250", lambda x: (x >= 0) & (x <= _LATEST))
_SHARES = np.linspace(0.0025, 0.9975, 399)  # so any jump that is tall enough to see holds one
_POINTS = 400
_HEAVY = 30  # the ratio of the last quantile to the median, past which time is logarithmic
_BESIDE = 1e-9  # the relative distance from a jump at which its two sides are taken
_LEAST_JUMP = 1e-4  # of probability; a smaller step could not be seen
_FEW_LEFT = 1e-3  # the reliability below which a member of a batch has its hazard left out
_STEEP = 100  # the ratio of the highest hazard to the median, past which hazard is logarithmic
_WIDEST = 1e20  # the most by which a logarithmic time axis reaches each way from the median


def reliability(
    life: Lifetime,
    times: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the reliability R(t) of a life. A jump is drawn as a step.

    Parameters
    ----------
    life : Lifetime
        The life. If its parameters are arrays, each member has a line.
    times : array_like, optional
        Times at which to draw it. By default they run until 99.75% of units have failed.
    label : str, optional
        Name in the legend, for plots that share an Axes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    LimitError
        If there would be over 10 lines.

    Examples
    --------
    >>> import relicore as rc
    >>> ax = rc.plot.reliability(rc.Weibull(scale=1000, shape=[1, 2.5]))
    >>> ax.get_legend_handles_labels()[1]
    ['shape = 1', 'shape = 2.5']

    """
    grid = _Grid(life, times, _SHARES, ax)
    points = np.union1d(grid.times, grid.within(np.outer(grid.jumps, [1 - _BESIDE, 1 + _BESIDE])))
    values = grid.each(life.sf, points)
    ax = grid.axes(ax, label)
    for name, own in zip(grid.names, values, strict=True):
        curve(ax, points, own, entry(label, name))
    if times is None:
        ax.update_datalim([(points[0], 0), (points[0], 1)])
    return finished(ax, "Time", "Reliability")


def hazard(
    life: Lifetime,
    times: ArrayLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the hazard of a life, which is the failure rate of the units that survive.

    For a discrete distribution it is a probability at each value, and is drawn as points. In any
    other distribution a jump is an infinite rate, and is marked at the top edge.

    Parameters
    ----------
    life : Lifetime
        The life. If its parameters are arrays, each member has a line.
    times : array_like, optional
        Times at which to draw it. By default they run until 99% of units have failed.
    label : str, optional
        Name in the legend, for plots that share an Axes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    LimitError
        If there would be over 10 lines.

    Examples
    --------
    >>> import relicore as rc
    >>> ax = rc.plot.hazard(rc.Weibull(scale=1000, shape=2), [0, 500, 1000])
    >>> ax.lines[0].get_ydata().round(6).tolist()
    [0.0, 0.001, 0.002]

    """
    grid = _Grid(life, times, _SHARES[:-3], ax)
    if isinstance(life, Counting | Discrete | Fixed):
        return _discrete_hazard(grid, times is None, label, ax)
    points = np.setdiff1d(grid.times, grid.jumps)
    # The default times pass a member's table only in its far tail, which is not drawn.
    rates = life._continued_hazard if times is None else life.hazard
    values, reached = grid.each(rates, points), grid.reached(points)
    if times is None and life._batch:  # one member's far tail would dwarf the others
        reached &= grid.each(life.sf, _just_before(points)) > _FEW_LEFT
    ax = grid.axes(ax, label)
    if _is_steep(values[reached]):
        prefer_log(ax, "y")
    for name, own, alive, jumped in zip(grid.names, values, reached, grid.jumped, strict=True):
        colour = curve(ax, points[alive], own[alive], entry(label, name))
        at_edge(ax, grid.within(grid.jumps[jumped]), "infinite", colour)
    ax.update_datalim([(grid.times[0], 0)])  # so a steady rate does not look like a change
    return finished(ax, "Time", "Hazard")


def _discrete_hazard(grid: _Grid, own_times: bool, label: str | None, ax: Axes | None) -> Axes:
    life, points = grid.life, grid.times
    if own_times:
        listed = np.floor(points) if isinstance(life, Counting) else life._corner_rows
        points = np.unique(grid.within(listed))
    values = grid.each(life.hazard, points)
    possible = grid.reached(points) & ((values > 0) | (not own_times))
    ax = grid.axes(ax, label)
    for name, own, kept in zip(grid.names, values, possible, strict=True):
        curve(ax, points[kept], own[kept], entry(label, name), marker="o", linestyle="")
    ax.update_datalim([(grid.times[0], 0)])
    return finished(ax, "Time", "Chance of failing, having lasted until then")


def _is_steep(rates: Array) -> bool:
    """Say whether the peak would flatten the rest, and a log scale would lose little."""
    usual = rates[(rates > 0) & (rates < np.inf)]
    return bool(usual.size > 0.9 * rates.size and usual.max() / _STEEP > np.median(usual))


class _Grid:
    """The times at which to draw a life, or all the members of a batch."""

    def __init__(self, life: Lifetime, times: ArrayLike | None, shares: Array, ax: Any) -> None:
        self.life = check_lifetime("life", life)
        self.names = member_names(life._batch, parameters_of(life))
        given = None if times is None else rising("times", times, _TIME)
        quantiles = self.each(life.ppf, shares)
        marks = np.unique(quantiles[quantiles <= _LATEST])
        self.is_heavy = given is None and _is_heavy(marks)
        is_log = self.is_heavy or (hasattr(ax, "get_xscale") and ax.get_xscale() == "log")
        self.times = _covering(marks, is_log) if given is None else given
        before = self.each(life.cdf, _just_before(marks))
        jumped = self.each(life.cdf, marks * (1 + _BESIDE)) - before > _LEAST_JUMP
        self.jumps, self.jumped = marks[jumped.any(axis=0)], jumped[:, jumped.any(axis=0)]

    def each(self, function: Callable[[Array], Any], x: Array) -> Array:
        """Evaluate a method of the life at these points, with a row for each member."""
        values = function(x.reshape(-1, *[1] * len(self.life._batch)))
        return np.reshape(values, (len(x), len(self.names))).T

    def within(self, times: Array) -> Array:
        return np.extract((times >= self.times[0]) & (times <= self.times[-1]), times)

    def reached(self, times: Array) -> Any:
        """Say whether any unit lasts until each time. If none does, there is no hazard."""
        return self.each(self.life._continued_cumulative_hazard, _just_before(times)) < np.inf

    def axes(self, ax: Axes | None, label: str | None) -> Axes:
        ax = axes_for(ax, label)
        if self.is_heavy:
            prefer_log(ax, "x")
        return ax


def _just_before(times: Array) -> Array:
    return np.where(times > 0, times * (1 - _BESIDE), -1)


def _is_heavy(marks: Array) -> bool:
    later = marks[marks > 0]
    return bool(later.size and later[-1] / _HEAVY > np.median(later))


def _covering(marks: Array, is_log: bool) -> Array:
    """Choose times in even steps, and add the quantiles, which can follow a narrow life."""
    later = marks[marks > 1 / _LATEST]
    if not later.size:
        return np.linspace(0, 1, _POINTS)
    last = later[-1] * 1.02
    if not is_log:
        return np.union1d(np.linspace(0, last, _POINTS), marks)
    middle = float(np.median(later))
    first, last = max(later[0] / 2, middle / _WIDEST), min(last, middle * _WIDEST)
    return np.union1d(np.geomspace(first, last, _POINTS), later[(later > first) & (later < last)])
