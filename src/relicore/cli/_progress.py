"""A progress bar, drawn only on a terminal."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TextIO

from relicore._parallel import Progress

_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.1
_SECONDS_TO_ESTIMATE = 1  # before this the speed so far says little of the time left
_MOST_SECONDS = 1e12  # well within what a timedelta can hold


@contextmanager
def progress_bar(stream: TextIO | None) -> Iterator[Progress | None]:
    """Give a function that draws progress, or None if the stream is not a terminal."""
    if stream is None or not stream.isatty():
        yield None
        return
    began, next_draw, longest, first = time.monotonic(), 0.0, 0, -1

    def draw(done: int, planned: int) -> None:
        nonlocal next_draw, longest, first
        spent = time.monotonic() - began
        first = done if not 0 <= first <= done else first  # a resumed sweep starts part-way
        if spent >= next_draw:
            line = _line(done, planned, spent, first).ljust(longest)[
                : shutil.get_terminal_size().columns - 1
            ]
            next_draw, longest = spent + _SECONDS_BETWEEN_DRAWS, len(line)
            print(f"\r{line}", end="", file=stream, flush=True)

    try:
        yield draw
    finally:
        print(f"\r{' ' * longest}\r", end="", file=stream, flush=True)


def _line(done: int, planned: int, spent: float, first: int = 0) -> str:
    line = f"[{'#' * (_WIDTH * done // planned):<{_WIDTH}}] {done / planned:4.0%} of {planned:,}"
    if spent < _SECONDS_TO_ESTIMATE or done == first:  # too soon to tell
        return line
    left = min(spent * (planned - done) / (done - first), _MOST_SECONDS)
    return f"{line}, {timedelta(seconds=round(left))} left"
