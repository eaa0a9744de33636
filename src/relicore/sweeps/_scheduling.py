"""Cuts work into chunks and hands them to an executor, which decides where and when they run."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from time import perf_counter, process_time, thread_time
from typing import Any, NamedTuple, Protocol, TypeAlias

from relicore import _parallel
from relicore._errors import LimitError, ModelError, show
from relicore._parallel import Progress, Share
from relicore.sweeps._blas import limit_blas

# An order does what it can of a chunk in about so many seconds, and says how many items that was.
Order: TypeAlias = Callable[[float], tuple[int, Any]]

# A chunk aims at a twentieth of the time so far, within these bounds. So an interruption loses
# little, and a long run does not write a file every second.
SHORTEST_SECONDS, LONGEST_SECONDS = 0.5, 120.0
_TAIL_SECONDS = 0.02  # to which chunks shrink at the end, so that the workers finish together
_GROWTH = 16  # the most by which one chunk outgrows the last, in case its speed was misleading
_TICK_SECONDS = 1e-6  # the least time that a chunk is taken to need, so that its speed is finite
# A call that is quicker than this is mostly Python's work, which threads only slow down.
_LIGHT_SECONDS = 0.0005
_UNKNOWN_WORKERS = 32  # assumed of an executor that does not say; too many does little harm
_POLL_SECONDS = 0.1  # the longest wait before progress is reported and Ctrl-C is noticed


class WorkerFailure(RuntimeError):
    """The executor could not do a chunk: a worker died, say, or the work could not be pickled."""


class Done(NamedTuple):
    """A finished chunk, with the timing from which the next is sized."""

    items: int
    outcome: Any
    seconds: float
    is_light: bool  # its items were quick, and the process was busy rather than waiting


class Work(Protocol):
    """What the scheduler needs of a sweep, or of a simulation in chunks."""

    @property
    def one_by_one(self) -> bool:
        """Whether each item is a separate call of a Python function."""

    @property
    def most(self) -> int:
        """The most items that a chunk may have."""

    def order(self, span: range) -> Order:
        """Make the order for a chunk, which may be pickled and sent to a worker."""

    def accept(self, span: range, outcome: Any) -> None:
        """Take a finished chunk. Chunks come in any order, but always in the calling thread."""


class _Chunks:
    """Sizes each chunk from the speed of the last."""

    def __init__(self, spans: Iterable[range]) -> None:
        self.spans = deque(span for span in spans if span)
        self.left = sum(map(len, self.spans))
        self.began, self.size, self.speed = perf_counter(), 1, 0.0

    @property
    def seconds(self) -> float:
        return min(max((perf_counter() - self.began) / 20, SHORTEST_SECONDS), LONGEST_SECONDS)

    def take(self, most: int, workers: int) -> range:
        size = min(self.size, most)
        if workers > 1:
            size = min(size, max(self.left // (2 * workers), int(self.speed * _TAIL_SECONDS), 1))
        span = self.spans.popleft()
        self.left -= len(span)
        self.put_back(span[size:])
        return span[:size]

    def put_back(self, span: range) -> None:
        if span:
            self.spans.appendleft(span)
            self.left += len(span)

    def learn(self, items: int, seconds: float) -> None:
        self.speed = items / max(seconds, _TICK_SECONDS)
        self.size = max(1, min(int(self.speed * self.seconds), max(self.size, _GROWTH * items)))


def run(
    work: Work,
    spans: list[range],
    planned: int,
    executor: object,
    threads: int | None,
    progress: Progress | None,
) -> None:
    """Do the items in `spans`, which are those of the `planned` that are not done yet."""
    chunks = _Chunks(spans)
    done, running = planned - chunks.left, dict[Future[Any], range]()
    may_rest = work.one_by_one and executor is None and threads is None
    with ExitStack() as limits, _pool(executor, threads, chunks.left) as pool:
        try:
            while chunks.left or running:
                if progress is not None:
                    progress(done, planned)
                while chunks.left and len(running) < pool.room():
                    limit_blas(limits)
                    span = chunks.take(work.most, pool.workers())
                    running[pool.submit(work.order(span), 2 * chunks.seconds)] = span
                finished = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
                for future in sorted(finished, key=_has_failed):
                    span, own = running.pop(future), _result(future)
                    work.accept(span[: own.items], own.outcome)
                    chunks.put_back(span[own.items :])
                    chunks.learn(own.items, own.seconds)
                    pool.resting = may_rest and own.is_light
                    done += own.items
        finally:
            for future in running:
                future.cancel()
    if progress is not None and planned:
        progress(done, planned)


def _has_failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


def _result(future: Future[Done]) -> Done:
    with _blaming_the_executor():
        return future.result()


@contextmanager
def _blaming_the_executor() -> Iterator[None]:
    try:
        yield
    except (ModelError, LimitError, OSError, MemoryError, FloatingPointError):
        raise
    except Exception as error:
        raise WorkerFailure(f"the executor failed: {type(error).__name__}: {error}") from error


def _perform(order: Order, seconds: float, share: Share) -> Done:
    with _parallel.confined(share), ExitStack() as limits:
        limit_blas(limits)
        clocks = (perf_counter, thread_time, process_time)
        began = [clock() for clock in clocks]
        items, outcome = order(seconds)
        wall, own, busy = (clock() - start for clock, start in zip(clocks, began, strict=True))
        return Done(items, outcome, wall, own < items * _LIGHT_SECONDS and busy > wall / 2)


class _Pool:
    """The workers of an executor. With no executor, work is done at once in the calling thread."""

    def __init__(self, executor: Any, share: Share, count: Callable[[], int]) -> None:
        self.executor, self.share, self.count = executor, share, count
        self.counted, self.counted_at = 1, -math.inf
        self.resting = False  # while the calling thread does the work

    def workers(self) -> int:
        if perf_counter() > self.counted_at + 1:  # a cluster may grow
            self.counted, self.counted_at = max(self.count(), 1), perf_counter()
        return 1 if self.resting else self.counted

    def room(self) -> int:
        """Say how many chunks may be under way: one in hand and one waiting, for each worker."""
        return 1 if self.executor is None or self.resting else 2 * self.workers()

    def submit(self, order: Order, seconds: float) -> Future[Any]:
        future: Future[Any] = Future()
        if self.executor is None or self.resting:
            future.set_result(_perform(order, seconds, self.share))
        else:
            with _blaming_the_executor():
                future = self.executor.submit(_perform, order, seconds, self.share)
        return future


@contextmanager
def _pool(executor: Any, threads: int | None, items: int) -> Iterator[_Pool]:
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        yield _Pool(executor, Share(1), lambda: threads or _workers_of(executor))
        return
    threads = threads or _parallel.usable_threads()
    workers = max(min(threads, items), 1)
    if workers == 1:
        yield _Pool(None, Share(threads), lambda: 1)
        return
    stop = threading.Event()
    with ThreadPoolExecutor(workers, "relicore") as local:
        try:
            yield _Pool(local, Share(threads // workers, stop), lambda: workers)
        finally:
            stop.set()


def _workers_of(executor: Any) -> int:
    """Count an executor's workers. The interface does not say, but the usual ones know."""
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return sum(executor._client.nthreads().values())
    known = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    return known if isinstance(known, int) else _UNKNOWN_WORKERS


def check_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ModelError(
            f"executor must be one of concurrent.futures or a Dask client, not {show(executor)}"
        )
