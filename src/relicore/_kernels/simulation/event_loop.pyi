from collections.abc import Callable
from enum import IntEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.simulation.cost_tally import Ledger
from relicore._kernels.simulation.lanes import LaneKernel
from relicore._kernels.simulation.operations import Operations
from relicore._kernels.simulation.plant import Plant
from relicore._kernels.simulation.tally import Tally

class Event(IntEnum):
    SHOCK = ...
    DELIVERY = ...
    SYSTEM_FAILURE = ...
    PLANNED_STOP = ...
    SYSTEM_UP = ...

class TooManyFailures(Exception): ...
class TooManyEvents(Exception): ...
class LogFull(Exception): ...

class _Limits(Protocol):
    @property
    def failures(self) -> int: ...
    @property
    def other_events(self) -> int: ...
    @property
    def rows_ahead(self) -> int: ...

class EventLoop:
    def __init__(
        self,
        plant: Plant,
        operations: Operations,
        reader_offsets: NDArray[np.int32],
        readers: NDArray[np.int32],
        kernel: LaneKernel,
        tally: Tally,
        ledger: Ledger | None,
        limits: _Limits,
        checkpoint: Callable[[], None],
    ) -> None: ...
    def run(self, start: int, stop: int) -> None: ...
    def log_of(self, history: int, most: int) -> list[tuple[float, int, int, float]]: ...
