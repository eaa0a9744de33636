from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.bdd import BddBuilder, _Circuit

class TruncatingBuilder(BddBuilder):
    def __init__(
        self,
        order: NDArray[np.int32],
        circuit: _Circuit,
        max_nodes: int,
        checkpoint: Callable[[], None],
        chances: tuple[NDArray[np.float64], NDArray[np.float64]],
        optimistic: bool,
        least: float,
    ) -> None: ...
