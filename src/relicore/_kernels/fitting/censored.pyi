from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.fitting.newton import Likelihood

class CensoredLikelihood(Likelihood):
    def __init__(
        self,
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        entry: NDArray[np.float64] | None,
        counts: NDArray[np.float64] | None,
        threshold: float,
        checkpoint: Callable[[], object],
    ) -> None: ...
    def start(self, a: float, b: float) -> tuple[float, float]: ...

class WeibullLikelihood(CensoredLikelihood): ...
class ExponentialLikelihood(WeibullLikelihood): ...

def virtual_ages(
    gaps: NDArray[np.float64],
    is_first: NDArray[np.uint8],
    q: float,
    kijima: int,
    before: NDArray[np.float64],
    after: NDArray[np.float64],
) -> None: ...
