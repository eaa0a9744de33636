"""The two exceptions that callers are expected to handle, and help with wording them."""

import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from relicore._user_code import came_from_user


class ModelError(ValueError):
    """The input is wrong. The message names the field, its value and what is allowed."""

    __module__ = "relicore"


class LimitError(RuntimeError):
    """The input is valid, but the work it asks for is past a documented limit."""

    __module__ = "relicore"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file's name or a key before the message of any error in the input."""
    try:
        yield
    except (ModelError, LimitError) as error:
        if came_from_user(error):
            raise
        raise type(error)(f"{place}: {error}" if place else str(error)) from None


def extra_module(module: str, extra: str, purpose: str, oldest: int = 0) -> Any:
    """Import an optional dependency, or say how to install it. `oldest` is a major version."""
    package = module.partition(".")[0]
    with suppress(ImportError):
        if not oldest or int(import_module(package).__version__.partition(".")[0]) >= oldest:
            return import_module(module)
    raise ModelError(
        f"{purpose} needs {package}{f' {oldest} or later' if oldest else ''}; install relicore "
        f'with its extra, as in pip install ".[{extra}]"'
    )


_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60


def show(value: object) -> str:
    """Return a value as it appears in a message: never more than a line, however large it is."""
    try:
        return _brief.repr(value)
    except ValueError:  # Python will not print an integer of thousands of digits
        return "a number too long to show"


def listing(names: Iterable[object], most: int = 10) -> str:
    names = list(names)
    shown = ", ".join(map(show, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def are_opposites(first: str, second: str) -> bool:
    """Say whether two words look alike but are opposites, such as min and max."""
    if first.startswith("un") != second.startswith("un"):
        return first.removeprefix("un")[:4] == second.removeprefix("un")[:4]
    return {first[:3], second[:3]} == {"min", "max"}


def suggestion(unknown: object, known: Iterable[object]) -> str:
    """Return advice on a mistyped word: the nearest known word, or else the choices."""
    import difflib

    words = {word.casefold(): word for word in known if isinstance(word, str)}
    typed = str(unknown).casefold()
    alike = difflib.get_close_matches(typed, words, n=1)
    nearest = [word for word in alike if not are_opposites(typed, word)]
    if nearest:
        return f"did you mean {show(words[nearest[0]])}?"
    return f"the choices are {listing(words.values())}" if words else "there are none to choose"
