"""Dotted names, such as components.pump_*.life.scale or times[-1], for places in nested data."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from relicore._errors import ModelError, show, suggestion

Path: TypeAlias = tuple[str | int, ...]

_INDEX = re.compile(r"\[(-?\d{1,9})\]")
_MOST_WILDCARDS = 3  # in one key


def find(tree: Any, name: str) -> list[Path]:
    """Return every place that a dotted name stands for. There must be at least one."""
    dead_ends: list[tuple[Path, str, Any]] = []
    found = list(dict.fromkeys(_places(tree, f".{name}", (), dead_ends)))
    if not found:
        # The search that got furthest shows best what was meant.
        path, rest, holder = max(dead_ends, key=lambda end: len(end[0]))
        word = re.split(r"(?<=.)[.\[]", rest, maxsplit=1)[0].removeprefix(".")
        advice = f"; {suggestion(word, holder)}" if isinstance(holder, Mapping) else ""
        raise ModelError(f"{dotted(path) or 'it'} has no {show(word)}{advice}")
    return found


def _places(tree: Any, rest: str, path: Path, dead_ends: list[Any]) -> Iterator[Path]:
    """Yield the places that match the `rest` of a name, and list each step tried in `dead_ends`."""
    if not rest:
        yield path
        return
    dead_ends.append((path, rest, tree))
    index = _INDEX.match(rest)
    if isinstance(tree, Mapping):
        if index and index[0] in tree:  # as a result's list of tables has become
            yield from _places(tree[index[0]], rest[index.end() :], (*path, index[0]), dead_ends)
        # A key may hold dots, so every dot or bracket is tried as the end of this one.
        for end in re.finditer(r"(?<=..)(?=[.\[]|$)", rest) if rest[0] == "." else ():
            for key in _keys_like(tree, rest[1 : end.start()]):
                yield from _places(tree[key], rest[end.start() :], (*path, key), dead_ends)
    elif index and (isinstance(tree, list) or np.ndim(tree)):
        number = int(index[1])
        if -len(tree) <= number < len(tree):
            yield from _places(tree[number], rest[index.end() :], (*path, number), dead_ends)


def _keys_like(table: Mapping[Any, Any], word: str) -> list[Any]:
    """Return the keys that match a word, in which * stands for any text."""
    if word in table:
        return [word]
    # Each wildcard multiplies the work of a failed match, so only the first few count.
    pattern = re.compile(
        ".*".join(map(re.escape, re.split(r"\*+", word, maxsplit=_MOST_WILDCARDS))), re.DOTALL
    )
    return [key for key in table if pattern.fullmatch(str(key))]


def dotted(path: Path) -> str:
    steps = (f"[{step}]" if type(step) is int else f"{step}" for step in path)
    return "".join(step if step[:1] == "[" else f".{step}" for step in steps).removeprefix(".")


def value_at(tree: Any, path: Path) -> Any:
    for step in path:
        tree = tree[step]
    return tree


def with_value(tree: Any, path: Path, value: object) -> Any:
    """Return a copy with one value changed. It shares all that is not on the path."""
    if not path:
        return value
    changed = tree.copy()
    changed[path[0]] = with_value(tree[path[0]], path[1:], value)
    return changed
