"""Checks and conversions of arguments, so that every function refuses bad input alike."""

import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicore._errors import LimitError, ModelError, show, suggestion

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Floats: TypeAlias = float | Array
Shape: TypeAlias = tuple[int, ...]
T = TypeVar("T")

MAX_ELEMENTS = 2**30  # in one array, which as floats is 8 GiB
MAX_AXES = 28  # NumPy broadcasts up to 32, and an analysis may add a few of its own
MAX_ITEMS = 10**8  # of a list, each of which is an object of Python's


class Domain(NamedTuple):
    """The values that an argument may take, in words for a message and as a test."""

    description: str
    contains: Callable[[Any], Any]  # takes a float or an array, and is false for NaN


ANY_NUMBER = Domain("a number", lambda x: x == x)
FINITE = Domain("a finite number", lambda x: abs(x) < math.inf)
POSITIVE = Domain("a finite number above 0", lambda x: (x > 0) & (x < math.inf))
NON_NEGATIVE = Domain("a finite number, 0 or more", lambda x: (x >= 0) & (x < math.inf))
PROBABILITY = Domain("a probability, from 0 to 1", lambda x: (x >= 0) & (x <= 1))
OPEN_UNIT = Domain("a number above 0 and below 1", lambda x: (x > 0) & (x < 1))
ABOVE_ZERO = Domain("a number above 0, which may be infinite", lambda x: x > 0)
WHOLE = Domain("a whole number, 0 or more", lambda x: (x >= 0) & (x < 2**53) & (x == np.floor(x)))
HORIZON = Domain("a time from 1e-200 to 1e200", lambda x: (x >= 1e-200) & (x <= 1e200))


def floats(field: str, value: object, domain: Domain) -> Floats:
    """Check numbers, and return a float or an array that may share the caller's memory."""
    if type(value) is float and domain.contains(value):
        return value
    is_plain = isinstance(value, float) or (type(value) is int and abs(value) < 2**63)
    if is_plain and domain.contains(single := float(value)):  # type: ignore[arg-type]
        return single
    array = _numeric_array(field, value, domain)
    inside = domain.contains(array)
    if not inside.all():
        index = np.unravel_index(np.argmin(inside), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise ModelError(f"{field}{place} must be {domain.description}, not {array[index]:.12g}")
    return array if array.ndim else float(array)


def _numeric_array(field: str, value: object, domain: Domain) -> Array:
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise ModelError(f"{field} must be {domain.description}, not a masked value")
    try:
        array = np.asarray(value)
        check_size(field, array.shape)
        # NumPy would also turn text and None into floats, which hides mistakes.
        if array.dtype.kind in "fiu" or (
            array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat)
        ):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    except MemoryError:  # a long range, say, whose size is known only once NumPy has listed it
        raise LimitError(f"{field} has more values than memory can hold") from None
    raise ModelError(f"{field} must be {domain.description}, not {show(value)}")


def parameter(field: str, value: object, domain: Domain) -> Floats:
    """Check numbers as `floats` does, but return a read-only copy that is safe to keep."""
    checked = floats(field, value, domain)
    return checked + 0.0 if isinstance(checked, float) else read_only(checked + 0.0)  # no -0.0


def number(field: str, value: object, domain: Domain) -> float:
    """Check a single number, and return it as a float."""
    checked = parameter(field, value, domain)
    if not isinstance(checked, float):
        raise ModelError(f"{field} must be a single number, not {show(value)}")
    return checked


