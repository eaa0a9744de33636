import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.diagram import Diagram

def gradient(
    diagram: Diagram, failed: NDArray[np.float64], start: int, stop: int, out: NDArray[np.float64]
) -> None: ...
