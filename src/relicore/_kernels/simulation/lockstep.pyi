import numpy as np
from numpy.typing import NDArray

from relicore._kernels.simulation.event_loop import EventLoop

class Lockstep:
    def __init__(
        self,
        event_loop: EventLoop,
        order: NDArray[np.int32],
        slot_of: NDArray[np.int32],
        max_held: int,
    ) -> None: ...
    @property
    def used_event_loop(self) -> bool: ...
    def run(self, first: int, stop: int) -> None: ...
