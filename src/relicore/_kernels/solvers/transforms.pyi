from relicore._checks import Array, Complex

def measure_transform(
    nodes: Array, weights: Array, damping: float, step: float, count: int
) -> tuple[Complex, Complex]: ...
def minimal_repair_transforms(
    nodes: Array,
    cumulative_hazards: Array,
    weights: Array,
    points: Complex,
    complements: Complex,
    out: Complex,
    start: int,
    stop: int,
) -> None: ...
