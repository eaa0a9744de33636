"""Users' names, in a form that Matplotlib draws as plain text."""

import math
from bisect import bisect
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from itertools import accumulate
from typing import Any

import numpy as np

from relicore._checks import Shape
from relicore._errors import LimitError, ModelError, extra_module, show
from relicore._text import printable
from relicore.lifetimes import Lifetime
from relicore.lifetimes._batches import index_text

MAX_LINES = 10  # from one call; Matplotlib has as many colours
LONGEST = 40  # characters
LONGEST_TICK = 28

# Set while drawing for a browser, which has fonts of its own for any character.
ANY_GLYPH = ContextVar("any_glyph", default=False)


def check_label(label: object) -> None:
    if label is not None and not isinstance(label, str):
        raise ModelError(f"label must be text, not {show(label)}")


def drawable(name: str, longest: int = LONGEST) -> str:
    """Make a name safe to draw, and no longer than `longest`.

    A long name keeps both ends, since names of a kind tend to differ at one of them.
    """
    ends = name if len(name) <= 2 * longest else name[:longest] + name[-longest:]
    pieces = list(map(printable, ends))
    if not ends.isascii() and not ANY_GLYPH.get():
        fonts = _fonts()
        pieces = [own if _has_glyph(fonts, own[0]) else _spelled(own) for own in pieces]
    if sum(map(len, pieces)) > longest:
        room = longest // 2 - 1
        pieces = [*_fitting(pieces, room), "...", *_fitting(pieces[::-1], room)[::-1]]
    return "".join(pieces).replace("$", r"\$")


def _fitting(pieces: list[str], room: int) -> list[str]:
    return pieces[: bisect(list(accumulate(map(len, pieces))), room)]


def distinct(text: str, taken: Iterable[str]) -> str:
    """Number a text if it is taken, so that shortening cannot make two names look like one."""
    others, found, copies = set(taken), text, 1
    while found in others:
        copies += 1
        found = f"{text} ({copies})"
    return found


def entry(label: str | None, *details: str) -> str:
    """Make an entry for a legend, which would hide one that begins with an underscore."""
    text = ", ".join(part for part in (drawable(label or ""), *details) if part)
    return f" {text}" if text.startswith("_") else text


def member_names(shape: Shape, given: Mapping[str, Any]) -> list[str]:
    """Name each member of a batch by the numbers that set it apart, or else by its index."""
    count = math.prod(shape)
    if not count:
        raise ModelError(f"there is nothing to draw in a batch of shape {shape}")
    if count > MAX_LINES:
        raise LimitError(
            f"a batch of shape {shape} is {count:,} lines, past the limit of {MAX_LINES} in one "
            "plot; draw a few at a time, or a sweep"
        )
    varied = {k: np.broadcast_to(v, shape).ravel() for k, v in given.items() if np.size(v) > 1}
    names = [", ".join(f"{k} = {v[i]:.6g}" for k, v in varied.items()) for i in range(count)]
    return names if len(set(names)) == count else [index_text(i, shape) for i in range(count)]


def parameters_of(life: Lifetime) -> dict[str, Any]:
    """Give the parameters that make a life a batch. A list of values or weights is not one."""
    return {
        name: value
        for name, value in life._arguments().items()
        if life._batch
        and isinstance(value, np.ndarray)
        and name not in ("values", "probabilities", "weights", "corners")
    }


def _fonts() -> list[Any]:
    """Load the fonts that Matplotlib would try for a character."""
    manager, paths = extra_module("matplotlib.font_manager", "plot", "a plot"), []
    for family in manager.FontProperties().get_family():
        with suppress(ValueError):  # it is not installed
            wanted = manager.FontProperties(family=[family])
            paths.append(manager.findfont(wanted, fallback_to_default=False))
    return [manager.get_font(path) for path in paths or [manager.findfont("DejaVu Sans")]]


def _has_glyph(fonts: list[Any], character: str) -> bool:
    return any(font.get_char_index(ord(character)) for font in fonts)


def _spelled(character: str) -> str:
    return character.encode("ascii", "backslashreplace").decode()
