import numpy as np
from numpy.typing import NDArray

class LocalSearch:
    @property
    def best(self) -> float: ...
    @property
    def best_options(self) -> NDArray[np.int32]: ...
    @property
    def best_rows(self) -> NDArray[np.float64]: ...
