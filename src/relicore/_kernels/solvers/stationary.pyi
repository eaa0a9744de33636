from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relicore._checks import Array

def eliminate(
    band: Array, to_hub: Array, from_hub: Array, checkpoint: Callable[[], None]
) -> Array: ...
def relax(
    offsets: NDArray[np.int32],
    sources: NDArray[np.int32],
    rates: Array,
    leaving: Array,
    mass: Array,
) -> None: ...
