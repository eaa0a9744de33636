"""Life data: for each row, the times between which its units failed."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import Array, Domain
from relicore._errors import ModelError, show, suggestion
from relicore._immutable import Immutable

KINDS = ("failures", "right_censored", "left_censored", "interval_censored")
TIME = Domain("a time from 0 to 1e200", lambda x: (x >= 0) & (x <= 1e200))
_END = Domain("a time from 0 to 1e200, or infinite", lambda x: TIME.contains(x) | (x == math.inf))

PerRow: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None


class Spells(NamedTuple):
    """A known time has equal ends, and a survivor has an infinite upper end."""

    lower: Array
    upper: Array
    entry: Array | None  # None if every unit was watched from new
    counts: Array | None  # None if each row is one unit

    @property
    def weights(self) -> Array:
        return np.ones(len(self.lower)) if self.counts is None else self.counts

    def taken(self, rows: Any) -> "Spells":
        return Spells(*(None if own is None else own[rows] for own in self))  # type: ignore[arg-type]


class LifeData(Immutable):
    """The lives of like units, each known exactly or in part.

    A unit in `right_censored` still worked at that age; one in `left_censored` had failed by it;
    and one in `interval_censored` failed after the first of a pair of ages, and by the second.

    `counts` says how many units each row stands for. `entry` is the age from which a unit was
    watched, if it would have been missed had it failed before (left truncation). Each is one
    number, one for each row in the order above, or a mapping from those four names.
    """

    _spells: Spells

    def __init__(
        self,
        failures: ArrayLike = (),
        *,
        right_censored: ArrayLike | None = None,
        left_censored: ArrayLike | None = None,
        interval_censored: ArrayLike | None = None,
        counts: PerRow = None,
        entry: PerRow = None,
    ) -> None:
        exact, right = times_of("failures", failures), times_of("right_censored", right_censored)
        left, pairs = times_of("left_censored", left_censored), _pairs(interval_censored)
        sizes = dict(zip(KINDS, map(len, (exact, right, left, pairs)), strict=True))
        if not any(sizes.values()):
            raise ModelError("there are no data: give failures, or censored times")
        if len(left) and left.min() == 0:
            raise ModelError(
                "left_censored must be above 0; give a unit dead on arrival in failures"
            )
        lower = np.concatenate([exact, right, np.zeros(len(left)), pairs[:, 0]])
        upper = np.concatenate([exact, np.full(len(right), math.inf), left, pairs[:, 1]])
        entered = _per_row("entry", entry, sizes, TIME, 0.0)
        counted = _per_row("counts", counts, sizes, _checks.WHOLE, 1.0)
        self._set(_spells=_tidied(Spells(lower, upper, entered, counted), sizes))

    @classmethod
    def from_status(
        cls,
        times: ArrayLike,
        *,
        failed: ArrayLike,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> "LifeData":
        """From one list of times, and whether each is a failure (true or 1) or a suspension."""
        checked = times_of("times", times)
        try:
            flags = np.asarray(failed)
        except (ValueError, MemoryError):
            flags = np.empty(0)
        if flags.shape != checked.shape or not ((flags == 0) | (flags == 1)).all():
            raise ModelError(f"failed must be true or false for each time, not {show(failed)}")
        ends = np.where(flags, checked, math.inf)
        return cls(interval_censored=np.column_stack([checked, ends]), counts=counts, entry=entry)

    @cached_property
    def units(self) -> int:
        counts = self._spells.counts
        return len(self._spells.lower) if counts is None else int(counts.sum())

    @cached_property
    def failed(self) -> int:
        """The number of units that are known to have failed."""
        ended, counts = self._spells.upper < math.inf, self._spells.counts
        return int(np.count_nonzero(ended) if counts is None else counts[ended].sum())

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make it again, as plain data."""
        lower, upper, entry, counts = self._spells
        kinds = np.select([lower == upper, upper == math.inf, lower == 0], [0, 1, 2], 3)
        columns = (lower, lower, upper, np.column_stack([lower, upper]))
        given = {name: columns[n][kinds == n] for n, name in enumerate(KINDS)}
        order = np.argsort(kinds, kind="stable")
        given |= {k: v[order] for k, v in (("counts", counts), ("entry", entry)) if v is not None}
        return {name: values.tolist() for name, values in given.items() if len(values)}

    def _arguments(self) -> dict[str, Any]:
        lower, upper, entry, counts = self._spells
        return {
            "interval_censored": np.column_stack([lower, upper]),
            "counts": counts,
            "entry": entry,
        }

    def __repr__(self) -> str:
        return f"<LifeData of {self.units:,} units, of which {self.failed:,} failed>"


