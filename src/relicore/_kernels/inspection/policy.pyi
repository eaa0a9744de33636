import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.batch import Problems
from relicore._kernels.lifetimes.survival_table import SurvivalTable

class Inspection(Problems):
    @property
    def schedules(self) -> dict[int, NDArray[np.float64]]: ...
    def __init__(self, table: SurvivalTable, per_time: bool = False, listed: int = 0) -> None: ...

class Scan(Inspection): ...
