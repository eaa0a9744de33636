"""Probability paper, and the total time on test."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relicore._checks import Array
from relicore._errors import ModelError
from relicore.fitting._goodness_of_fit import ProbabilityPlot, standard_quantiles
from relicore.fitting._nonparametric import TotalTimeOnTest
from relicore.plot._axes import GREY, axes_for, check_result, curve, finished, once
from relicore.plot._names import entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In order of preference, where there is no room for them all.
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 0.9999, 1e-5, 1e-6, 1e-7, 1e-8)
_FINER_TICKS = (0.3, 0.7, 0.05, 0.95, 0.2, 0.8, 0.02, 0.98, 0.4, 0.6, 5e-3, 2e-3, 5e-4, 2e-4)
_PAPER = "Share failed, on {} paper"


def probability(
    result: ProbabilityPlot, *, label: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """What `fitting.probability_plot` gives, on the paper that makes its family a straight line.

    The Axes' coordinates are the time and the probability of having failed.
    """
    check_result(result, ProbabilityPlot, "fitting.probability_plot")
    ax, family = axes_for(ax, label), result.family
    ylabel = _PAPER.format(family.capitalize() if family in ("weibull", "pareto") else family)
    if ax.has_data() and ax.get_ylabel() != ylabel:
        raise ModelError(f"ax has a plot that is not on {family} paper; give another Axes")
    on_logs = family not in ("exponential", "normal")
    ax.set_xscale("log" if on_logs else "linear")
    ax.set_yscale("function", functions=(partial(_height, family), partial(_share, family)))
    colour = curve(ax, result.times, result.probabilities, entry(label), marker="o", linestyle="")
    line = result.intercept + result.slope * result.x[[0, -1]]
    read = ", ".join(f"{name} = {value:.4g}" for name, value in result.parameters.items())
    ax.plot(
        np.exp(np.minimum(line, 700)) if on_logs else line,
        result.probabilities[[0, -1]],
        color=colour,
        linewidth=1,
        label=f"least squares: {read}",
    )
    ticks = _ticks(family, ax.get_ylim())
    ax.set_yticks(ticks, [f"{100 * share:g}%" for share in ticks])
    return finished(ax, "Time", ylabel)


def total_time_on_test(
    result: TotalTimeOnTest, *, label: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """What `fitting.total_time_on_test` gives. It bows above the diagonal for a rising hazard."""
    check_result(result, TotalTimeOnTest, "fitting.total_time_on_test")
    ax = axes_for(ax, label)
    curve(ax, result.fractions, result.scaled, entry(label))
    if meaning := once(ax, "constant hazard"):
        ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label=meaning)
    return finished(ax, "Share failed", "Scaled total time on test")


def _height(family: str, shares: Any) -> Any:
    """Matplotlib also asks about the margins, which may reach past 0 and 1."""
    least = -1 if family in ("exponential", "pareto") else 1e-300
    return standard_quantiles(family, np.clip(shares, least, 1 - 1e-16))


def _share(family: str, heights: Any) -> Any:
    if family in ("normal", "lognormal"):
        from scipy.special import ndtr

        return ndtr(heights)
    bounded = np.clip(heights, -700, 700)
    return -np.expm1(-np.exp(bounded) if family == "weibull" else -bounded)


def _ticks(family: str, limits: tuple[float, float]) -> list[float]:
    room: Array = np.ptp(_height(family, limits)) / 16
    ticks: list[float] = []
    for share in (*_TICKS, *_FINER_TICKS):
        gaps = np.abs(_height(family, ticks) - _height(family, share))
        if limits[0] <= share <= limits[1] and (gaps > room).all():
            ticks.append(share)
    return sorted(ticks) or [float(f"{np.mean(limits):.2g}")]