def life_data(data: "ArrayLike | LifeData", **others: Any) -> LifeData:
    if not isinstance(data, LifeData):
        return LifeData(data, **others)
    for name in (name for name, value in others.items() if value is not None):
        raise ModelError(f"{name} cannot be added to a LifeData; put it in when making that")
    return data


def right_censored_only(data: LifeData, purpose: str, *, entry: bool = False) -> Spells:
    spells = data._spells
    if ((spells.lower < spells.upper) & (spells.upper < math.inf)).any():
        raise ModelError(f"{purpose} needs known times of failure, not left- or interval-censored")
    if spells.entry is not None and not entry:
        raise ModelError(f"{purpose} needs units that were watched from new, with no entry")
    return spells


def complete_sample(data: "ArrayLike | LifeData", purpose: str) -> Array:
    """Every unit's time of failure, in order."""
    checked = life_data(data)
    spells = right_censored_only(checked, purpose)
    if checked.failed < checked.units:
        raise ModelError(f"{purpose} needs a complete sample, but some units had not failed")
    return np.sort(one_row_each(spells).lower)


def one_row_each(spells: Spells) -> Spells:
    if spells.counts is None:
        return spells
    _checks.check_size("the list of units", (16 * int(spells.counts.sum()),))
    rows = np.repeat(np.arange(len(spells.lower)), spells.counts.astype(np.intp))
    return spells._replace(counts=None).taken(rows)


def times_of(field: str, given: object) -> Array:
    if given is None:
        return np.empty(0)
    times = np.atleast_1d(_checks.floats(field, given, TIME))
    if times.ndim > 2 or (times.ndim == 2 and times.shape[1] != 1):
        raise ModelError(f"{field} must be a plain list of times, not of shape {times.shape}")
    return times.ravel()


def _pairs(given: object) -> Array:
    if given is None:
        return np.empty((0, 2))
    pairs = np.asarray(_checks.floats("interval_censored", given, _END))
    if not pairs.size:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ModelError(f"interval_censored must be a list of pairs of times, not {show(given)}")
    if (wrong := (pairs[:, 0] > pairs[:, 1]) | (pairs[:, 0] == math.inf)).any():
        row = np.argmax(wrong)
        raise ModelError(
            f"interval_censored[{row}] must be a finite time and then one no earlier, "
            f"not {pairs[row].tolist()}"
        )
    return pairs


def _per_row(
    field: str, given: PerRow, sizes: dict[str, int], domain: Domain, default: float
) -> Array | None:
    def spread(place: str, value: object, size: int) -> Array:
        values = _checks.floats(place, value, domain)
        if np.shape(values) not in ((), (size,)):
            raise ModelError(
                f"{place} must be one number, or one for each of {size:,} rows, "
                f"not of shape {np.shape(values)}"
            )
        return np.full(size, values)

    if given is None:
        return None
    if not isinstance(given, Mapping):
        values = spread(field, given, sum(sizes.values()))
    else:
        for kind in given.keys() - sizes:
            raise ModelError(f"{field} has {show(kind)}; {suggestion(kind, sizes)}")
        values = np.concatenate(
            [spread(f"{field}[{k!r}]", given.get(k, default), size) for k, size in sizes.items()]
        )
    return None if (values == default).all() else values


def _tidied(spells: Spells, sizes: dict[str, int]) -> Spells:
    lower, upper, entry, counts = spells
    if entry is not None:
        np.copyto(lower, entry, where=(lower == 0) & (entry < upper) & (upper < math.inf))
        if (late := (entry > lower) | ((entry == upper) & (entry > 0))).any():
            row = int(np.argmax(late))
            ends = np.cumsum(list(sizes.values()))
            kind = int(np.searchsorted(ends, row, side="right"))
            raise ModelError(
                f"a unit must enter before it fails or is last seen working, but the entry of "
                f"{KINDS[kind]}[{row - ends[kind] + sizes[KINDS[kind]]}] is {entry[row]:.12g}"
            )
    if counts is not None and not counts.all():
        if not counts.any():
            raise ModelError("there are no data: every count is 0")
        spells = spells._replace(counts=None if counts.max() == 1 else counts).taken(counts > 0)
    return Spells(*(None if own is None else _checks.read_only(own) for own in spells))  # type: ignore[arg-type]
