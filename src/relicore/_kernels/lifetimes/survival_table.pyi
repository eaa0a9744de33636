from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.law import Laws

class Unsolved(ArithmeticError): ...

class SurvivalTable:
    def __init__(
        self, laws: Laws, corners: NDArray[np.float64], checkpoint: Callable[[], object]
    ) -> None: ...
