"""The times at which repairable units failed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import Array
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore.fitting._data import TIME, times_of

Times: TypeAlias = ArrayLike | Iterable[ArrayLike] | Mapping[Any, ArrayLike]
Ends: TypeAlias = ArrayLike | Mapping[Any, float] | None


class Histories(Immutable):
    """The failure histories of repairable units.

    Times are running times from new, without the time spent under repair.

    Parameters
    ----------
    failure_times : array_like, sequence of array_like or mapping
        Running time at each failure, above 0 and in rising order. Give a list for one unit, and a
        list of lists or a mapping from names for several.
    end : float, array_like or mapping, optional
        Running time at which observation ended, for all units or for each. By default, a unit's
        observation ends at its last failure.

    Attributes
    ----------
    failure_times : mapping of hashable to ndarray
        Each unit's times of failure, by its name, or by its index if it has no name.
    end : mapping of hashable to float
        Running time at which each unit's observation ended.

    Raises
    ------
    ModelError
        If a unit's times fall or go past its end, or a unit has neither a failure nor an end.

    See Also
    --------
    relicore.read_histories : Read histories from a file.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.fitting.Histories({"north": [90, 160], "south": [110]}, end=200)
    <Histories of 2 units, with 3 failures>
    """

    _fields = ("failure_times", "end")
    failure_times: Mapping[Any, Array]
    end: Mapping[Any, float]

    def __init__(self, failure_times: Times, *, end: Ends = None) -> None:
        units = _by_unit(failure_times)
        one = not isinstance(failure_times, Mapping) and len(units) == 1
        places = {
            name: "failure_times" if one else f"failure_times[{show(name)}]" for name in units
        }
        checked = {name: _rising(places[name], times) for name, times in units.items()}
        ends = _ends(end, list(units))
        for name, times in checked.items():
            if ends[name] is None and not len(times):
                raise ModelError(
                    f"{places[name]} is empty, so end must say how long it was watched"
                )
            last = float(times[-1]) if len(times) else 0.0
            ends[name] = last if ends[name] is None else ends[name]
            if ends[name] < last:
                raise ModelError(
                    f"{places[name]} goes on to {last:.12g}, past its end of {ends[name]:.12g}"
                )
        self._set(failure_times=checked, end=ends)

    @cached_property
    def _flat(self) -> tuple[Array, Any, Array]:
        """Three arrays: the time of every failure, the index of its unit, and each unit's end."""
        sizes = list(map(len, self.failure_times.values()))
        times = np.concatenate(list(self.failure_times.values()))
        return times, np.repeat(np.arange(len(sizes)), sizes), np.array(list(self.end.values()))

    def to_dict(self) -> dict[str, Any]:
        """Return the arguments that make these histories again, as plain data.

        Returns
        -------
        dict
            The failure times and the ends, each by the unit's name as a string.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.fitting.Histories({"north": [90, 160]}, end=200).to_dict()
        {'failure_times': {'north': [90.0, 160.0]}, 'end': {'north': 200.0}}
        """
        return {
            "failure_times": {str(name): own.tolist() for name, own in self.failure_times.items()},
            "end": {str(name): end for name, end in self.end.items()},
        }

    def __repr__(self) -> str:
        return f"<Histories of {len(self.end):,} units, with {len(self._flat[0]):,} failures>"


def histories_of(failure_times: Times | Histories, end: Ends) -> Histories:
    """Accept either `Histories` or the arguments that make them."""
    if not isinstance(failure_times, Histories):
        return Histories(failure_times, end=end)
    if end is not None:
        raise ModelError("end cannot be added to Histories; put it in when making them")
    return failure_times


def _by_unit(given: Any) -> dict[Any, Any]:
    if isinstance(given, Mapping):
        if not given:
            raise ModelError("failure_times has no units")
        return dict(given)
    is_list = isinstance(given, Sequence | np.ndarray) and _checks.is_list(given, "failure_times")
    if is_list and len(given) and _checks.is_list(given[0], "failure_times[0]"):
        return dict(enumerate(given))
    if getattr(given, "ndim", 1) > 1 or given is None:
        raise ModelError(
            f"failure_times must be a list of times, or of such lists, not {show(given)}"
        )
    return {0: given}


def _rising(place: str, given: object) -> Array:
    times = times_of(place, given) + 0.0
    if len(times) and times[0] == 0:
        raise ModelError(f"{place} must be above 0, since a new unit works")
    if (falls := np.diff(times) < 0).any():
        row = int(np.argmax(falls))
        raise ModelError(
            f"{place} must be running totals, in order, but {times[row + 1]:.12g} follows "
            f"{times[row]:.12g}; for times between failures, take their cumulative sum"
        )
    return _checks.read_only(times)


def _ends(end: Ends, names: list[Any]) -> dict[Any, Any]:
    if isinstance(end, Mapping):
        for name in end.keys() - set(names):
            raise ModelError(f"end has {show(name)}, which is not a unit in failure_times")
        return {
            n: _checks.number(f"end[{show(n)}]", end[n], TIME) if n in end else None for n in names
        }
    if end is None:
        return dict.fromkeys(names)
    ends = _checks.floats("end", end, TIME)
    if np.shape(ends) not in ((), (len(names),)):
        raise ModelError(
            f"end must be one time, or one for each of {len(names):,} units, not {show(end)}"
        )
    return dict(zip(names, np.full(len(names), ends).tolist(), strict=True))
