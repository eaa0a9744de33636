"""Probability paper, and the total time on test."""

from __future__ import annotations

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
_LARGEST_EXPONENT = 700  # whose exponential is still a finite float
_NEAR_0, _NEAR_1 = 1e-300, 1 - 1e-16  # probabilities whose heights on the paper are still finite


def probability(
    result: ProbabilityPlot, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a probability plot, on the paper that makes its distribution a straight line.

    The Axes' coordinates are the time and the probability of having failed.

    Parameters
    ----------
    result : ProbabilityPlot
        From `fitting.probability_plot`.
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
        If the result is of another kind, or `ax` has a plot that is not on the same paper.

    Examples
    --------
    >>> import relicore as rc
    >>> result = rc.fitting.probability_plot(rc.Weibull, [410, 620, 750, 890, 1150])
    >>> rc.plot.probability(result).get_ylabel()
    'Share failed, on Weibull paper'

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
        np.exp(np.minimum(line, _LARGEST_EXPONENT)) if on_logs else line,
        result.probabilities[[0, -1]],
        color=colour,
        linewidth=1,
        label=f"least squares: {read}",
    )
    ticks = _ticks(family, ax.get_ylim())
    ax.set_yticks(ticks, [f"{100 * share:g}%" for share in ticks])
    return finished(ax, "Time", ylabel)


def total_time_on_test(
    result: TotalTimeOnTest, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the scaled total time on test, against the diagonal of a constant hazard.

    The curve bows above the diagonal if the hazard rises with age, and below it if it falls.

    Parameters
    ----------
    result : TotalTimeOnTest
        From `fitting.total_time_on_test`.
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
    >>> result = rc.fitting.total_time_on_test([410, 620, 750, 890, 1150])
    >>> ax = rc.plot.total_time_on_test(result, label="bearings")
    >>> ax.get_legend_handles_labels()[1]
    ['bearings', 'constant hazard']

    """
    check_result(result, TotalTimeOnTest, "fitting.total_time_on_test")
    ax = axes_for(ax, label)
    curve(ax, result.fractions, result.scaled, entry(label))
    if meaning := once(ax, "constant hazard"):
        ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label=meaning)
    return finished(ax, "Share failed", "Scaled total time on test")


def _height(family: str, shares: Any) -> Any:
    """Place probabilities on the paper. Matplotlib also asks about margins past 0 and 1."""
    least = -1 if family in ("exponential", "pareto") else _NEAR_0
    return standard_quantiles(family, np.clip(shares, least, _NEAR_1))


def _share(family: str, heights: Any) -> Any:
    """Give the probabilities at these heights on the paper."""
    if family in ("normal", "lognormal"):
        from scipy.special import ndtr

        return ndtr(heights)
    bounded = np.clip(heights, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return -np.expm1(-np.exp(bounded) if family == "weibull" else -bounded)


def _ticks(family: str, limits: tuple[float, float]) -> list[float]:
    room: Array = np.ptp(_height(family, limits)) / 16
    ticks: list[float] = []
    for share in (*_TICKS, *_FINER_TICKS):
        gaps = np.abs(_height(family, ticks) - _height(family, share))
        if limits[0] <= share <= limits[1] and (gaps > room).all():
            ticks.append(share)
    return sorted(ticks) or [float(f"{np.mean(limits):.2g}")]
