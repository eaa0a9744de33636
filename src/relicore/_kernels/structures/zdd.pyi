from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.node_store import NodeStore

class ZddBuilder(NodeStore):
    def __init__(
        self,
        diagram: Diagram,
        ranks: NDArray[np.int32],
        max_nodes: int,
        checkpoint: Callable[[], None],
    ) -> None: ...
    def minimal_sets(self, cuts: bool, monotone: bool) -> NDArray[np.int32]: ...
