"""Which components matter, and what reliability costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import ModelError
from relicore.allocation import TradeOff
from relicore.plot._axes import (
    GREY,
    axes_for,
    check_result,
    curve,
    finished,
    once,
    prefer_log,
    rows,
    spans,
)
from relicore.plot._names import entry
from relicore.structures._importance import Importance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {
    "fussell_vesely": "Fussell-Vesely importance",
    "birnbaum": "Birnbaum importance",
    "criticality": "Criticality importance",
    "diagnostic": "Diagnostic importance",
    "risk_achievement_worth": "Risk achievement worth",
    "risk_reduction_worth": "Risk reduction worth",
    "structural": "Structural importance",
}
MAX_LEADING = 100


def importance(
    result: Importance,
    *,
    measure: str = "fussell_vesely",
    leading: int = 15,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the most important components of a system, as bars.

    Parameters
    ----------
    result : Importance
        From a structure's `importance`, at one set of probabilities.
    measure : str, default "fussell_vesely"
        That, or "birnbaum", "criticality", "diagnostic", "risk_achievement_worth",
        "risk_reduction_worth" or "structural".
    leading : int, default 15
        Most components to show, up to 100.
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
    ModelError
        If the result is of another kind, or is for an array of probabilities.

    Examples
    --------
    >>> import relicore as rc
    >>> plant = rc.series("valve", rc.parallel("a", "b"))
    >>> result = plant.importance(unreliabilities={"valve": 0.01, "a": 0.05, "b": 0.04})
    >>> rc.plot.importance(result, leading=1).get_yticklabels()[0].get_text()
    'valve'

    """
    check_result(result, Importance, "a structure's importance")
    by_name = getattr(result, _checks.choice("measure", measure, _MEASURES))
    most = _checks.whole_number("leading", leading, 1, MAX_LEADING)
    names, values = list(by_name), np.array(list(by_name.values()))
    if values.size != len(names):
        raise ModelError(
            f"the importance is for a batch of shape {values.shape[1:]}; find it at one point"
        )
    order = np.argsort(-np.abs(values.ravel()), kind="stable")[:most]
    ax = axes_for(ax, label, (6.4, 1.2 + 0.26 * len(order)))
    _bars(ax, rows(ax, ((names[i], names[i]) for i in order)), values.ravel()[order], label)
    share = f"The leading {most} of {len(names):,}" if len(names) > most else ""
    finished(ax, _MEASURES[measure], share).grid(False, axis="y")
    return ax


def _bars(ax: Axes, heights: Array, values: Array, label: str | None) -> None:
    """Draw pale bars that end in a dot, so that a second result can share the rows."""
    finite = np.isfinite(values)
    (dots,) = ax.plot(values[finite], heights[finite], "o", label=entry(label), clip_on=False)
    style: dict[str, Any] = {"color": dots.get_color(), "alpha": 0.35, "linewidth": 6}
    ax.hlines(heights[finite], 0, values[finite], **style).sticky_edges.x.append(0)
    ax.update_datalim([(0, 0)])
    ax.margins(x=0.14)
    beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": "small"}
    for height, value in zip(heights, values, strict=True):
        if not np.isfinite(value):
            ax.axhline(height, **style)
            edge = ax.get_yaxis_transform()
            ax.annotate("infinite", (1, height), (-4, 0), xycoords=edge, ha="right", **beside)
        elif label is None:  # the figures of several results would collide
            offset, side = ((7, 0), "left") if value >= 0 else ((-7, 0), "right")
            ax.annotate(f"{value:.3g}", (value, height), offset, ha=side, **beside)


def trade_off(result: TradeOff, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the least system unreliability that each cost can buy.

    The whole Pareto front of catalogues is drawn as steps. A design that is not proven best has a
    line back to the lower bound on its cost, and one that misses its target is a cross.

    Parameters
    ----------
    result : TradeOff
        From `allocation.trade_off`.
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
    ModelError
        If the result is of another kind.

    Examples
    --------
    >>> import relicore as rc
    >>> offers = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 25]])
    >>> front = rc.allocation.trade_off(rc.series("a", "b"), {"a": offers, "b": offers})
    >>> rc.plot.trade_off(front).lines[0].get_xdata().tolist()
    [20.0, 35.0, 50.0]

    """
    check_result(result, TradeOff, "allocation.trade_off")
    order = np.lexsort((-result.system_unreliability, result.cost))
    cost, risk, status = (
        np.asarray(own)[order] for own in (result.cost, result.system_unreliability, result.status)
    )
    met, unproven = np.isin(status, ("optimal", "feasible")), status == "feasible"
    ax = axes_for(ax, label)
    if spans(cost, 1000):
        prefer_log(ax, "x")
    if spans(risk[risk > 0], 20):
        prefer_log(ax, "y")
    steps = "steps-post" if result.targets is None else "default"
    colour = curve(ax, cost[met], risk[met], entry(label), marker="o", drawstyle=steps)
    if unproven.any():
        bounds, meaning = result.lower_bound[order][unproven], once(ax, "may cost as little as")
        ax.hlines(risk[unproven], bounds, cost[unproven], color=colour, alpha=0.4, label=meaning)
    if not met.all():
        meaning = once(ax, "nearest to a target that is not met")
        curve(ax, cost[~met], risk[~met], meaning, marker="x", markersize=9, ls="", color=GREY)
    return finished(ax, "Cost", "System unreliability")
