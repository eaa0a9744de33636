from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.structures.diagram import Diagram

class SystemLaws(Laws):
    def __init__(
        self, diagram: Diagram, lives: Sequence[Laws], members: NDArray[np.float64]
    ) -> None: ...
