"""The one parallel runner: ordinary threads run chunks of a kernel that has released the GIL.

No thread outlives a call, so there is no pool for a fork to break. Chunks are sized by the
clock and handed out as threads fall free; a task's result must therefore not depend on where
its range is cut, nor on which thread runs which part.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from time import perf_counter
from typing import NamedTuple, TypeAlias

from relicore._checks import whole_number
from relicore._cpus import MAX_THREADS, default_threads
from relicore._errors import ModelError, show
from relicore._user_code import Relay, current_relay

# Does the items from start to stop. Its first argument is the number of the thread, from 0,
# by which it can find that thread's private scratch space.
Task: TypeAlias = Callable[[int, int, int], object]
# Is told how many items are done and how many are planned, and may raise to stop the work.
Progress: TypeAlias = Callable[[int, int], object]

CHUNK_SECONDS = 0.02  # short enough for Ctrl-C, long enough that the GIL is seldom wanted
SOLO_SECONDS = 0.001  # less work than this does not repay the start of a thread
_MOST_GROWTH = 4.0  # from one chunk to the next, since the items so far may have been easy ones
_CLOCK_TICK = 1e-9  # seconds; it stands in for a time that was too short to measure

_current = threading.local()


class Cancelled(BaseException):
    """Unwinds a thread after another has failed or been interrupted."""


class Share(NamedTuple):
    """What one of several workers may use, when they run side by side."""

    threads: int
    stop: threading.Event | None = None


@contextmanager
def confined(share: Share) -> Iterator[None]:
    """Hold this thread's calls to a share of the threads, unless they ask for a number."""
    outer, _current.share = getattr(_current, "share", None), share
    try:
        yield
    finally:
        _current.share = outer


def at_most(threads: int | None) -> AbstractContextManager[None]:
    """Limit the threads of a call whose many inner calls take no `threads` of their own."""
    if (most := check_threads(threads)) is None:
        return nullcontext()
    outer: Share | None = getattr(_current, "share", None)
    return confined(Share(most, None if outer is None else outer.stop))


def usable_threads() -> int:
    share: Share | None = getattr(_current, "share", None)
    return default_threads() if share is None else share.threads


def checkpoint() -> None:
    """Called by kernels during long work; raises if the work should stop.

    Merely running Python code lets the main thread act on Ctrl-C.
    """
    if (relay := current_relay()) is not None and relay.error is not None:
        raise Cancelled  # the relay raises the law's own exception in its place
    job: _Job | None = getattr(_current, "job", None)
    if job is not None and job.failure is not None:
        raise Cancelled
    share: Share | None = getattr(_current, "share", None)
    if share is not None and share.stop is not None and share.stop.is_set():
        raise Cancelled


def check_threads(threads: int | None) -> int | None:
    return None if threads is None else whole_number("threads", threads, 1, MAX_THREADS)


def check_progress(progress: Progress | None) -> Progress | None:
    if progress is not None and not callable(progress):
        raise ModelError(f"progress must be a function of (done, planned), not {show(progress)}")
    return progress


def run(
    task: Task,
    items: range,
    *,
    grain: int = 1,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> None:
    """Run `task` over all the items, cutting them only at multiples of `grain`.

    `progress` gets the number of items done, always in the calling thread. The first exception
    from any thread stops the others and is raised here.
    """
    job = _Job(task, items, grain)
    outer, _current.job = getattr(_current, "job", None), job
    try:
        job.lead(threads, progress)
    except BaseException as error:
        job.fail(error)
    finally:
        _current.job = outer
        job.join()
    if job.failure is not None:
        raise job.failure
    if progress is not None:
        progress(job.done)


class _Job:
    """The shared state of one call of `run`, from which each thread claims its next chunk."""

    def __init__(self, task: Task, items: range, grain: int) -> None:
        self.task, self.grain = task, grain
        self.next, self.stop = items.start, items.stop
        self.done = 0
        self.chunk = grain
        self.helpers: list[threading.Thread] = []
        self.failure: BaseException | None = None
        self.lock = threading.Lock()

    def lead(self, threads: int | None, progress: Callable[[int], object] | None) -> None:
        """Work in the calling thread, and call for help once the job has proved long."""
        began = perf_counter()
        alone = True
        while self.run_chunk(0):
            checkpoint()
            if progress is not None:
                progress(self.done)
            spent = perf_counter() - began
            # Both the time spent and the time that seems to be left must be worth a thread.
            if alone and min(spent, spent * (self.stop - self.next) / self.done) > SOLO_SECONDS:
                alone = False
                self.start_helpers(threads or usable_threads())

    def start_helpers(self, threads: int) -> None:
        chunks_left = -((self.next - self.stop) // self.grain)
        for number in range(1, min(threads, chunks_left)):
            helper = threading.Thread(target=self.assist, args=(number,), name="relicore")
            try:
                helper.start()
            except RuntimeError:  # the process may have no more threads; fewer give the same bits
                return
            self.helpers.append(helper)

    def assist(self, number: int) -> None:
        _current.job = self
        try:
            while self.run_chunk(number):
                pass
        except BaseException as error:
            self.fail(error)

    def run_chunk(self, number: int) -> bool:
        """Do one chunk, and size the next by its speed. Return False if none was left."""
        start, stop = self.claim()
        if start == stop:
            return False
        began = perf_counter()
        with Relay():
            self.task(number, start, stop)
        seconds = perf_counter() - began
        with self.lock:
            self.done += stop - start
            growth = min(_MOST_GROWTH, CHUNK_SECONDS / max(seconds, _CLOCK_TICK))
            self.chunk = int((stop - start) * growth)
        return True

    def claim(self) -> tuple[int, int]:
        with self.lock:
            start = self.next
            if self.failure is None:
                # Chunks shrink toward the end, so that all threads finish together.
                size = min(self.chunk, (self.stop - start) // (2 * len(self.helpers) or 1))
                grains = max(1, -(-size // self.grain))
                self.next = min(self.stop, (start // self.grain + grains) * self.grain)
            return start, self.next

    def fail(self, error: BaseException) -> None:
        with self.lock:
            if self.failure is None:
                self.failure = error

    def join(self) -> None:
        for helper in self.helpers:
            try:
                helper.join()
            except BaseException as error:  # Ctrl-C while waiting
                self.fail(error)
                helper.join()
