from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.law import Laws

class _FlatGates(Protocol):
    @property
    def components(self) -> int: ...
    @property
    def fatal_counts(self) -> NDArray[np.int32]: ...

class Plant:
    def __init__(self, gates: _FlatGates, suspend_when_down: bool, horizon: float) -> None: ...
    def set_part(
        self,
        component: int,
        *,
        life: Laws,
        repair: Laws,
        q: float | Laws,
        age: float,
        kijima_one: bool,
        calendar: bool,
        keys: bytes,
    ) -> None: ...
