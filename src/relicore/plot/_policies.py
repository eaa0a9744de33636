"""What a period of inspection or replacement costs, and when a policy inspects."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks, inspection, maintenance
from relicore._checks import HORIZON, Array
from relicore._errors import LimitError, ModelError, show
from relicore.inspection import Comparison, ConstantRiskPolicy, PeriodicPolicy, SequentialPolicy
from relicore.lifetimes import Lifetime
from relicore.plot._axes import (
    MANY_POINTS,
    axes_for,
    categories_on,
    curve,
    finished,
    once,
    prefer_log,
    rising,
    rows,
    spans,
)
from relicore.plot._names import check_label, entry, member_names, parameters_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Timed: TypeAlias = PeriodicPolicy | SequentialPolicy | ConstantRiskPolicy

REPLACEMENTS = {
    "age": maintenance.age_replacement,
    "block": maintenance.block_replacement,
    "minimal-repair": maintenance.minimal_repair,
}
MAX_ROWS = 40
_MULTIPLES = np.union1d(np.geomspace(0.2, 4, 300), [1])  # of the optimum


class _Costs(NamedTuple):
    """Cost curves and their optima. Each array has an entry or a row for each case."""

    names: list[str]
    best: Array
    least: Array
    settings: Array
    costs: Array


def inspection_cost(
    life: Lifetime,
    periods: ArrayLike | None = None,
    *,
    inspection_cost: ArrayLike,
    downtime_cost: ArrayLike,
    detection_probability: ArrayLike = 1.0,
    result_delay: ArrayLike = 0.0,
    objective: str = "cost",
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the cost of periodic inspection against its period, and mark the best period.

    The costs are those of `inspection.periodic`. If any number is an array, each case has a line.

    Parameters
    ----------
    life : Lifetime
        Time to the hidden failure.
    periods : array_like, optional
        Periods at which to draw the cost. By default they run from 0.2 to 4 times the best one.
    inspection_cost : array_like
        Cost of one inspection.
    downtime_cost : array_like
        Cost for each unit of time between the failure and its discovery.
    detection_probability : array_like, default 1
        Chance that one inspection finds a failure.
    result_delay : array_like, default 0
        Time from an inspection until its result is known.
    objective : {"cost", "cost_rate"}, default "cost"
        Plot the cost of a cycle, or the cost for each unit of time.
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
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> ax = rc.plot.inspection_cost(life, inspection_cost=150, downtime_cost=20)
    >>> ax.get_legend_handles_labels()[1]
    ['best at 113.9: 2353']

    """
    given: dict[str, Any] = {
        "inspection_cost": inspection_cost,
        "downtime_cost": downtime_cost,
        "detection_probability": detection_probability,
        "result_delay": result_delay,
    }
    chosen = None if periods is None else rising("periods", periods, HORIZON)
    policy = partial(inspection.periodic, life, **given)
    best = policy(objective=objective)
    names = member_names(np.shape(best.period), parameters_of(life) | given)
    settings = _settings(life, best.period, chosen)
    costs = _costs(names, best, "period", objective, policy, settings)
    ax = axes_for(ax, label)
    _draw_costs(ax, costs, label, "never inspect")
    ylabel = "Cost of a cycle" if objective == "cost" else "Cost per unit time"
    return finished(ax, "Period of inspection", ylabel)


