"""Turns what a function returned at many points into columns.

A column is an array whose first axis runs over the points. It holds truth values, whole numbers,
floats or text, and is raised to the next of those kinds when it has to hold something else. A
missing number is NaN and missing text is empty. The rules give the same columns however the points
are cut into chunks.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import reduce
from itertools import chain, zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Shape
from relicore._frozen import FrozenDict
from relicore._results import Result

Column: TypeAlias = NDArray[Any]
Columns: TypeAlias = dict[str, Column]
Keys: TypeAlias = tuple[object, ...]  # that lead to a value in nested dicts

KINDS: dict[str, Any] = {
    "b": np.bool_,
    "i": np.int64,
    "f": np.float64,
    "O": np.object_,
}  # in rising order
MAX_TEXT = 100_000  # characters in a cell
_SCALARS = frozenset([float, int, bool, str, type(None)])


class Form(NamedTuple):
    """The kind and shape of a column's value at one point."""

    kind: str
    shape: Shape

    @staticmethod
    def of(column: Column) -> "Form":
        return Form(column.dtype.kind, column.shape[1:])


def common_form(forms: Iterable[Form | None]) -> Form:
    """Find the form that can hold all of these. None stands for points that have no value."""
    given = set(forms)
    known = [form for form in given if form is not None]
    shapes = {form.shape for form in known}
    kinds = {form.kind for form in known} | ({"f"} if None in given or len(shapes) > 1 else set())
    return Form(
        max(kinds, key=list(KINDS).index), tuple(map(max, zip_longest(*shapes, fillvalue=1)))
    )


def conformed(column: Column | None, points: int, form: Form) -> Column:
    """Widen a column to a form, filling with blanks whatever it lacks."""
    if column is not None and Form.of(column) == form:
        return column
    blank = {"O": "", "f": math.nan}.get(form.kind, 0)
    out = np.full((points, *form.shape), blank, KINDS[form.kind])
    if column is not None:
        if form.kind == "O" and column.dtype != object:
            column = _texts(_number_as_text, column)
        column = column.reshape(column.shape + (1,) * (out.ndim - column.ndim))
        out[tuple(map(slice, column.shape))] = column
    return out


def _number_as_text(value: float) -> str:
    return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def joined(parts: Sequence[tuple[int, Columns]]) -> Columns:
    """Join chunks end to end. Each part is a number of points and their columns."""
    if len(parts) == 1:
        return parts[0][1]
    names = dict.fromkeys(chain.from_iterable(columns for _, columns in parts))
    return {name: _stacked([(n, columns.get(name)) for n, columns in parts]) for name in names}


def _stacked(parts: Sequence[tuple[int, Column | None]]) -> Column:
    form = common_form(None if column is None else Form.of(column) for _, column in parts)
    return np.concatenate([conformed(column, points, form) for points, column in parts])


def snapshot(value: Any) -> Any:
    """Copy a result as nested dicts of arrays, numbers and text, which no later call can change."""
    if type(value) in (dict, FrozenDict) and _SCALARS.issuperset(map(type, value.values())):
        return value.copy()
    if isinstance(value, Mapping):
        return {key: snapshot(own) for key, own in value.items()}
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Result):
        return snapshot(value._contents())
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return snapshot(value._asdict())
    if isinstance(value, Set):
        return ", ".join(sorted(map(str, value)))
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return _sequence(value)
    return float(value) if isinstance(value, numbers.Real) else str(value)


def _sequence(values: Any) -> Any:
    try:
        array = np.array(values)
    except (ValueError, TypeError, KeyError):  # its items differ in length, or are no sequences
        array = np.array(None)
    if not array.size:
        return None
    if array.dtype.kind in "biuf":
        return array
    if getattr(values, "ndim", 1) == 0:
        return snapshot(array.item())
    if all(isinstance(item, str) for item in values):
        return np.array(values, dtype=object)
    return {f"[{number}]": snapshot(item) for number, item in enumerate(values)}


def inner_name(outer: str, key: object) -> str:
    text = as_text(key)
    return outer + ("." if outer and not text.startswith("[") else "") + text


