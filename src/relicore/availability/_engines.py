"""Chooses the kernels that simulate a system, and gives each thread its own."""

import os
from collections.abc import Callable
from importlib import import_module

from relicore import _parallel
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, listing, show
from relicore._kernels import lanes
from relicore._kernels.event_loop import EventLoop, TooManyFailures
from relicore._kernels.lockstep import Lockstep
from relicore._kernels.tally import Tally
from relicore.availability._lowering import lower
from relicore.availability._model import RepairableSystem
from relicore.availability._sums import Sums

MAX_FAILURES = 10_000_000  # of all components in one history
MAX_HELD_OUTAGES = 4_000_000  # by one thread's lanes, at 24 bytes each; past it, the event loop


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


class Simulator:
    """Runs histories of one system. `times` rise, and the last is the horizon."""

    def __init__(self, system: RepairableSystem, times: Array, seed: int) -> None:
        self.system, self.times = system, times
        self.instructions = instruction_set()
        self.lowered = lower(system, float(times[-1]), seed)
        self.workers: dict[int, tuple[Tally, EventLoop | Lockstep]] = {}

    def run(
        self, histories: range, threads: int | None, progress: Callable[[int], object] | None
    ) -> None:
        try:
            _parallel.run(
                self._run_chunk,
                histories,
                grain=lanes.BLOCK_HISTORIES,
                threads=threads,
                progress=progress,
            )
        except TooManyFailures as error:
            number, time = error.args
            raise LimitError(
                f"one history passed the limit of {MAX_FAILURES:,} failures by time {time:g}, "
                f"mostly of {show(self.system.structure.components[number])}; check that its "
                "repairs take time, that its q is not above 1, and that its life and the horizon "
                "are in the same unit"
            ) from None

    def sums(self) -> Sums:
        """Of all the histories run so far."""
        first, *others = (Sums.of(tally) for tally, _ in self.workers.values())
        for other in others:
            first = first.plus(other)
        return first

    def engines_used(self) -> set[str]:
        if self.system.suspend_when_down:
            return {"event-loop"}
        kernels = (kernel for _, kernel in self.workers.values() if isinstance(kernel, Lockstep))
        fell_back = any(kernel.used_event_loop for kernel in kernels)
        return {self.instructions, "event-loop"} if fell_back else {self.instructions}

    def _run_chunk(self, thread: int, start: int, stop: int) -> None:
        if thread not in self.workers:
            self.workers[thread] = self._new_worker()
        self.workers[thread][1].run(start, stop)

    def _new_worker(self) -> tuple[Tally, EventLoop | Lockstep]:
        plant, reader_offsets, readers, order, slots = self.lowered
        tally = Tally(self.times, len(self.system.components))
        loop = EventLoop(plant, tally, reader_offsets, readers, MAX_FAILURES, _parallel.checkpoint)
        if self.system.suspend_when_down:
            return tally, loop
        return tally, Lockstep(loop, lane_kernel(self.instructions), order, slots, MAX_HELD_OUTAGES)
