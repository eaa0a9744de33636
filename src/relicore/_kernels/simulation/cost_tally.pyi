import numpy as np
from numpy.typing import NDArray

from relicore._kernels.simulation.tally import Tally

class Ledger:
    def __init__(
        self,
        tally: Tally,
        prices: NDArray[np.float64],
        outage_price: float,
        per_tick: NDArray[np.float64],
    ) -> None: ...
    def account_sums(self) -> list[tuple[int, int]]: ...
