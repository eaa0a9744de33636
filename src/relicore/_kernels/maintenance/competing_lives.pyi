from collections.abc import Callable

from relicore._kernels.lifetimes.batch import BatchSolver
from relicore._kernels.lifetimes.survival_table import SurvivalTable

class RandomAge(BatchSolver):
    def __init__(
        self, table: SurvivalTable, planned_table: Callable[[], SurvivalTable]
    ) -> None: ...
