"""The fingerprint of a Python function: its code, and every value that the code can reach.

It comes in named parts, so that a refusal can say what changed, and so that a part which the
function itself alters, such as a cache or a count of calls, can be left out.
"""

import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from relicore._errors import ModelError
from relicore._immutable import Immutable

Parts = dict[str, str]

_MOST_KEYS = 50  # that a mapping may have, for each to be a part of its own
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def digest(data: object) -> str:
    raw = data if isinstance(data, memoryview) else str(data).encode(errors="backslashreplace")
    return hashlib.blake2b(raw, digest_size=16).hexdigest()


def parts_of(name: str, value: object) -> Parts:
    try:
        return dict(_Walk().parts(name, value))
    except RecursionError:
        raise ModelError(
            f"{name} is nested too deeply to tell whether it has changed; give a fingerprint"
        ) from None


class _Walk:
    """Visits every value that can be reached from one, and digests each under a name."""

    def __init__(self) -> None:
        self.seen: dict[int, object] = {}  # holding each keeps its id from being used again
        self.open: set[int] = set()

    def parts(self, name: str, value: Any) -> Iterator[tuple[str, str]]:
        if value is None or isinstance(value, int | float | complex | str | bytes | range):
            yield name, digest(hex(value) if type(value) is int else repr(value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            raw = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            yield name, digest((value.dtype, value.shape, digest(raw)))
        elif id(value) in self.open or id(value) in self.seen:
            yield name, digest(getattr(value, "__qualname__", "itself"))
        else:
            if isinstance(value, FunctionType | type):
                self.seen[id(value)] = value
            self.open.add(id(value))
            yield from self._compound(name, value)
            self.open.remove(id(value))

    def whole(self, values: Iterable[Any]) -> str:
        return digest([list(self.parts("", value)) for value in values])

    def _compound(self, name: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, Mapping):
            yield from self._mapping(name, dict(value))  # a copy, as a worker may be changing it
        elif isinstance(value, list | tuple | np.ndarray):
            yield name, self.whole(value.flat if isinstance(value, np.ndarray) else value)
        elif isinstance(value, Set):
            yield name, digest(sorted(self.whole([item]) for item in list(value)))
        elif isinstance(value, Immutable):
            yield name, self.whole([type(value), value._arguments() or value._identity()])
        elif isinstance(value, CodeType):
            yield (
                name,
                self.whole([value.co_code, value.co_consts, value.co_names, value.co_varnames]),
            )
        elif isinstance(value, FunctionType):
            yield from self._function(name, value)
        elif isinstance(value, MethodType):
            yield from self.parts(name, {"method": value.__func__, "self": value.__self__})
        elif isinstance(value, property | staticmethod | classmethod):
            yield from self.parts(name, getattr(value, "fget", None) or value.__func__)  # type: ignore[union-attr]
        elif isinstance(value, type) and not _is_library(value.__module__):
            own = {k: v for k, v in vars(value).items() if callable(v) or not k.startswith("__")}
            yield from self.parts(name, {**own, "bases": value.__bases__})
        elif isinstance(value, type | ModuleType):
            yield name, digest(value.__name__)
        else:
            yield from self._object(name, value)

    def _mapping(self, name: str, table: dict[Any, Any]) -> Iterator[tuple[str, str]]:
        is_small = len(table) <= _MOST_KEYS
        yield name, self.whole(table if is_small else table.items())
        for key, value in table.items() if is_small else ():
            label = key if isinstance(key, str) else self.whole([key])[:8]
            yield from self.parts(f"{name}.{label}", value)

    def _function(self, name: str, function: FunctionType) -> Iterator[tuple[str, str]]:
        code = function.__code__
        reached = {}
        for key, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                reached[key] = cell.cell_contents
        if _is_library(function.__module__):
            yield name, digest((function.__module__, function.__qualname__))
        else:
            yield name, self.whole([code, function.__defaults__, function.__kwdefaults__])
            words = list(dict.fromkeys(_words(code)))
            reached |= {
                key: function.__globals__[key] for key in words if key in function.__globals__
            }
            for key, module in list(reached.items()):
                if isinstance(module, ModuleType) and not _is_library(module.__name__):
                    reached |= {f"{key}.{w}": vars(module)[w] for w in words if w in vars(module)}
        for key, value in reached.items():
            yield from self.parts(f"{key} (in {name})", value)

    def _object(self, name: str, value: Any) -> Iterator[tuple[str, str]]:
        """Digest any other object by what pickle would keep of it."""
        try:
            # SciPy's distributions all hold NumPy's global generator, which no two processes share.
            is_global = value is getattr(np.random.mtrand, "_rand", None)
            kept = "" if is_global else value.__reduce_ex__(4)
        except Exception:  # a lock or an open file, say
            kept = ""
        if isinstance(kept, str):
            yield name, self.whole([type(value), kept])
            kept = ("", (), getattr(value, "__wrapped__", None))
        else:
            yield (
                name,
                self.whole([type(value), *kept[:2], *(list(own or ()) for own in kept[3:5])]),
            )
        if len(kept) > 2:
            yield from self.parts(f"{name}'s state", kept[2])


def _words(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _words(constant)


def _is_library(module: str | None) -> bool:
    """Say whether a module is installed, in which case its code is taken to be fixed."""
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    is_ours = package == "relicore" or package in sys.stdlib_module_names
    return module != "__main__" and (is_ours or file.startswith(_LIBRARIES))
