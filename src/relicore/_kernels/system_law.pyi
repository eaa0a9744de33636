from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.diagram import Diagram
from relicore._kernels.law import Laws

class SystemLaws(Laws):
    def __init__(
        self, diagram: Diagram, lives: Sequence[Laws], members: NDArray[np.float64]
    ) -> None: ...