def replacement_cost(
    life: Lifetime,
    intervals: ArrayLike | None = None,
    *,
    preventive_cost: ArrayLike,
    failure_cost: ArrayLike,
    policy: str = "age",
    discount_rate: ArrayLike = 0.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the cost rate of planned replacement against its interval, and mark the best one.

    If any number is an array, each case has a line. If it is best never to replace, a dashed line
    shows the cost rate of running to failure.

    Parameters
    ----------
    life : Lifetime
        Time to failure.
    intervals : array_like, optional
        Intervals at which to draw the cost. By default they run from 0.2 to 4 times the best one.
    preventive_cost : array_like
        Cost of a planned replacement.
    failure_cost : array_like
        Whole cost of dealing with a failure.
    policy : {"age", "block", "minimal-repair"}, default "age"
        The policy of `maintenance.age_replacement`, `block_replacement` or `minimal_repair`.
    discount_rate : array_like, default 0
        Continuous rate at which later costs are discounted.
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
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> ax = rc.plot.replacement_cost(life, preventive_cost=1, failure_cost=5)
    >>> ax.get_legend_handles_labels()[1]
    ['best at 493: 0.003462', 'with no planned replacement']

    """
    given: dict[str, Any] = {
        "preventive_cost": preventive_cost,
        "failure_cost": failure_cost,
        "discount_rate": discount_rate,
    }
    chosen = None if intervals is None else rising("intervals", intervals, HORIZON)
    judge = partial(REPLACEMENTS[_checks.choice("policy", policy, REPLACEMENTS)], life, **given)
    best = judge()
    names = member_names(np.shape(best.interval), parameters_of(life) | given)
    settings = _settings(life, best.interval, chosen)
    costs = _costs(names, best, "interval", "cost_rate", judge, settings)
    ax = axes_for(ax, label)
    colours = _draw_costs(ax, costs, label, "never replace")
    unplanned = float(np.ravel(best.unplanned_cost_rate)[0])
    # Far above the curve, the line would only flatten it.
    if len(names) == 1 and costs.best[0] < math.inf and unplanned < 4 * costs.least[0]:
        meaning = once(ax, "with no planned replacement")
        ax.axhline(unplanned, color=colours[0], linestyle=":", linewidth=1, label=meaning)
    return finished(ax, "Interval of replacement", "Cost per unit time")


def _settings(life: Lifetime, best: Any, chosen: Array | None) -> Array:
    """Choose the periods or intervals to draw, along a new first axis.

    They lie around the optimum, or around the mean life if there is none.
    """
    column = (-1, *[1] * np.ndim(best))
    if chosen is not None:
        return chosen.reshape(column)
    centres = np.where((best > 0) & (best < math.inf), best, life.mean())
    return _MULTIPLES.reshape(column) * centres


def _costs(
    names: list[str], best: Any, key: str, measure: str, judge: Callable[..., Any], settings: Array
) -> _Costs:
    costs = getattr(judge(**{key: settings}), measure)
    x, y = (own.reshape(len(settings), -1).T for own in np.broadcast_arrays(settings, costs))
    return _Costs(names, np.ravel(getattr(best, key)), np.ravel(getattr(best, measure)), x, y)


def _draw_costs(ax: Axes, costs: _Costs, label: str | None, never: str) -> list[Any]:
    if spans(costs.settings, 200):
        prefer_log(ax, "x")
    if spans(costs.costs, 100) and costs.least.all():
        prefer_log(ax, "y")
    colours = []
    for name, best, least, x, y in zip(*costs, strict=True):
        verdict = (
            f"{never}: {least:.4g}" if best == math.inf else f"best at {best:.4g}: {least:.4g}"
        )
        text = entry(label, name, "optimum not solved" if math.isnan(best) else verdict)
        colours.append(colour := curve(ax, x, y, text))
        if best < math.inf:
            ax.plot(best, least, "o", color=colour, markersize=8, markeredgecolor="white", zorder=3)
        elif least < math.inf:  # the level that the curve tends to
            ax.axhline(least, color=colour, linestyle="--", linewidth=1)
    return colours


class _Plan(NamedTuple):
    """One row of a schedule."""

    name: str
    mean_life: float
    period: float | None
    times: Array  # the first few, if it has a period

    @property
    def horizon(self) -> float:
        first_few = self.times[np.isfinite(self.times)][:3]
        return float(np.nanmax([2 * self.mean_life, *(1.05 * first_few), 0]))

    def until(self, horizon: float) -> Array:
        """Give the times of inspection. If they would merge into a solid bar, fewer will do."""
        if self.period is None or not self.period <= horizon:
            return self.times[self.times <= horizon]
        if horizon / MANY_POINTS > self.period:
            return np.linspace(self.period, horizon, MANY_POINTS)
        return self.period * np.arange(1.0, horizon // self.period + 1)


def schedule(
    policies: Timed | Comparison | Sequence[Timed] | Mapping[str, Timed],
    *,
    horizon: float | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the times of inspection, in a row for each policy.

    Parameters
    ----------
    policies : policy, Comparison, list or mapping
        The result of `inspection.periodic`, `sequential` or `constant_risk`; several in a list, or
        in a mapping by name; or the three from `inspection.compare`.
    horizon : float, optional
        Last time to show. By default it is twice the mean life, or just past the third inspection
        if that is later.
    label : str, optional
        Text to put in the name of each row.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ModelError
        If a policy is of another kind.
    LimitError
        If there would be over 40 rows.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=975, shape=2.5)
    >>> ax = rc.plot.schedule(rc.inspection.compare(life, inspection_cost=150, downtime_cost=20))
    >>> [row.get_text() for row in ax.get_yticklabels()]
    ['periodic', 'constant-risk', 'sequential']

    """
    check_label(label)
    plans = [plan for name, own in _named(policies) for plan in _plans(own, label, name)]
    if len(plans) > MAX_ROWS:
        raise LimitError(f"{len(plans):,} policies are past the limit of {MAX_ROWS} in one plot")
    if horizon is None:
        end = max(plan.horizon for plan in plans)
    else:
        end = _checks.number("horizon", horizon, HORIZON)
    ax = axes_for(ax, label, (6.4, 1.2 + 0.45 * len(plans)))
    first = len(categories_on(ax.yaxis))
    for row, plan in zip(rows(ax, enumerate((p.name for p in plans), first)), plans, strict=True):
        times = plan.until(end)
        ax.hlines(row, 0, end, color="0.75", linewidth=1)
        ax.plot(times, np.full(len(times), row), "|", markersize=14, markeredgewidth=1.5)
        if not times.size:
            note = "not solved" if np.isnan(plan.times).any() else "no inspection"
            ax.text(end / 2, row, note, ha="center", va="bottom", fontsize="small")
    return finished(ax, "Time", "")


def _named(policies: Any) -> list[tuple[str | None, Any]]:
    if isinstance(policies, Comparison):
        policies = [policies.periodic, policies.constant_risk, policies.sequential]
    if isinstance(policies, Mapping) and policies:
        return [(str(name), policy) for name, policy in policies.items()]
    listed = policies if isinstance(policies, list | tuple) and policies else [policies]
    return [(None, policy) for policy in listed]


def _plans(policy: object, label: str | None, name: str | None) -> list[_Plan]:
    if not isinstance(policy, Timed):
        raise ModelError(
            "a policy must come from inspection.periodic, sequential or constant_risk, "
            f"not be {show(policy)}"
        )
    members, means = member_names(np.shape(policy.cost), {}), np.ravel(policy.mean_life)
    title = ", ".join(filter(None, [label, name])) or policy.method
    plans = []
    for i, member in enumerate(members):
        if isinstance(policy, PeriodicPolicy):
            period = float(np.ravel(policy.period)[i])
            times = period * np.arange(1.0, 4)
        else:
            period, times = None, policy.times.reshape(len(members), policy.times.shape[-1])[i]
        plans.append(_Plan(f"{title} {member}".strip(), float(means[i]), period, times))
    return plans
