"""Life data, checked and stored in one form: the two ages between which each row's units failed."""

from __future__ import annotations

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
    """Life data as arrays with an entry for each row, which is one spell of observation.

    A row's units failed after `lower` and by `upper`. So a known time of failure has equal ends, a
    survivor has an infinite upper end, and a left-censored unit has a lower end of 0.
    """

    lower: Array
    upper: Array
    entry: Array | None  # None if every unit was watched from new
    counts: Array | None  # None if each row is one unit

    @property
    def weights(self) -> Array:
        return np.ones(len(self.lower)) if self.counts is None else self.counts

    def taken(self, rows: Any) -> Spells:
        """Return the rows that an index array or a mask selects."""
        return Spells(*(None if own is None else own[rows] for own in self))  # type: ignore[arg-type]


class LifeData(Immutable):
    """The lives of identical units, each known exactly or only in part (censored).

    Parameters
    ----------
    failures : array_like, optional
        Known ages at failure.
    right_censored : array_like, optional
        Ages at which units were still working (suspensions).
    left_censored : array_like, optional
        Ages by which units were found to have failed, above 0.
    interval_censored : array_like of shape (n, 2), optional
        Pairs of ages. A unit failed after the first, and by the second.
    counts : array_like or mapping, optional
        Number of units that each row stands for. Give one number, one for each row in the order of
        the four arguments above, or a mapping from their names, such as
        ``{"right_censored": [100]}``. By default each row is one unit.
    entry : array_like or mapping, optional
        Age from which each unit was observed, if an earlier failure would have kept it out of the
        data (left truncation). It takes the same forms as `counts`. By default it is 0.

    Raises
    ------
    ModelError
        If there are no data, a time is not from 0 to 1e200, the lengths disagree, or a unit enters
        observation after it failed or was last seen working.

    See Also
    --------
    fit : Fit a distribution to the data.
    relicore.read_life_data : Read the data from a file.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.fitting.LifeData([410, 620], right_censored=[700], counts={"right_censored": 8})
    <LifeData of 10 units, of which 2 failed>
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
    ) -> LifeData:
        """Make life data from one list of times and one of flags.

        Parameters
        ----------
        times : array_like
            Age of each row at its failure or suspension.
        failed : array_like of bool
            For each time, true or 1 if it is a failure, and false or 0 if it is a suspension.
        counts : array_like, optional
            Number of units in each row. By default it is 1.
        entry : array_like, optional
            Age from which each row was observed. By default it is 0.

        Returns
        -------
        LifeData
            The same data.

        Raises
        ------
        ModelError
            If there is not one flag for each time, or the data are invalid.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.fitting.LifeData.from_status([410, 620, 700], failed=[True, True, False])
        <LifeData of 3 units, of which 2 failed>
        """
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
        """The number of units, whether they failed or not."""
        counts = self._spells.counts
        return len(self._spells.lower) if counts is None else int(counts.sum())

    @cached_property
    def failed(self) -> int:
        """The number of units that are known to have failed."""
        ended, counts = self._spells.upper < math.inf, self._spells.counts
        return int(np.count_nonzero(ended) if counts is None else counts[ended].sum())

    def to_dict(self) -> dict[str, Any]:
        """Return the arguments that make these data again, as plain lists.

        Returns
        -------
        dict
            The keyword arguments of `LifeData` that are not empty.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.fitting.LifeData([3, 5], right_censored=[8]).to_dict()
        {'failures': [3.0, 5.0], 'right_censored': [8.0]}
        """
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


def life_data(data: ArrayLike | LifeData, **others: Any) -> LifeData:
    """Accept either a `LifeData` or the arguments that make one."""
    if not isinstance(data, LifeData):
        return LifeData(data, **others)
    for name in (name for name, value in others.items() if value is not None):
        raise ModelError(f"{name} cannot be added to a LifeData; put it in when making that")
    return data


def right_censored_only(data: LifeData, purpose: str, *, entry: bool = False) -> Spells:
    """Return the rows, refusing other censoring, and refusing late entry unless `entry` is set.

    `purpose` names the method in the error message.
    """
    spells = data._spells
    if ((spells.lower < spells.upper) & (spells.upper < math.inf)).any():
        raise ModelError(f"{purpose} needs known times of failure, not left- or interval-censored")
    if spells.entry is not None and not entry:
        raise ModelError(f"{purpose} needs units that were watched from new, with no entry")
    return spells


def complete_sample(data: ArrayLike | LifeData, purpose: str) -> Array:
    """Return every unit's time of failure in rising order, refusing data with any censoring."""
    checked = life_data(data)
    spells = right_censored_only(checked, purpose)
    if checked.failed < checked.units:
        raise ModelError(f"{purpose} needs a complete sample, but some units had not failed")
    return np.sort(one_row_each(spells).lower)


def one_row_each(spells: Spells) -> Spells:
    """Repeat each row as often as its count says, so that a row is one unit."""
    if spells.counts is None:
        return spells
    _checks.check_size("the list of units", (16 * int(spells.counts.sum()),))
    rows = np.repeat(np.arange(len(spells.lower)), spells.counts.astype(np.intp))
    return spells._replace(counts=None).taken(rows)


def times_of(field: str, given: object) -> Array:
    """Check a list or a single column of times. None gives an empty array."""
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
    """Spread `counts` or `entry` over the rows. Return None if every row has the default."""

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
    """Check the ages of entry, drop the rows whose count is 0, and make the arrays read-only."""
    lower, upper, entry, counts = spells
    if entry is not None:
        # A left-censored unit that entered late is known to have been working at its entry.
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
