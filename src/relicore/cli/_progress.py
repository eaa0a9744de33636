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


@contextmanager
def progress_bar(stream: TextIO | None) -> Iterator[Progress | None]:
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
    if spent < 1 or done == first:  # too soon to tell
        return line
    left = min(spent * (planned - done) / (done - first), 1e12)
    return f"{line}, {timedelta(seconds=round(left))} left"
