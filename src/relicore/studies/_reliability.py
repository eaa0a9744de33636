"""The [reliability] table: a system that is not repaired, or a fault tree."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array, Floats
from relicore._errors import LimitError, ModelError, located
from relicore._results import Bounds, Record
from relicore.availability._quantities import single_law
from relicore.lifetimes import Lifetime
from relicore.structures import Structure
from relicore.structures._compile import TooLarge
from relicore.structures._importance import Importance
from relicore.studies._plant import Plant
from relicore.studies._tables import TIME_KEYS, Table, read_times

_SETS_LISTED, _MOST_SETS = 10, 1_000_000  # by default, and at most, since each is a Python object


class CutSet(Record):
    """A minimal cut set, as `ReliabilitySummary` lists it.

    Attributes
    ----------
    components : list of str
        The components whose joint failure fails the system, in sorted order.
    probability : float
        The probability that they have all failed, at the latest time.
    """

    _fields = ("components", "probability")
    components: list[str]
    probability: float


class ReliabilitySummary(Record):
    """The reliability of a fault tree or unrepaired system, as ``[reliability]`` gives it.

    If the exact decision diagram is past the limit on nodes, there are only `times` and
    `unreliability_bounds`, and the other figures are None. The three fields on cut sets may also be
    None when only those are past a limit.

    Attributes
    ----------
    times : ndarray or None
        The times of the curves, or None if no probability depends on time.
    reliability : float, ndarray or None
        The probability that the system works, at each time.
    unreliability : float, ndarray or None
        The probability that it has failed. It is computed directly, so it is accurate when small.
    unreliability_bounds : Bounds or None
        Bounds on the unreliability at the latest time, or None if it is known exactly.
    mean_life : float or None
        The mean time to failure, if every component has a life and the mean can be computed.
    cut_set_count : int or None
        The number of minimal cut sets.
    cut_sets_by_order : mapping of int to int, or None
        The number of minimal cut sets of each size.
    leading_cut_sets : list of CutSet, or None
        The most probable minimal cut sets at the latest time, the likeliest first.
    importance : Importance or None
        The importance measures of each component at the latest time.
    method : {"decision-diagram", "bounds"}
        Whether the result is exact, or only bounded.
    """

    _fields = (
        *("times", "reliability", "unreliability", "unreliability_bounds", "mean_life"),
        *("cut_set_count", "cut_sets_by_order", "leading_cut_sets", "importance", "method"),
    )
    times: Array | None
    reliability: Floats | None
    unreliability: Floats | None
    unreliability_bounds: Bounds | None
    mean_life: float | None
    cut_set_count: int | None
    cut_sets_by_order: Mapping[int, int] | None
    leading_cut_sets: list[CutSet] | None
    importance: Importance | None
    method: str


def read_reliability(table: Table, plant: Plant) -> Callable[..., ReliabilitySummary]:
    table.check_keys([], [*TIME_KEYS, "cut_sets", "max_nodes"])
    given = table.entries
    structure = plant.whole_structure(table)
    with located(table.place):
        listed = _checks.whole_number(
            "cut_sets", given.get("cut_sets", _SETS_LISTED), 0, _MOST_SETS
        )
        if "max_nodes" in given:
            structure = structure.with_node_limit(given["max_nodes"])
        times = read_times(given) if given.keys() & TIME_KEYS else None
    chances = plant.tree.probabilities(times) if plant.tree else plant.unrepaired(structure)
    with located(table.place):
        lives = [single_law(n, life) for n, life in chances.items() if isinstance(life, Lifetime)]
    if times is not None and not (plant.tree._depends_on_time if plant.tree else lives):
        raise table.error("no probability depends on time, so a time has no meaning; remove it")
    if times is None and 0 < len(lives) < len(chances):
        raise table.error("the key 'horizon' is missing; add it, as in horizon = 8760")
    return lambda *_: _answer(structure, chances, times, listed)


def _answer(
    structure: Structure, chances: Mapping[str, Floats | Lifetime], times: Array | None, listed: int
) -> ReliabilitySummary:
    """Analyse a structure, given each component's probability of failure or its life."""
    found: dict[str, Any] = {
        **dict.fromkeys(ReliabilitySummary._fields),
        "method": "decision-diagram",
    }
    lives = {name: life for name, life in chances.items() if isinstance(life, Lifetime)}
    try:
        if len(lives) == len(chances):
            found["mean_life"] = mean = _mean_life(structure, lives)
            times = _times_up_to(mean) if times is None else times
        failed = _failed(chances, times)
        found["unreliability"] = structure.unreliability(failed)
    except TooLarge:
        if times is None and lives:
            raise ModelError("the system is too large to solve exactly; give a horizon") from None
        bounds = structure.unreliability_bounds(_latest(_failed(chances, times), times))
        return ReliabilitySummary(
            **found | {"times": times, "unreliability_bounds": bounds, "method": "bounds"}
        )
    found["reliability"] = structure.reliability(_working(chances, times))
    latest = _latest(failed, times)
    found |= {"times": times, "importance": structure.importance(unreliabilities=latest)}
    return ReliabilitySummary(**found | _cut_sets(structure, latest, listed))


def _mean_life(structure: Structure, lives: Mapping[str, Lifetime]) -> float | None:
    """Return the mean life, or None if its tail is too heavy to integrate.

    That loses no other figure. A diagram that is too large does, so its error is passed on.
    """
    try:
        return float(structure.lifetime(lives).mean())
    except TooLarge:
        raise
    except LimitError:
        return None


def _times_up_to(mean: float | None) -> Array:
    """Return the times for a table that gives none: from 0 to the mean life."""
    if mean is None or not 0 < mean < math.inf:
        raise ModelError(
            "the mean life is 0 or has no limit, so it cannot be the horizon; give one"
        )
    return read_times({"horizon": mean})


def _failed(chances: Mapping[str, Any], times: Any) -> dict[str, Floats]:
    return {name: v.cdf(times) if isinstance(v, Lifetime) else v for name, v in chances.items()}


def _working(chances: Mapping[str, Any], times: Any) -> dict[str, Floats]:
    return {name: v.sf(times) if isinstance(v, Lifetime) else 1 - v for name, v in chances.items()}


def _latest(failed: Mapping[str, Floats], times: Array | None) -> dict[str, float]:
    """Return each component's probability of failure at the latest time."""
    last = 0 if times is None else int(np.argmax(times))
    return {name: float(np.ravel(v)[last if np.ndim(v) else 0]) for name, v in failed.items()}


def _cut_sets(structure: Structure, failed: dict[str, float], listed: int) -> dict[str, Any]:
    """Return the result's fields on cut sets, as far as they can be found within the limits."""
    found: dict[str, Any] = {}
    with suppress(LimitError):
        family = structure.minimal_cut_sets()
        leading = islice(family.most_probable(failed), listed)
        found["leading_cut_sets"] = [
            CutSet(components=sorted(s), probability=p) for s, p in leading
        ]
        found["cut_set_count"] = family.count()
        found["cut_sets_by_order"] = family.count_by_order()
    return found
