import numpy as np
from numpy.typing import NDArray

class Diagram:
    @property
    def size(self) -> int: ...
    def probability_at(self, up: bool, given: list[float]) -> float: ...
    def probability(
        self,
        up: bool,
        constants: NDArray[np.float64],
        rows: NDArray[np.intp],
        varying: NDArray[np.float64],
        start: int,
        stop: int,
        out: NDArray[np.float64],
    ) -> None: ...
    def gradient(
        self, failed: NDArray[np.float64], start: int, stop: int, out: NDArray[np.float64]
    ) -> None: ...
