import numpy as np
from numpy.typing import NDArray

from relicore._kernels.simulation.lanes import LaneKernel

class Kernel(LaneKernel):
    @staticmethod
    def uniforms(key: bytes, first_history: int, out: NDArray[np.float64]) -> None: ...
    @staticmethod
    def log2_and_exp2(
        x: NDArray[np.float64], log2: NDArray[np.float64], exp2: NDArray[np.float64]
    ) -> None: ...
