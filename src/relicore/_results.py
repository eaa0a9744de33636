"""What the results of every analysis share."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relicore._caching import cached_property
from relicore._checks import Array, Floats, read_only
from relicore._errors import ModelError
from relicore._frozen import SCALARS, frozen
from relicore._immutable import Immutable

_BUILT_IN = SCALARS - {np.float64}
_NUMPY = (np.ndarray, np.generic)
# Bounds that are equal in theory may cross by this relative and this absolute amount, through
# rounding, without contradicting each other.
_ROUNDING, _NEGLIGIBLE = 1e-9, 1e-20
_FLOAT_BITS = 1023  # a longer integer would overflow the floats that readers of JSON use
_KEYS_SHOWN = 20


class Result(Immutable):
    """The base of every result: an immutable value that can be turned into plain data."""

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data that is fit for JSON.

        Returns
        -------
        dict
            Each field by its name, with arrays as lists. A number that is not finite becomes None.
        """
        return {name: plain(value) for name, value in self._contents().items()}

    def _contents(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}


class Record(Result):
    """A result that is just its fields. Users receive these and never make them."""

    def __init__(self, **fields: Any) -> None:
        # This is `_set` in one pass, since a sweep makes millions of results.
        own = self.__dict__
        for name in self._fields:
            value = fields[name]
            own[name] = value if type(value) in _BUILT_IN else _field(value)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}


class Bounds(Record):
    """A lower and an upper bound on a quantity.

    They are not confidence limits: they hold for certain, so long as their assumption does.

    Attributes
    ----------
    lower : float or ndarray
        The lower bound.
    upper : float or ndarray
        The upper bound. Where nothing can be said it is infinite, or 1 for a probability.
    assumes : str or None
        What they rest on: an ageing class, or how the components depend on each other.
    method : str
        How they were found.
    """

    _fields = ("lower", "upper", "assumes", "method")
    lower: Floats
    upper: Floats
    assumes: str | None
    method: str


def tightest(pairs: Sequence[tuple[Floats, Floats]], ageing: str | None) -> Bounds:
    """Combine several pairs of lower and upper bounds that follow from one ageing class."""
    every = np.array(np.broadcast_arrays(*(bound for pair in pairs for bound in pair)), dtype=float)
    lower, upper = every[::2].max(axis=0), every[1::2].min(axis=0)
    if np.any(lower > upper * (1 + _ROUNDING) + _NEGLIGIBLE):
        raise ModelError(
            f"the life is not {ageing}: the bounds of that class contradict each other"
        )
    return Bounds(
        lower=np.minimum(lower, upper), upper=upper, assumes=ageing, method="inequalities"
    )


class Rows(Mapping[Any, Floats]):
    """A read-only mapping to the rows of one array, which stays cheap with very many keys."""

    def __init__(self, keys: Sequence[Hashable] = (), rows: Any = ()) -> None:
        self._keys, self._rows = keys, read_only(np.array(rows, dtype=float))

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {key: number for number, key in enumerate(self._keys)}

    def __getitem__(self, key: Any) -> Floats:
        row: Array = self._rows[self._numbers[key]]
        return row if row.ndim else float(row)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self._keys, self._rows)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= _KEYS_SHOWN else f"<mapping of {len(self):,} keys>"


def plain(value: Any) -> Any:
    """Turn any value of a result into data that JSON can hold."""
    if isinstance(value, float):  # Nearly every value is one, so this test comes first.
        return value if math.isfinite(value) else None
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, int) and value.bit_length() > _FLOAT_BITS:
        return None
    if isinstance(value, np.ndarray) and value.dtype == object:
        return plain(value.tolist())
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value, np.array(None))).tolist()
    return value


def _field(value: Any) -> Any:
    """Freeze a value for a record, and make a NumPy scalar into a Python number."""
    return value.item() if isinstance(value, _NUMPY) and not value.ndim else frozen(value)
