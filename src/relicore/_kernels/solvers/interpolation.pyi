from relicore._checks import Array

TABLE_MARGIN: int

def read_tables(values: Array, errors: Array, places: Array) -> Array: ...
