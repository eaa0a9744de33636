from collections.abc import Callable

from relicore._kernels.lifetimes.law import Laws

class TabulatedLaws(Laws):
    def __init__(self, laws: Laws, checkpoint: Callable[[], None]) -> None: ...
