from collections.abc import Callable

from relicore._checks import Array
from relicore._kernels.lifetimes.law import Laws

class TabulatedLaws(Laws):
    def __init__(self, laws: Laws, corners: Array, checkpoint: Callable[[], None]) -> None: ...
