from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.plant import Plant
from relicore._kernels.tally import Tally

class TooManyFailures(Exception): ...

class EventLoop:
    def __init__(
        self,
        plant: Plant,
        tally: Tally,
        reader_offsets: NDArray[np.int32],
        readers: NDArray[np.int32],
        max_failures: int,
        checkpoint: Callable[[], None],
    ) -> None: ...
    def run(self, first: int, stop: int) -> None: ...
