import numpy as np
from numpy.typing import NDArray

from relicore._kernels.problems import Problems
from relicore._kernels.survival import SurvivalTable

class Inspection(Problems):
    @property
    def schedules(self) -> dict[int, NDArray[np.float64]]: ...
    def __init__(self, table: SurvivalTable, per_time: bool = False, listed: int = 0) -> None: ...

class Scan(Inspection): ...