def as_text(value: object) -> str:
    """Turn a value into text that any file can hold."""
    text = str(value)
    text = text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 3] + "..."
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def gathered(snapshots: list[Any]) -> Columns:
    """Make columns from the snapshot at each point, which is None where the point failed.

    Columns go by the first point that has a value for them, and then in that point's own order.
    """
    leaves = {keys: (first, column) for keys, first, column in _leaves((), snapshots)}
    ordered = (
        (reduce(inner_name, keys, "") or "result", leaves[keys][1])
        for point in sorted({first for first, _ in leaves.values()})
        for keys in _keys_in((), snapshots[point])
        if leaves[keys][0] == point
    )
    return named_once(ordered)


def _keys_in(outer: Keys, value: Any) -> Iterator[Keys]:
    if type(value) is dict:
        for key, own in value.items():
            yield from _keys_in((*outer, key), own)
    elif value is not None:
        yield outer


def named_once(columns: Iterable[tuple[str, Column]]) -> Columns:
    unique: Columns = {}
    for name, column in columns:
        while name in unique:  # as from the keys 1 and "1"
            name += "'"
        unique[name] = column
    return unique


def _leaves(keys: Keys, values: list[Any]) -> Iterator[tuple[Keys, int, Column]]:
    types = set(map(type, values))
    if dict in types:
        tables = values if len(types) == 1 else [v if type(v) is dict else {} for v in values]
        for key in dict.fromkeys(chain.from_iterable(tables)):
            yield from _leaves((*keys, key), [table.get(key) for table in tables])
    if types - {dict, type(None)}:
        values = [None if type(v) is dict else v for v in values] if dict in types else values
        first = next(number for number, value in enumerate(values) if value is not None)
        yield keys, first, _column(values, types)


def _column(values: list[Any], types: set[type]) -> Column:
    if types == {float}:
        return np.array(values)
    if types <= {float, type(None)}:
        return np.array(values, dtype=float)
    if len(types) == 1 and (np.ndarray not in types or _are_alike(values)):
        whole = np.array(values, dtype=object if str in types else None)
        if whole.dtype != object or types != {int}:
            return normalised(whole)
    return _stacked([(1, None if v is None else normalised(np.asarray(v)[None])) for v in values])


def _are_alike(arrays: list[Column]) -> bool:
    return len({(array.dtype, array.shape) for array in arrays}) == 1


def normalised(array: Column) -> Column:
    """Convert an array to one of the four kinds of column.

    A whole number past 64 bits, such as a seed, is kept as text.
    """
    kind = array.dtype.kind
    if kind == "u" and array.max(initial=0) < 2**63:
        kind = "i"
    if kind in "bif":
        return array.astype(KINDS[kind], copy=False)
    return _texts(as_text, array)


def _texts(function: Callable[[Any], str], array: Column) -> Column:
    return np.array(list(map(function, array.ravel().tolist())), dtype=object).reshape(array.shape)


def parameter_column(values: Column) -> Column:
    """Make the column of a parameter. An object that is no number or array shows as its text."""
    if values.dtype != object:
        return normalised(values.copy())
    simple = [str(value) if type(own := snapshot(value)) is dict else own for value in values]
    return next(iter(gathered(simple).values()), np.full(len(values), math.nan))


def spread(name: str, value: Any, points: int) -> Iterator[tuple[str, Column]]:
    """Find the columns in the snapshot of one call for many points."""
    if type(value) is dict:
        for key, own in value.items():
            yield from spread(inner_name(name, key), own, points)
    elif value is not None:
        array = np.asarray(value)
        if array.ndim and len(array) != points:
            raise ValueError(
                f"a vectorized function must give {name or 'its result'} a row for each of the "
                f"{points} points, or one value for all, but it has shape {array.shape}"
            )
        yield (
            name or "result",
            normalised(array) if array.ndim else normalised(array[None]).repeat(points),
        )


def flat_names(name: str, shape: Shape) -> list[str]:
    """Name each of a column's cells at one point, for a table of two dimensions."""
    return [name + "".join(f"[{i}]" for i in index) for index in np.ndindex(shape)]
