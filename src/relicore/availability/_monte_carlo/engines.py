"""Chooses the kernels that simulate a system, and gives each thread its own."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from importlib import import_module
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._errors import LimitError, ModelError, listing, show
from relicore._kernels.simulation import lanes
from relicore._kernels.simulation.cost_tally import CostTally
from relicore._kernels.simulation.event_loop import EventLoop, TooManyEvents, TooManyFailures
from relicore._kernels.simulation.lockstep import Lockstep
from relicore._kernels.simulation.tally import Tally
from relicore._user_code import Relay
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.costs import Accounts
from relicore.availability._monte_carlo.lowering import lower
from relicore.availability._monte_carlo.operations import is_uncoupled, lower_operations, timetable
from relicore.availability._monte_carlo.result import Experiment, SimulationResult
from relicore.availability._monte_carlo.sums import Moments, Sums

# One history may have so many failures, and so many inspections, steps of maintenance and shocks.
# Either takes seconds, and more usually means a mistake in units.
MAX_FAILURES = 10_000_000
MAX_OTHER_EVENTS = 100_000_000
MAX_HELD_OUTAGES = 4_000_000  # A thread's lanes hold so many, at 24 bytes each, or use the loop.
MAX_ROWS_AHEAD = 131_072  # A thread's event loop holds so many rows of draws, at 576 bytes each.
# Each component draws ahead up to the first of these. With room for fewer than the second it does
# not, since the lanes' own state takes as much room as a few rows.
_MOST_ROWS_EACH, _LEAST_ROWS_EACH = 1024, 8

Kernel = TypeVar("Kernel")


class Limits(NamedTuple):
    """The limits under which the event loop runs one history."""

    failures: int
    other_events: int
    rows_ahead: int  # for each component


def instruction_set() -> str:
    """Return this processor's best vector instructions, or those that RELICORE_VECTOR names."""
    usable = lanes.instruction_sets()
    wanted = os.environ.get("RELICORE_VECTOR") or usable[0]
    if wanted not in usable:
        raise ModelError(
            f"RELICORE_VECTOR cannot be {show(wanted)}; on this processor the choices are "
            f"{listing(usable)}"
        )
    return wanted


def lane_kernel(instructions: str) -> lanes.LaneKernel:
    """Return the build of the lanes for one instruction set."""
    # Even loading a module would crash a processor that lacks its instructions.
    build = import_module(f"relicore._kernels.simulation.lanes_{instructions}")
    kernel: lanes.LaneKernel = build.Kernel()
    return kernel


class Simulator(ABC, Generic[Kernel]):
    """Runs histories of one model, with a tally and a kernel for each thread."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.times = experiment, np.unique(experiment.times)
        self.horizon = float(self.times[-1])
        self.workers: dict[int, tuple[Tally, Kernel]] = {}

    def run(
        self, histories: range, threads: int | None, progress: Callable[[int], object] | None
    ) -> None:
        """Add these histories to the tallies."""
        grain = lanes.BLOCK_HISTORIES
        _parallel.run(self._run_chunk, histories, grain=grain, threads=threads, progress=progress)

    def run_traced(self, thread: int, start: int, stop: int) -> NDArray[np.uint64]:
        """Run one chunk, and return each history's own failures, downtime and cost."""
        tally, kernel = self._worker(thread)
        return tally.traced(partial(self.run_kernel, kernel), start, stop)

    def result(self, histories: range, tolerance: float | None = None) -> SimulationResult:
        """Return the result of all the histories that have been run, which are `histories`."""
        return SimulationResult(
            _experiment=self.experiment,
            _sums=reduce(Sums.plus, (self.sums_of(*worker) for worker in self.workers.values())),
            _ranges=(histories,),
            _engines=frozenset(self.engines_used()),
            tolerance=tolerance,
            _heeds_thinness=True,
            _has_exact_causes=True,
        )

    @abstractmethod
    def sums_of(self, tally: Tally, kernel: Kernel) -> Sums:
        """Return what one thread has gathered."""

    @abstractmethod
    def engines_used(self) -> set[str]:
        """Return the names of the engines that have run."""

    @abstractmethod
    def new_worker(self) -> tuple[Tally, Kernel]:
        """Return an empty tally for one thread, and a kernel that adds to it."""

    @abstractmethod
    def run_kernel(self, kernel: Kernel, start: int, stop: int) -> None:
        """Run these histories, and raise LimitError if one has too many events."""

    def _worker(self, thread: int) -> tuple[Tally, Kernel]:
        if thread not in self.workers:
            self.workers[thread] = self.new_worker()
        return self.workers[thread]

    def _run_chunk(self, thread: int, start: int, stop: int) -> None:
        self.run_kernel(self._worker(thread)[1], start, stop)


