from collections.abc import Callable, Sequence

class Likelihood:
    def value_at(self, a: float, b: float) -> float: ...
    def maximise(
        self, a: float, b: float, free_a: bool, free_b: bool
    ) -> tuple[float, float, float, tuple[float, float, float] | None]: ...

class PythonLikelihood(Likelihood):
    def __init__(
        self, function: Callable[[float, float], Sequence[float]], checkpoint: Callable[[], object]
    ) -> None: ...
