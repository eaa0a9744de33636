import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.diagram import Diagram

class Importance:
    def __init__(self, diagram: Diagram) -> None: ...
    def measure(
        self,
        working: NDArray[np.float64],
        failed: NDArray[np.float64],
        gaps: NDArray[np.float64] | None,
        out: NDArray[np.float64],
    ) -> bool: ...