class Kernels(NamedTuple):
    """What one thread needs to simulate a repairable system."""

    runner: EventLoop | Lockstep
    cost_tally: CostTally | None


class SystemSimulator(Simulator[Kernels]):
    """Runs histories of a repairable system: in vector lanes if it can, or by the event loop."""

    def __init__(self, system: RepairableSystem, experiment: Experiment) -> None:
        super().__init__(experiment)
        _check_workload(system, self.horizon)
        self.system, self.instructions = system, instruction_set()
        self.lowered = lower(system, self.horizon, experiment.seed)
        self.operations = lower_operations(system, experiment.seed)
        self.uncoupled = is_uncoupled(system)
        self.accounts = Accounts(system, self.horizon) if any(system._all_options()) else None

    def engines_used(self) -> set[str]:
        if not self.uncoupled:
            return {"event-loop"}
        runners = (kernels.runner for _, kernels in self.workers.values())
        fell_back = any(isinstance(r, Lockstep) and r.used_event_loop for r in runners)
        return {self.instructions, "event-loop"} if fell_back else {self.instructions}

    def new_worker(self) -> tuple[Tally, Kernels]:
        tally = Tally(self.times, len(self.system.components), self.experiment.divisions)
        cost_tally = self.accounts.cost_tally() if self.accounts else None
        if not self.uncoupled:
            rows_ahead = min(MAX_ROWS_AHEAD // len(self.system.components), _MOST_ROWS_EACH)
            if rows_ahead < _LEAST_ROWS_EACH:
                rows_ahead = 0
            loop = self._event_loop(tally, cost_tally, rows_ahead)
            return tally, Kernels(loop, cost_tally)
        loop, (_, order, slots) = self._event_loop(tally, cost_tally, 0), self.lowered
        return tally, Kernels(Lockstep(loop, order, slots, MAX_HELD_OUTAGES), cost_tally)

    def run_kernel(self, kernel: Kernels, start: int, stop: int) -> None:
        with self._limits_explained():
            kernel.runner.run(start, stop)

    def sums_of(self, tally: Tally, kernel: Kernels) -> Sums:
        accounts = kernel.cost_tally.account_sums() if kernel.cost_tally else []
        return Sums.of(tally)._replace(accounts=tuple(map(Moments._make, accounts)))

    def log_of(self, history: int, most: int) -> list[tuple[float, int, int, float]]:
        """Run one history, and return the time, kind, subject and age of each of its events."""
        tally = Tally(self.times, len(self.system.components))
        cost_tally = self.accounts.cost_tally() if self.accounts else None
        with Relay(), self._limits_explained():
            return self._event_loop(tally, cost_tally, 0).log_of(history, most)

    def _event_loop(self, tally: Tally, cost_tally: CostTally | None, rows_ahead: int) -> EventLoop:
        return EventLoop(
            self.lowered.plant,
            self.operations,
            lane_kernel(self.instructions),
            tally,
            cost_tally,
            Limits(MAX_FAILURES, MAX_OTHER_EVENTS, rows_ahead),
            _parallel.checkpoint,
        )

    @contextmanager
    def _limits_explained(self) -> Iterator[None]:
        """Turn the event loop's bare exceptions into errors that name a likely cause."""
        try:
            yield
        except TooManyFailures as error:
            number, time = error.args
            raise LimitError(
                f"one history passed the limit of {MAX_FAILURES:,} failures by time {time:g}, "
                f"mostly of {show(self.system.structure.components[number])}; check that its "
                "repairs take time, that its q is not above 1, and that its life and the horizon "
                "are in the same unit"
            ) from None
        except TooManyEvents as error:
            raise _too_busy(f"by time {error.args[0]:g}") from None


def _check_workload(system: RepairableSystem, horizon: float) -> None:
    """Refuse at once a model that the event loop would refuse only after seconds."""
    rates = {f"common cause {show(n)}": rate for n, rate in system._shock_rates()[0].items()}
    for name, component in system.components.items():
        if component.inspection is not None and component.inspection.schedule is None:
            rates[f"inspection of {show(name)}"] = 1 / timetable(component.inspection)[1]
        if (plan := component.maintenance) is not None:
            rates[f"maintenance of {show(name)}"] = 1 / (plan.age or plan.period or math.inf)
    if horizon * sum(rates.values()) > MAX_OTHER_EVENTS:
        raise _too_busy(f"mostly from the {max(rates, key=rates.__getitem__)}")


def _too_busy(detail: str) -> LimitError:
    return LimitError(
        f"one history is past the limit of {MAX_OTHER_EVENTS:,} inspections, maintenance steps and "
        f"shocks, {detail}; check that their periods and rates are in the unit of the horizon"
    )
