"""What the plots share: their Axes, curves that own up to their gaps, bands and legends.

A plot checks and computes everything before it asks for its Axes, so a refusal leaves no figure.
No plot of curves sets limits, so that another can be laid over it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array, Domain
from relicore._errors import LimitError, ModelError, extra_module, show
from relicore.plot._names import LONGEST_TICK, check_label, distinct, drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

FEW_POINTS = 25  # which are each marked, since the line between them is a guess
MANY_POINTS = 2000  # more than a picture can show apart
MAX_POINTS = 10**6
_LARGEST_ON_LOG = 1e200  # past this, the margins of a log scale would overflow
GREY = "0.45"

Side = Literal["x", "y"]


def axes_for(
    ax: Axes | None, label: str | None = None, inches: tuple[float, float] | None = None
) -> Axes:
    kind = extra_module("matplotlib.axes", "plot", "a plot").Axes
    check_label(label)
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=inches, layout="constrained").add_subplot()
    if not isinstance(ax, kind):
        raise ModelError(f"ax must be one Matplotlib Axes, not {show(ax)}")
    return cast("Axes", ax)


def check_result(result: object, kinds: Any, source: str) -> None:
    if not isinstance(result, kinds):
        raise ModelError(f"result must come from {source}, not be {show(result)}")


def rising(field: str, given: ArrayLike, domain: Domain) -> Array:
    points = np.unique(_checks.floats(field, given, domain))
    if not points.size:
        raise ModelError(f"{field} must hold at least one value")
    if points.size > MAX_POINTS:
        raise LimitError(f"{field} has {points.size:,} values, past the limit of {MAX_POINTS:,}")
    return points


def spans(values: ArrayLike, factor: float) -> bool:
    """Say whether the finite values suit a log scale: all above 0, and this factor apart."""
    finite = np.asarray(values)[np.isfinite(values)]
    if not finite.size or finite.max() >= _LARGEST_ON_LOG:
        return False
    return bool(0 < finite.min() <= finite.max() / factor)


def prefer_log(ax: Axes, side: Side) -> None:
    """Make an axis logarithmic, unless an earlier plot has settled the scales."""
    if not ax.has_data():
        ax.set(**{f"{side}scale": "log"})


def curve(ax: Axes, x: Array, y: Array, label: str, **style: Any) -> Any:
    """Draw a line and give its colour. A value with no place on the axis is marked at the edge."""
    floor = 0 if ax.get_yscale() == "log" else -np.inf
    drawn = (y > floor) & (y < np.inf)
    if "marker" not in style:
        beside = np.pad(drawn, 1)
        alone = drawn & ~beside[:-2] & ~beside[2:]
        if len(x) <= FEW_POINTS or alone.any():
            style |= {"marker": "o", "markevery": None if len(x) <= FEW_POINTS else alone}
    style = {"markersize": 4, "rasterized": "marker" in style and len(x) > MANY_POINTS, **style}
    colour = ax.plot(x, np.where(drawn, y, np.nan), label=label, **style)[0].get_color()
    at_edge(ax, x[y == np.inf], "infinite", colour)
    at_edge(ax, x[y <= floor], "zero" if (y[y <= floor] == 0).all() else "below the scale", colour)
    at_edge(ax, x[np.isnan(y)], "no value", colour)
    return colour


def at_edge(ax: Axes, x: Array, meaning: str, colour: Any) -> None:
    if not x.size:
        return
    marker = {"infinite": "^", "no value": "x"}.get(meaning, "v")
    ax.plot(
        x,
        np.full(len(x), float(marker == "^")),
        linestyle="",
        marker=marker,
        markersize=6,
        color=colour,
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        in_layout=False,
        rasterized=len(x) > MANY_POINTS,
        label=once(ax, meaning),
    )


def band(ax: Axes, x: Array, low: Array, high: Array, colour: Any, meaning: str) -> None:
    style: dict[str, Any] = {"color": colour, "label": once(ax, meaning)}
    if len(x) == 1:
        ax.vlines(x, low, high, linewidth=6, alpha=0.3, **style)
        return
    if len(x) > MANY_POINTS:  # Matplotlib simplifies a long line, but not a long outline
        starts = np.linspace(0, len(x) - 1, MANY_POINTS).astype(int)
        x, low, high = x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    ax.fill_between(x, low, high, alpha=0.22, linewidth=0, **style)


def once(ax: Axes, label: str) -> str:
    """Give the label, or nothing if the legend has it already."""
    return "" if label in ax.get_legend_handles_labels()[1] else label


def finished(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    from matplotlib.ticker import LogFormatterSciNotation, ScalarFormatter

    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(True, alpha=0.3)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)  # which would show 0.9999 as -0.0001 and a footnote
        elif isinstance(formatter, LogFormatterSciNotation):
            axis.set_major_formatter(partial(_log_tick, axis))
            axis.set_minor_formatter(partial(_log_tick, axis))
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="best", fontsize="small").set_in_layout(False)
    return ax


def _log_tick(axis: Axis, value: float, _: object) -> str:
    """Label a tick of a log scale. Over a decade or two, Matplotlib's own labels would collide."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    figure = f"{value:e}"[:3]
    if decades > 0.7 and figure not in (("1.0",) if decades > 2.5 else ("1.0", "2.0", "5.0")):
        return ""
    return f"{value:.12g}" if 1e-4 <= value < 1e6 or decades < 0.1 else f"{value:.3g}"


class _Categories(dict[Hashable, str]):
    """An axis's formatter, which is also its memory of what earlier plots put where."""

    def __call__(self, place: float, _: object = None) -> str:
        return list(self.values())[int(place)] if place in range(len(self)) else ""


def categories_on(axis: Axis) -> _Categories:
    found = getattr(axis.get_major_formatter(), "func", None)
    return found if isinstance(found, _Categories) else _Categories()


def places(axis: Axis, names: Iterable[tuple[Hashable, str]]) -> Array:
    """Find where each named key lies along an axis of categories, adding any that are new."""
    known, wanted = categories_on(axis), dict(names)
    for key, name in wanted.items():
        if key not in known:
            known[key] = distinct(drawable(name, LONGEST_TICK), known.values())
    axis.set_ticks(range(len(known)))
    axis.set_major_formatter(known)
    numbers = {key: number for number, key in enumerate(known)}
    return np.array([numbers[key] for key in wanted], dtype=float)


def rows(ax: Axes, names: Iterable[tuple[Hashable, str]]) -> Array:
    """Place categories down the vertical axis, from the top."""
    found = places(ax.yaxis, names)
    ax.set_ylim(len(categories_on(ax.yaxis)) - 0.4, -0.6)
    return found


def slant_long_ticks(ax: Axes, texts: Iterable[str]) -> None:
    if sum(len(text) + 2 for text in texts) > 45:
        for tick in ax.get_xticklabels():
            tick.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
