"""Containers that refuse to be changed, for the public attributes of models and results.

They are subclasses of `dict` and `list`, so they serve wherever plain ones do, `json.dumps`
included. Like plain ones they have no hash, by which pandas tells a list of labels from one label.
A copy or a pickle of one is plain: whoever copies a container means to own it, and a model or a
result freezes its attributes again when it is rebuilt.
"""

from typing import Any, NoReturn, TypeVar

import numpy as np

from relicore._checks import MAX_ELEMENTS, check_size, read_only

Key = TypeVar("Key")
Item = TypeVar("Item")

# Most values are of these types, and looking a type up here is the quickest way to pass them by.
SCALARS = frozenset({float, int, bool, str, type(None), np.float64})


def _refuse(self: object, *_: object, **__: object) -> NoReturn:
    kind = "dict" if isinstance(self, dict) else "list"
    raise TypeError(f"the {kind}s of a model or a result cannot be changed; change a .copy()")


class FrozenDict(dict[Key, Item]):
    """A dict that cannot be changed. Its values must be frozen already."""

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse
    fromkeys = dict.fromkeys

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())


class FrozenList(list[Item]):
    """A list that cannot be changed. Its items must be frozen already."""

    __slots__ = ()
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)


def frozen(value: Any) -> Any:
    """Return an equal value that cannot be changed at any depth, directly or through `value`."""
    kind = type(value)
    if kind is dict:
        if SCALARS.issuperset(map(type, value.values())):
            return FrozenDict(value)
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if isinstance(value, np.ndarray):
        return _frozen_array(value)
    if isinstance(value, tuple):
        if SCALARS.issuperset(map(type, value)):
            return value
        return getattr(kind, "_make", tuple)(map(frozen, value))
    if kind is list:
        return FrozenList(value if SCALARS.issuperset(map(type, value)) else map(frozen, value))
    return frozenset(value) if kind is set else value


def _frozen_array(array: Any) -> Any:
    if array.size > MAX_ELEMENTS:  # a broadcast view takes no memory until it is copied
        check_size("an array", array.shape)
    if array.dtype.hasobject:
        items = np.fromiter(map(frozen, array.flat), object, array.size)
        return read_only(items).reshape(array.shape)
    owner = array.base
    is_locked = type(owner) is np.ndarray and owner.base is None and not owner.flags.writeable
    if is_locked and not array.flags.writeable and array.strides == owner.strides:
        return array
    return read_only(np.array(array))
