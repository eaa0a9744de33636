from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

POINTS_IN_A_PASS: int

class Diagram:
    def __init__(
        self, components: int, modules: Sequence[tuple[NDArray[np.int32], NDArray[np.int32]]]
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def orders(self) -> tuple[NDArray[np.int32], ...]: ...
    def rows(self) -> NDArray[np.int32]: ...
    def ends(self) -> NDArray[np.intp]: ...
    def probability_at(
        self, up: bool, given: list[float] | list[float | NDArray[np.float64]]
    ) -> float: ...
    def outcomes_at(
        self, working: NDArray[np.float64], failed: NDArray[np.float64]
    ) -> tuple[float, float]: ...
    def probability(
        self,
        up: bool,
        constants: NDArray[np.float64],
        rows: NDArray[np.intp],
        varying: NDArray[np.float64],
        start: int,
        stop: int,
        out: NDArray[np.float64],
    ) -> None: ...

def plain_probabilities(given: object, names: tuple[str, ...]) -> list[float] | None: ...
