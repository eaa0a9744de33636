"""A table of a model file that knows where it is, so that every error can name its key."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import HORIZON, Array
from relicore._errors import ModelError, show
from relicore.availability._requests import DEFAULT_POINTS, check_times
from relicore.studies._spelling import key_advice

TIME_KEYS = ("horizon", "points", "times")
MAX_DEPTH = 100  # of structures or laws within each other, well inside Python's limit on recursion
_MOST_POINTS = 1_000_000  # on a curve, so that a slip cannot exhaust memory


class Table:
    """The `entries` of a table, with its dotted `place` in the file and an `example` of it."""

    def __init__(self, entries: object, place: str, example: str) -> None:
        self.place, self.example = place, example
        if not isinstance(entries, dict):
            raise self.error(f"expected a table such as {example}, not {show(entries)}")
        self.entries: dict[str, Any] = entries

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self.place}: {message}" if self.place else message)

    def place_of(self, key: str) -> str:
        written = key if re.fullmatch(r"[\w-]{1,60}", key) else show(key)
        return f"{self.place}.{written}" if self.place else written

    def table(self, key: str, example: str) -> "Table":
        """Return the table that is under a key."""
        return Table(self.entries[key], self.place_of(key), example)

    def without(self, keys: Collection[str]) -> "Table":
        rest = {key: value for key, value in self.entries.items() if key not in keys}
        return Table(rest, self.place, self.example)

    def check_keys(
        self,
        required: Collection[str],
        optional: Collection[str] = (),
        advice: Mapping[str, str] | None = None,
    ) -> None:
        """Refuse an unknown key or a missing one.

        `advice` says what to write instead of some keys that people are likely to try.
        """
        known = [*required, *optional]
        for key in self.entries:
            if key not in known:
                remedy = (advice or {}).get(key.casefold()) or key_advice(key, known)
                raise self.error(f"unknown key {show(key)}; {remedy}")
        for key in required:
            if key not in self.entries:
                raise self.error(f"the key {show(key)} is missing; add it, as in {self.example}")

    def refuse_flags_in_lists(self) -> None:
        """Refuse true or false in a list at any depth, since NumPy would take it for 1 or 0."""
        pending: list[tuple[str, Any]] = [(self.place, self.entries)]
        while pending:
            place, value = pending.pop()
            if isinstance(value, dict):
                table = Table(value, place, "")
                pending += [(table.place_of(key), own) for key, own in value.items()]
            elif isinstance(value, list):
                if bool in (kinds := set(map(type, value))):
                    raise ModelError(f"{place}: a list cannot hold true or false: {show(value)}")
                if list in kinds or dict in kinds:
                    pending += [(f"{place}[{index}]", own) for index, own in enumerate(value)]


def top_level(model: object) -> Table:
    """Return a whole model as a table."""
    return Table(model, "", "a file with [components.NAME], [system] and [availability] tables")


def read_times(given: dict[str, Any]) -> Array:
    """Return a table's `times`, or else evenly spaced `points` from 0 to its `horizon`."""
    if "times" in given:
        if "horizon" in given or "points" in given:
            raise ModelError(
                "give either times, or horizon and points; the latest time is the horizon"
            )
        times = np.atleast_1d(check_times(given["times"]))
        if times.ndim > 1:
            raise ModelError(f"times must be a plain list, not {show(given['times'])}")
        return times
    if "horizon" not in given:
        raise ModelError(
            "the key 'horizon' is missing; add it, as in horizon = 8760, or list times"
        )
    horizon = _checks.number("horizon", given["horizon"], HORIZON)
    points = _checks.whole_number("points", given.get("points", DEFAULT_POINTS), 2, _MOST_POINTS)
    return np.linspace(0, horizon, points)
