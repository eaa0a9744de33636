import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.survival_table import SurvivalTable

class FailureCounts:
    def __init__(self, table: SurvivalTable) -> None: ...
    def at_least(
        self, member: int, times: NDArray[np.float64], most: int
    ) -> tuple[list[NDArray[np.float64]], float]: ...
