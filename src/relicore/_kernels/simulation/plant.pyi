import numpy as np
from numpy.typing import NDArray

from relicore._kernels.lifetimes.law import Laws

class Plant:
    def __init__(
        self,
        components: int,
        needed: NDArray[np.int32],
        offsets: NDArray[np.int32],
        inputs: NDArray[np.int32],
        suspend_when_down: bool,
        horizon: float,
    ) -> None: ...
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
