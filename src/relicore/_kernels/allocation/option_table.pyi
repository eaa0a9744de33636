import numpy as np
from numpy.typing import NDArray

class OptionTable:
    def __init__(
        self,
        options: NDArray[np.float64],
        failed: NDArray[np.float64],
        working: NDArray[np.float64],
        is_curve: NDArray[np.uint8],
        curvatures: NDArray[np.float64],
    ) -> None: ...
