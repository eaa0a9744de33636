"""Periods of the horizon, over which a report gives the mean availability.

Values at set times can mislead: sampled at whole years, a plant with a yearly overhaul is always
down. A mean over a period is an integral, which no such coincidence can upset.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from relicore._checks import Array

Edges: TypeAlias = tuple[float, ...]  # of consecutive periods, from 0 to the horizon


class PeriodMeans(NamedTuple):
    """The mean unavailability between each of `edges` and the next."""

    edges: Array
    unavailability: Array
    error: Array
    band: Callable[[], tuple[Array, Array]]  # a 95% interval, or a solver's error either way


def spread_out(times: ArrayLike, most: int) -> Array:
    """At most so many of the times, rising, with the first and the last."""
    distinct = np.unique(times)
    places = np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(int)
    picked: Array = distinct[places]
    return picked


def edges_at(times: Array) -> Edges:
    """Of the periods that end at these rising times."""
    return (0.0, *times[times > 0].tolist())
