"""Which components matter, and what reliability costs."""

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
    ax: "Axes | None" = None,
) -> "Axes":
    """So many `leading` components, by the size of one of the result's measures."""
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


def _bars(ax: "Axes", heights: Array, values: Array, label: str | None) -> None:
    """Pale, and ending in a dot, so that a second result can share the rows."""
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


def trade_off(result: TradeOff, *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """The unreliability that each cost buys. The whole front of catalogues is drawn as steps.

    A design that is not proven best has a line back to the bound on its cost.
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
