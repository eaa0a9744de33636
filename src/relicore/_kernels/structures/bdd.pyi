from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.node_store import NodeStore

_Integers: TypeAlias = NDArray[np.int32]
_Circuit: TypeAlias = tuple[_Integers, _Integers, _Integers, dict[int, _Integers]]

class BddBuilder(NodeStore):
    def __init__(
        self, order: _Integers, circuit: _Circuit, max_nodes: int, checkpoint: Callable[[], None]
    ) -> None: ...
    @property
    def steps(self) -> int: ...
    @property
    def progress(self) -> tuple[int, int]: ...
    def advance(self, steps: int) -> bool: ...
    def finish(self) -> _Integers: ...
