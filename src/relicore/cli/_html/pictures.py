"""Which plots go with each result. None is worked out until it is drawn."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from relicore import availability, fitting, inspection, plot
from relicore.allocation import Allocation, Redundancy, TradeOff
from relicore.cli._html.svg import Picture
from relicore.cli._reports.policies import PolicyResult
from relicore.cli._reports.sweeps import Summary, shown_results
from relicore.fitting._goodness_of_fit import PAPERS
from relicore.lifetimes import Lifetime
from relicore.maintenance._replacement import ReplacementPolicy
from relicore.plot import _block_diagram
from relicore.plot._availability import designs_of, period_means
from relicore.plot._axes import band, curve, finished, prefer_log, spans
from relicore.plot._names import MAX_LINES
from relicore.plot._policies import REPLACEMENTS, Timed
from relicore.structures import Structure
from relicore.studies import AllocationRanking
from relicore.studies._analyses import Result
from relicore.studies._fits import FitSummary, RepairableFitSummary
from relicore.studies._periods import CURVE
from relicore.studies._policies import PolicyCall, RenewalCurve
from relicore.studies._reliability import ReliabilitySummary
from relicore.studies._study import Study, timeline_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WITHOUT_PICTURES = (
    availability.LongRun,
    availability.EventLog,
    Allocation,
    AllocationRanking,
    Redundancy,
)
_SAMPLED_SHOWN = 6
_LOG_SPAN = 10  # probabilities that differ by more than this factor get a logarithmic scale
_ROOM_BELOW, _ROOM_ABOVE = 3, 2  # the factors by which a cost curve runs past its marked settings
_COST_POINTS, _FIT_POINTS = 300, 100  # enough for each curve to look smooth


def structure_picture(structure: Structure) -> Picture:
    return Picture("The block diagram", partial(_diagram, structure), is_wide=True)


def _diagram(structure: Structure, ax: Any) -> "Axes":
    diagram = _block_diagram.Diagram(structure)
    ax.figure.set_size_inches(diagram.inches)
    return _block_diagram.draw(diagram, ax)


def pictures_of(result: Result, study: Study, name: str, drawn: set[object]) -> Iterator[Picture]:
    """Yield the pictures of the analysis `name`, by the type of its result.

    `drawn` gathers the lives that the page has shown, so that none is shown twice.
    """
    if isinstance(
        result, availability.SimulationResult | availability.Solution | availability.Comparison
    ):
        yield from _availability(result, study, name)
    elif isinstance(result, ReliabilitySummary):
        yield from _reliability(result)
    elif isinstance(result, TradeOff):
        yield Picture("The trade-off", partial(plot.trade_off, result))
    elif isinstance(result, FitSummary):
        yield from _life_fit(result.fit)
    elif isinstance(result, RepairableFitSummary):
        yield Picture("The mean number of failures", partial(_failures, result.mean_cumulative))
    elif isinstance(result, PolicyResult):
        call = study._analyses[name]
        assert isinstance(call, PolicyCall)
        yield from _policy(result, call)
        if call.life not in drawn:
            drawn.add(call.life)
            yield Picture("The life's reliability", partial(plot.reliability, call.life))
            yield Picture("The life's hazard", partial(plot.hazard, call.life))
    elif not isinstance(result, _WITHOUT_PICTURES):
        raise TypeError(f"there are no pictures for a {type(result).__name__}")


def _availability(
    result: availability.SimulationResult | availability.Solution | availability.Comparison,
    study: Study,
    name: str,
) -> Iterator[Picture]:
    """Plot the means over periods, or the values at listed times, or both if those mislead."""
    timelines = {key: timeline_of(study, name, own) for key, own in designs_of(result).items()}
    found = {key: timeline.means(CURVE) for key, timeline in timelines.items()}
    means = {key: own for key, own in found.items() if own and len(own.unavailability) > 1}
    measures = ("availability", "unavailability")
    are_listed = any(timeline.are_listed for timeline in timelines.values())
    if are_listed and not any(timeline.misleads(CURVE) for timeline in timelines.values()):
        means = {}
    if are_listed or not means:
        for measure in measures:
            yield Picture(f"The {measure}", partial(plot.availability, result, measure=measure))
    for measure in measures if means else ():
        draw = partial(period_means, result, means, measure)
        yield Picture(f"The {measure}, as a mean over each period", draw)


def _reliability(result: ReliabilitySummary) -> Iterator[Picture]:
    if result.reliability is not None and result.times is not None and result.times.size > 1:
        for name in ("reliability", "unreliability"):
            draw = partial(_over_time, result.times, getattr(result, name), name.capitalize())
            yield Picture(f"The {name}", draw)
    if result.importance is not None:
        when = "" if result.times is None else f" at time {result.times.max():g}"
        yield Picture(f"The importance{when}", partial(plot.importance, result.importance))


def _over_time(times: Any, values: Any, name: str, ax: "Axes") -> "Axes":
    rising, firsts = np.unique(times, return_index=True)
    own = np.broadcast_to(values, np.shape(times)).ravel()[firsts]
    if name == "Unreliability" and spans(own[own > 0], _LOG_SPAN):
        prefer_log(ax, "y")
    curve(ax, rising, own, "")
    return finished(ax, "Time", name)


def _policy(result: Result, call: PolicyCall) -> Iterator[Picture]:
    if isinstance(result, inspection.PeriodicPolicy | inspection.Comparison):
        yield Picture("The cost of periodic inspection", partial(_inspection, result, call))
    if isinstance(result, Timed | inspection.Comparison):
        yield Picture("The schedule of inspections", partial(plot.schedule, result))
    elif isinstance(result, ReplacementPolicy):
        caption = f"The cost of {result.method} replacement"
        yield Picture(caption, partial(_replacement, result, call))
    elif isinstance(result, RenewalCurve) and np.size(result.times) > 1 and not call.life._batch:
        draw = partial(_over_time, result.times, result.expected_failures, "Expected failures")
        yield Picture("The renewal function", draw)


def _inspection(result: Any, call: PolicyCall, ax: "Axes") -> "Axes":
    life, given = call.life, dict(call.arguments)
    if given.pop("period", None) is None:
        return plot.inspection_cost(life, **given, ax=ax)
    periods = _covering(life, result.period, inspection.periodic(life, **given).period)
    return _stated(plot.inspection_cost(life, periods, **given, ax=ax), result.period, result.cost)


def _replacement(result: ReplacementPolicy, call: PolicyCall, ax: "Axes") -> "Axes":
    life, given = call.life, dict(call.arguments)
    if given.pop("interval", None) is None:
        return plot.replacement_cost(life, **given, policy=result.method, ax=ax)
    times = _covering(life, result.interval, REPLACEMENTS[result.method](life, **given).interval)
    plot.replacement_cost(life, times, **given, policy=result.method, ax=ax)
    return _stated(ax, result.interval, result.cost_rate)


def _covering(life: Lifetime, stated: Any, best: Any) -> Any:
    """Return times for a cost curve that covers both the file's own setting and the best."""
    times = np.append(stated, np.where(np.isfinite(best), best, life.mean()))
    times = times[np.isfinite(times)]
    return np.union1d(
        np.geomspace(times.min() / _ROOM_BELOW, times.max() * _ROOM_ABOVE, _COST_POINTS), times
    )


