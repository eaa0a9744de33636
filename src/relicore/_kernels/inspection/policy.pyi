import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.batch import BatchSolver
from relicore._kernels.lifetimes.survival_table import SurvivalTable

class InspectionSolver(BatchSolver):
    @property
    def schedules(self) -> dict[int, NDArray[np.float64]]: ...
    def __init__(self, table: SurvivalTable, per_time: bool = False, listed: int = 0) -> None: ...

class GlobalSearch(InspectionSolver): ...
