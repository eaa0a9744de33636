import numpy as np
from numpy.typing import NDArray

def heaviest_first(
    variables: int, offsets: NDArray[np.int32], inputs: NDArray[np.int32]
) -> NDArray[np.int32]: ...
