"""Availability over time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore.availability import Comparison, SimulationResult, Solution
from relicore.availability._periods import PeriodMeans
from relicore.plot._axes import axes_for, band, check_result, curve, finished, prefer_log
from relicore.plot._names import entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Simulated = SimulationResult | Comparison


def availability(
    result: SimulationResult | Solution | Comparison,
    *,
    measure: str = "availability",
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a repairable system's availability over time, in a band that shows its error.

    The band is a simulation's 95% confidence interval at each time, or a solution's estimated
    numerical error.

    Parameters
    ----------
    result : SimulationResult, Solution or Comparison
        From `availability.simulate`, `solve` or `compare`. A comparison gives both its designs.
    measure : {"availability", "unavailability"}, default "availability"
        What to plot. The unavailability has a logarithmic scale.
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
    >>> pump = rc.Component(life=rc.Weibull(scale=975, shape=2.5), repair=rc.Fixed(value=24))
    >>> system = rc.RepairableSystem(rc.series("pump"), {"pump": pump})
    >>> result = rc.availability.simulate(system, range(0, 3000, 100), seed=1)
    >>> ax = rc.plot.availability(result, label="one pump")
    >>> ax.get_legend_handles_labels()[1]
    ['one pump', '95% interval']

    """
    kinds = SimulationResult | Solution | Comparison
    check_result(result, kinds, "availability.simulate, solve or compare")
    _checks.choice("measure", measure, ("availability", "unavailability"))
    curves = {name: _columns(design, measure) for name, design in designs_of(result).items()}
    return _drawn(result, curves, measure, label, ax)


def period_means(
    result: Simulated | Solution, means: Mapping[str, PeriodMeans], measure: str, ax: Axes
) -> Axes:
    """Each design's mean over each period, as a level line from its start to its end."""
    curves = {}
    for name, own in means.items():
        down = np.array([own.unavailability, *own.band()])
        values = down if measure == "unavailability" else 1 - down[[0, 2, 1]]
        curves[name] = [np.repeat(own.edges, 2)[1:-1], *np.repeat(values, 2, axis=1)]
    return _drawn(result, curves, measure, None, ax, marker="")


def designs_of(result: Simulated | Solution) -> dict[str, SimulationResult | Solution]:
    """By their names in a legend."""
    if isinstance(result, Comparison):
        return {"first design": result.first, "second design": result.second}
    return {"": result}


def _drawn(
    result: Simulated | Solution,
    curves: Mapping[str, list[Array]],
    measure: str,
    label: str | None,
    ax: Axes | None,
    **style: Any,
) -> Axes:
    ax = axes_for(ax, label)
    if measure == "unavailability" and any(high.any() for *_, high in curves.values()):
        prefer_log(ax, "y")
    meaning = "estimated error" if isinstance(result, Solution) else "95% interval"
    for name, (times, values, low, high) in curves.items():
        if not values.any():  # no history was ever down, but a log axis needs a range above 0
            ax.update_datalim([(times[0], high.max()), (times[0], high.max() / 10)])
        band(ax, times, low, high, curve(ax, times, values, entry(label, name), **style), meaning)
    return finished(ax, "Time", measure.capitalize())


def _columns(result: SimulationResult | Solution, measure: str) -> list[Array]:
    """Give the times in order, the values, and the lower and upper edges of the band."""
    values = getattr(result, measure)
    if isinstance(result, Solution):
        low, high = np.clip([values - result.error, values + result.error], 0, 1)
    else:
        low, high = result.interval(measure)
    times, firsts = np.unique(result.times, return_index=True)
    return [times, *(np.ravel(column)[firsts] for column in (values, low, high))]
