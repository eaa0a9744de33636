"""The base of every model class: a value that is defined by its constructor's arguments."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from relicore._caching import cached_property
from relicore._frozen import SCALARS, frozen


class Sealed:
    """An object whose attributes only it can set."""

    def _set(self, **attributes: object) -> None:
        """Set attributes, and freeze the public ones at every depth."""
        for name, value in attributes.items():
            if type(value) not in SCALARS and name[0] != "_":
                attributes[name] = frozen(value)
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")


class Immutable(Sealed):
    """Compares, hashes, prints and pickles by the keyword arguments named in `_fields`.

    Whatever else an instance caches, such as kernel objects, is rebuilt after unpickling.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    def _arguments(self) -> dict[str, Any]:
        values = {field: getattr(self, field) for field in self._fields}
        return {field: dict(v) if isinstance(v, Mapping) else v for field, v in values.items()}

    def _identity(self) -> Hashable:
        return _hashable(self._arguments())

    @cached_property
    def _key(self) -> Hashable:
        return self._identity()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Immutable) or type(other) is not type(self):
            return NotImplemented
        return self is other or self._key == other._key

    def __hash__(self) -> int:
        return hash((type(self), self._key))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    @classmethod
    def _unpickled(cls, arguments: dict[str, Any]) -> Self:
        return cls(**arguments)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{field}={value!r}" for field, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"


def _rebuild(cls: type[Immutable], arguments: dict[str, Any]) -> Immutable:
    return cls._unpickled(arguments)


def _hashable(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, _hashable(value.tolist()) if value.dtype.hasobject else value.tobytes()
    if isinstance(value, Mapping):
        return tuple((key, _hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    if isinstance(value, float) and math.isnan(value):
        return math.nan  # tuples compare by identity first, so this one NaN equals itself
    hashable: Hashable = value
    return hashable
