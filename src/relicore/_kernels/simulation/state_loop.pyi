from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.simulation.plant import Plant
from relicore._kernels.simulation.tally import Tally

class Cause(IntEnum):
    RATE = ...
    FAILURE = ...
    REPAIR = ...
    CALENDAR = ...

class TooManyTransitions(Exception): ...

class StateLoop:
    def __init__(
        self,
        plant: Plant,
        tally: Tally,
        graph: object,
        max_transitions: int,
        checkpoint: Callable[[], None],
    ) -> None: ...
    def occupancy(self) -> NDArray[np.int64]: ...
    def run(self, first: int, stop: int) -> None: ...
