from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class SystemHazard:
    def __init__(
        self,
        nodes: NDArray[np.int32],
        ends: NDArray[np.int32],
        factors: NDArray[np.int32],
        owners: NDArray[np.int32],
        checkpoint: Callable[[], object],
    ) -> None: ...
    def hazard_at(self, failed: NDArray[np.float64], working: NDArray[np.float64]) -> float: ...
    def slopes_at(
        self, failed: NDArray[np.float64], working: NDArray[np.float64]
    ) -> tuple[float, NDArray[np.float64]]: ...