def _stated(ax: "Axes", settings: Any, costs: Any) -> "Axes":
    """Mark the file's own settings on a cost curve."""
    if (finite := np.isfinite(np.ravel(settings))).any():
        x, y = np.ravel(settings)[finite], np.ravel(costs)[finite]
        curve(ax, x, y, "as stated", marker="D", linestyle="", color="0.1", zorder=4)
    return finished(ax, ax.get_xlabel(), ax.get_ylabel())


def _life_fit(fit: Any) -> Iterator[Picture]:
    yield Picture("The probability plot", partial(_paper, fit))
    yield Picture("The fitted reliability", partial(plot.reliability, fit.lifetime))
    yield Picture("The fitted hazard", partial(plot.hazard, fit.lifetime))
    if fit.failures == fit.units:
        yield Picture("The total time on test", partial(_total_time, fit._data))


def _paper(fit: Any, ax: "Axes") -> "Axes":
    """Plot the data and the fit on the family's probability paper, or else on Weibull's."""
    points = fitting.probability_plot(fit.family if fit.family in PAPERS else "weibull", fit._data)
    plot.probability(points, ax=ax)
    first, last = points.probabilities[[0, -1]]
    shares = np.union1d(
        np.geomspace(first, last, _FIT_POINTS), 1 - np.geomspace(1 - first, 1 - last, _FIT_POINTS)
    )
    curve(ax, fit.lifetime.ppf(shares), shares, f"the fitted {fit.family} law", linestyle="--")
    return finished(ax, ax.get_xlabel(), ax.get_ylabel())


def _total_time(data: fitting.LifeData, ax: "Axes") -> "Axes":
    return plot.total_time_on_test(fitting.total_time_on_test(data), ax=ax)


def _failures(mean: Any, ax: "Axes") -> "Axes":
    """Plot the mean cumulative function as steps, each of which holds until the next failure."""
    times = np.append(0, np.repeat(mean.times, 2))
    values, low, high = (
        np.repeat(np.append(0, own), 2)[:-1] for own in (mean.mean, mean.lower, mean.upper)
    )
    colour = curve(ax, times, values, "", marker="")
    band(ax, times, low, high, colour, f"{100 * mean.confidence:g}% interval")
    return finished(ax, "Time", "Failures of a unit so far")


def sweep_pictures(summary: Summary) -> Iterator[Picture]:
    if (variations := summary.variations) is None:
        return
    table, results = summary.table, shown_results(summary)
    counts = {name: np.unique(table[name]).size for name in summary.axes}
    together = [name for name in variations.rows if counts[name] > 1]
    axes = [name for name in variations.axes if counts[name] > 1] + together[:1]
    if not axes:
        sampled = [name for name in variations.targets if name not in counts]
        for x, y in product(sampled[:_SAMPLED_SHOWN], results[:1]):
            yield Picture(f"The sample of {y}", partial(plot.sweep, table, x, y))
        return
    x, by = axes[0], axes[1] if axes[1:] else None
    unseen = axes[2:] + together[1:]
    note = f" (also varied: {', '.join(unseen)})" if unseen else ""
    for y in results:
        if by is None or counts[by] <= MAX_LINES:
            yield Picture(f"The sweep of {y}{note}", partial(plot.sweep, table, x, y, by=by))
        if by is not None:
            yield Picture(f"The map of {y}{note}", partial(plot.heat_map, table, x, by, y))