def whole_number(field: str, value: object, least: int, most: float = math.inf) -> int:
    """Check an integer in a range. A float such as 1e6 is accepted, but True is not."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole or (isinstance(value, float | np.floating) and float(value).is_integer()):
        integer: int = int(value)  # type: ignore[call-overload]
        if least <= integer <= most:
            return integer
    allowed = f"{least} or more" if most == math.inf else f"from {least} to {most}"
    raise ModelError(f"{field} must be a whole number, {allowed}, not {show(value)}")


def seed(value: object) -> int:
    return whole_number("seed", value, 0, 2**128 - 1)


def flag(field: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{field} must be true or false, not {show(value)}")
    return bool(value)


def choice(field: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{field} cannot be {show(value)}; {suggestion(value, choices)}")
    return value


def is_list(value: object, field: str) -> TypeGuard[Iterable[Any]]:
    """Say whether a value has items, which text has not. Refuse one with too many to list."""
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    if is_scalar or not isinstance(value, Iterable):
        return False
    if isinstance(value, np.ndarray | range) and len(value) > MAX_ITEMS:
        raise LimitError(f"{field} has {len(value):,} items, past the limit of {MAX_ITEMS:,}")
    if isinstance(value, np.ndarray):
        check_size(field, value.shape)
    return True


def by_name(field: str, values: Mapping[str, T], names: Collection[str]) -> list[T]:
    """Return a mapping's values in the order of `names`, which must be exactly its keys.

    A spare key is refused too: it usually means a component was left out of the structure.
    """
    if not isinstance(values, Mapping):
        raise ModelError(f"{field} must map each component's name to a value, not {show(values)}")
    if len(values) == len(names) and all(name in values for name in names):
        return [values[name] for name in names]
    known = set(names)
    spare = [name for name in values if name not in known]
    missing = [name for name in names if name not in values]
    if not spare:
        raise ModelError(f"{field} has no entry for {show(missing[0])}, which the structure names")
    advice = suggestion(spare[0], missing) if missing else "remove it, or add it to the structure"
    raise ModelError(f"{field} has {show(spare[0])}, which is not in the structure; {advice}")


def common_shape(shapes: Mapping[str, Shape]) -> Shape:
    """Return the shape to which the named arguments broadcast, or name the one that does not."""
    shape: Shape = ()
    for field, own in shapes.items():
        if own and own != shape:
            try:
                shape = np.broadcast_shapes(shape, own)
            except ValueError:
                raise ModelError(
                    f"{field} has shape {own}, which does not broadcast with shape {shape}"
                ) from None
            check_size(f"the result, with {field},", shape)
    return shape


def shape_together(values: Mapping[str, Floats]) -> Shape:
    return common_shape({field: shape_of(value) for field, value in values.items()})


def check_size(what: str, shape: Shape) -> None:
    if len(shape) > MAX_AXES:
        raise LimitError(f"{what} has {len(shape)} axes, past the limit of {MAX_AXES}")
    if math.prod(shape) > MAX_ELEMENTS:
        raise LimitError(
            f"{what} has shape {shape}, past the limit of {MAX_ELEMENTS:,} values in one call; "
            "split it into smaller calls"
        )


def shape_of(value: Floats) -> Shape:
    return () if isinstance(value, float) else value.shape


def flat(value: Floats, shape: Shape) -> Array:
    """Broadcast a value to `shape`, and return it as the contiguous vector that kernels take."""
    return np.require(np.broadcast_to(value, shape), requirements=["C", "A"]).reshape(-1)


def rows_of(values: Sequence[Floats], shape: Shape) -> Array:
    """Tabulate values, with a column for each and a row for each element of `shape`."""
    rows = np.empty((*shape, len(values)))
    for column, value in enumerate(values):
        rows[..., column] = value
    return rows.reshape(-1, len(values))


def padded(rows: Sequence[Array]) -> Array:
    """Stack rows of unlike lengths as one table, filled out with zeros."""
    table = np.zeros((len(rows), max(map(len, rows), default=1)))
    for own, row in zip(table, rows, strict=True):
        own[: len(row)] = row
    return table


def unwrap(value: Floats) -> Floats:
    """Return a plain float for a NumPy scalar or 0-d array, and any other array as it is."""
    return value if np.ndim(value) else float(value)


def read_only(array: Array) -> Array:
    """Lock an array. The view returned, unlike its owner, cannot be unlocked or resized."""
    array.setflags(write=False)
    return array.view()
