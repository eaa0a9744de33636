from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Unions:
    def __init__(
        self,
        chances: NDArray[np.float64],
        depth: int,
        limits: tuple[int, float],
        checkpoint: Callable[[], None],
    ) -> None: ...
    def add_up(self, sets: NDArray[np.uint64]) -> tuple[NDArray[np.float64], float]: ...
