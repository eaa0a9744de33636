from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.diagram import Diagram

class TooManyNodes(Exception): ...

def compile_gates(
    order: NDArray[np.int32],
    needed: NDArray[np.int32],
    offsets: NDArray[np.int32],
    inputs: NDArray[np.int32],
    max_nodes: int,
    checkpoint: Callable[[], None],
) -> Diagram: ...
