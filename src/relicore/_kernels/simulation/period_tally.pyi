import numpy as np
from numpy.typing import NDArray

class PeriodTally:
    def __init__(
        self, edges: NDArray[np.float64], tick: float, other: PeriodTally | None
    ) -> None: ...
    def period_sums(self) -> list[list[tuple[int, int]]]: ...
