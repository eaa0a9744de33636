from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Frontier:
    def __init__(
        self, moves: NDArray[np.uint64], slots: int, max_nodes: int, checkpoint: Callable[[], None]
    ) -> None: ...
    @property
    def size(self) -> int: ...
    def diagram(self) -> NDArray[np.int32]: ...
    def outcome_chances(
        self, working: NDArray[np.float64], failed: NDArray[np.float64], least: float
    ) -> tuple[float, float, float]: ...
