from relicore._checks import Array, Complex

def add_cycles(
    age: float,
    cycles: Array,
    weights: Array,
    discounts: Array,
    q_values: Array,
    q_weights: Array,
    kijima_one: bool,
    scale: float,
    edges: Array,
    out: Array,
) -> None: ...
def solve_with_adjoint(
    basis: Array,
    onward: Complex,
    factors: Complex,
    columns: Complex,
    rows: Complex,
    start: int,
    stop: int,
) -> None: ...
