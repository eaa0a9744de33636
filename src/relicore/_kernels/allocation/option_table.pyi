import numpy as np
from numpy.typing import NDArray

class Menu:
    def __init__(
        self,
        options: NDArray[np.float64],
        failed: NDArray[np.float64],
        working: NDArray[np.float64],
        is_curve: NDArray[np.uint8],
        bends: NDArray[np.float64],
    ) -> None: ...
