from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Unions:
    def __init__(
        self,
        chances: NDArray[np.float64],
        depth: int,
        max_terms: int,
        max_steps: float,
        checkpoint: Callable[[], None],
    ) -> None: ...
    def add_up(self, sets: NDArray[np.uint64]) -> tuple[NDArray[np.float64], float]: ...
