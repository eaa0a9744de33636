"""The report's table of availability over time."""

from itertools import pairwise

import numpy as np

from relicore._text import Lines, table
from relicore.availability import Solution
from relicore.availability._periods import PeriodMeans
from relicore.cli._reports.layout import Formatter, estimate, solved
from relicore.studies._periods import ROWS, Timeline, row_times

Columns = dict[str, list[str]]

_DECIMALS = 13  # of a mean availability, so that a period that is all down shows 0 and not rounding


def timeline_table(timeline: Timeline) -> Lines:
    """Tabulate means over periods, and values at instants if they are asked for or must serve."""
    is_solved, means = isinstance(timeline.result, Solution), timeline.means(ROWS)
    show, points = solved if is_solved else estimate, _at_instants(timeline)
    if means is None:
        note = ["These values at single instants are far from the mean over the time between."]
        return _table(points) + (note if timeline.misleads(ROWS) else [])
    periods = _over_periods(means, show)
    count, rows = len(means.unavailability), len(points["Time"])
    if timeline.are_listed:
        since = [""] * (rows - count) + periods["Mean availability"]
        beside = {"Mean since the last row": since} if count > 1 else {}
        return _table({key: points[key] for key in ("Time", "Availability")} | beside | points)
    if not is_solved:
        del periods["Mean unavailability"]
        periods["No failure by its end"] = points["No failure yet"][-count:]
    return _table(periods)


def _at_instants(timeline: Timeline) -> Columns:
    result = timeline.result
    times, firsts = np.unique(result.times, return_index=True)
    shown = row_times(times, timeline.are_listed)
    if isinstance(result, Solution):
        show, curves = (
            solved,
            {
                "Availability": (result.availability, result.error),
                "Unavailability": (result.unavailability, result.error),
            },
        )
    else:
        show, curves = (
            estimate,
            {
                "Availability": (result.availability, result.standard_error),
                "No failure yet": (result.reliability, result.standard_errors["reliability"]),
            },
        )
    places = firsts[np.searchsorted(times, shown)]
    columns = {label: list(map(show, *np.array(own)[:, places])) for label, own in curves.items()}
    return {"Time": [f"{time:g}" for time in shown], **columns}


def _over_periods(means: PeriodMeans, show: Formatter) -> Columns:
    up = np.round(1 - means.unavailability, _DECIMALS)
    return {
        "Period": [f"{start:g} to {end:g}" for start, end in pairwise(means.edges)],
        "Mean availability": list(map(show, up, means.error)),
        "Mean unavailability": list(map(show, means.unavailability, means.error)),
    }


def _table(columns: Columns) -> Lines:
    return table([list(columns), *zip(*columns.values(), strict=True)])
