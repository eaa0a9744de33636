"""Lets an exception that is raised in a user's function or law reach the caller as itself."""

import sys
import threading
from collections.abc import Callable
from opcode import opmap
from traceback import walk_tb
from types import FrameType
from typing import Any

_LIBRARIES = {"relicore", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}


class _Current(threading.local):
    relay: "Relay | None" = None


_current = _Current()


class Relay:
    """Goes around any call of a kernel that reads a law, and raises what the law raised.

    No exception can pass through a kernel, so the law leaves it here and gives NaN from then on.
    Leaving the block raises it, in place of whatever the kernel made of those NaNs, and before that
    can be kept in a cache. A relay belongs to one thread and one block, so none is ever stale.
    """

    __slots__ = ("error", "outer")

    def __enter__(self) -> None:
        self.error: BaseException | None = None
        self.outer, _current.relay = _current.relay, self

    def __exit__(self, *_: object) -> None:
        _current.relay = self.outer
        if self.error is not None:
            context = self.error.__context__
            try:
                raise self.error
            finally:  # Python would chain it to the kernel's complaint about the NaNs
                self.error.__context__, self.error = context, None


def current_relay() -> Relay | None:
    """Return this thread's innermost relay. There is none if an extension called the law from C."""
    return _current.relay


def came_from_user(error: BaseException) -> bool:
    """Whether an exception that has just been caught has passed through a user's code."""
    return any(_is_users(frame) for frame, _ in walk_tb(error.__traceback__))


def is_deliberate(error: BaseException) -> bool:
    """Whether a user's own `raise` made it, rather than an operation such as `math.exp(1e9)`."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or not _is_users(last.tb_frame):
        return False
    return last.tb_frame.f_code.co_code[last.tb_lasti] == opmap["RAISE_VARARGS"]


def on_array(function: Callable[[Any], Any], x: Any, one_by_one: Callable[[Any], Any]) -> Any:
    """Return `function(x)`, or `one_by_one(x)` if the function takes only single numbers.

    Such a function fails on an array every time. One that raises and then accepts the same array
    had another reason, so its exception is passed on.
    """
    try:
        return function(x)
    except (TypeError, ValueError) as error:
        if is_deliberate(error) and not refuses(function, x):
            raise
    return one_by_one(x)


def refuses(function: Callable[[Any], Any], x: Any) -> bool:
    """Whether a user's function raises an exception of its own on this argument."""
    try:
        function(x)
    except Exception as error:
        return is_deliberate(error)
    return False


def _is_users(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES
