from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.law import Function, Laws

class PythonLaws(Laws):
    def __init__(
        self,
        callback: Callable[[Function, int, NDArray[np.float64]], NDArray[np.float64]],
        members: int,
    ) -> None: ...
