from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.survival_table import SurvivalTable, Unsolved

class BadMean(Unsolved): ...

class BatchSolver:
    inputs: ClassVar[tuple[str, ...]]
    outputs: ClassVar[tuple[str, ...]]
    @property
    def failures(self) -> dict[int, str]: ...
    def __init__(self, table: SurvivalTable) -> None: ...
    def solve(
        self,
        members: NDArray[np.intp],
        given: NDArray[np.float64],
        out: NDArray[np.float64],
        start: int,
        stop: int,
    ) -> None: ...

class Integrals(BatchSolver): ...
