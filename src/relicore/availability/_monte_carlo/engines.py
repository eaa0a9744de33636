"""Chooses the kernels that simulate a system, and gives each thread its own."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import Generic, TypeVar

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, listing, show
from relicore._kernels import lanes
from relicore._kernels.event_loop import EventLoop, TooManyFailures
from relicore._kernels.lockstep import Lockstep
from relicore._kernels.tally import Tally
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.lowering import lower
from relicore.availability._monte_carlo.sums import Sums

MAX_FAILURES = 10_000_000  # of all components in one history
MAX_HELD_OUTAGES = 4_000_000  # by one thread's lanes, at 24 bytes each; past it, the event loop

Kernel = TypeVar("Kernel")


def instruction_set() -> str:
    """The best that this processor has, unless RELICORE_VECTOR names one."""
    usable = lanes.instruction_sets()
    wanted = os.environ.get("RELICORE_VECTOR") or usable[0]
    if wanted not in usable:
        raise ModelError(
            f"RELICORE_VECTOR cannot be {show(wanted)}; on this processor the choices are "
            f"{listing(usable)}"
        )
    return wanted


def lane_kernel(instructions: str) -> lanes.LaneKernel:
    # Even loading a module would crash a processor that lacks its instructions.
    kernel: lanes.LaneKernel = import_module(f"relicore._kernels.lanes_{instructions}").Kernel()
    return kernel


class Simulator(ABC, Generic[Kernel]):
    """Runs histories of one model. `times` rise, and the last is the horizon."""

    def __init__(self, times: Array) -> None:
        self.times = times
        self.workers: dict[int, tuple[Tally, Kernel]] = {}

    def run(
        self, histories: range, threads: int | None, progress: Callable[[int], object] | None
    ) -> None:
        grain = lanes.BLOCK_HISTORIES
        _parallel.run(self._run_chunk, histories, grain=grain, threads=threads, progress=progress)

    def sums(self) -> Sums:
        """Of all the histories run so far."""
        return reduce(Sums.plus, (self.sums_of(*worker) for worker in self.workers.values()))

    def sums_of(self, tally: Tally, kernel: Kernel) -> Sums:
        return Sums.of(tally)

    @abstractmethod
    def engines_used(self) -> set[str]: ...

    @abstractmethod
    def new_worker(self) -> tuple[Tally, Kernel]: ...

    @abstractmethod
    def run_kernel(self, kernel: Kernel, start: int, stop: int) -> None: ...

    def _run_chunk(self, thread: int, start: int, stop: int) -> None:
        if thread not in self.workers:
            self.workers[thread] = self.new_worker()
        self.run_kernel(self.workers[thread][1], start, stop)


class SystemSimulator(Simulator[EventLoop | Lockstep]):
    def __init__(self, system: RepairableSystem, times: Array, seed: int) -> None:
        super().__init__(times)
        self.system, self.instructions = system, instruction_set()
        self.lowered = lower(system, float(times[-1]), seed)

    def engines_used(self) -> set[str]:
        if self.system.suspend_when_down:
            return {"event-loop"}
        kernels = (kernel for _, kernel in self.workers.values() if isinstance(kernel, Lockstep))
        fell_back = any(kernel.used_event_loop for kernel in kernels)
        return {self.instructions, "event-loop"} if fell_back else {self.instructions}

    def new_worker(self) -> tuple[Tally, EventLoop | Lockstep]:
        plant, reader_offsets, readers, order, slots = self.lowered
        tally = Tally(self.times, len(self.system.components))
        loop = EventLoop(plant, tally, reader_offsets, readers, MAX_FAILURES, _parallel.checkpoint)
        if self.system.suspend_when_down:
            return tally, loop
        return tally, Lockstep(loop, lane_kernel(self.instructions), order, slots, MAX_HELD_OUTAGES)

    def run_kernel(self, kernel: EventLoop | Lockstep, start: int, stop: int) -> None:
        try:
            kernel.run(start, stop)
        except TooManyFailures as error:
            number, time = error.args
            raise LimitError(
                f"one history passed the limit of {MAX_FAILURES:,} failures by time {time:g}, "
                f"mostly of {show(self.system.structure.components[number])}; check that its "
                "repairs take time, that its q is not above 1, and that its life and the horizon "
                "are in the same unit"
            ) from None
