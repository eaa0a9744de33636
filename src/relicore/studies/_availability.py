"""The [availability] table of a model file."""

from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import OPEN_UNIT, POSITIVE, Array
from relicore._errors import ModelError, show
from relicore.availability import _simulate
from relicore.studies._tables import Table, located

DEFAULT_POINTS = 101

_SIMULATION_KEYS = {
    "histories": _simulate.check_histories,
    "tolerance": lambda value: _checks.number("tolerance", value, OPEN_UNIT),
    "seed": _simulate.check_seed,
    "quantiles": _simulate.check_quantiles,
}


def read_availability(table: Table) -> dict[str, Any]:
    """The arguments for `simulate`, checked now so that a mistake is found before any long run."""
    table.check_keys([], ["horizon", "points", "times", *_SIMULATION_KEYS])
    given = table.entries
    with located(table.place):
        options = {
            key: check(given[key]) for key, check in _SIMULATION_KEYS.items() if key in given
        }
        return {"times": _times(given), **options}


def _times(given: dict[str, Any]) -> Array:
    if "times" in given:
        if "horizon" in given or "points" in given:
            raise ModelError(
                "give either times, or horizon and points; the last time is the horizon"
            )
        times = np.atleast_1d(_simulate.check_times(given["times"]))
        if times.ndim > 1:
            raise ModelError(f"times must be a plain list, not {show(given['times'])}")
        return times
    if "horizon" not in given:
        raise ModelError(
            "the key 'horizon' is missing; add it, as in horizon = 8760, or list times"
        )
    horizon = _checks.number("horizon", given["horizon"], POSITIVE)
    points = _checks.whole_number("points", given.get("points", DEFAULT_POINTS), 2, 1_000_000)
    with located("horizon"):
        return np.asarray(_simulate.check_times(np.linspace(0, horizon, points)))
