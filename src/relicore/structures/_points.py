"""Checks a value for each component, where the values may be arrays that broadcast.

A *point* is one entry of the broadcast shape, and has a single number for each component.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from relicore import _checks
from relicore._checks import Array, Domain, Floats, Shape
from relicore._errors import ModelError, show


def checked_values(
    field: str, given: Mapping[str, Any], names: Sequence[str], domain: Domain
) -> tuple[list[Floats], Shape]:
    """Return the values in the order of `names`, and the shape to which they broadcast."""
    values, shapes = _checks.by_name(field, given, names), {}
    for number, value in enumerate(values):
        if not (type(value) is float and domain.contains(value)):
            place = f"{field}[{show(names[number])}]"
            values[number] = _checks.floats(place, value, domain)
            shapes[place] = _checks.shape_of(values[number])
    return values, _checks.common_shape(shapes)


def points_of(
    field: str, given: Mapping[str, Any], names: Sequence[str], domain: Domain
) -> tuple[Array, Shape]:
    """Return a row for each point with a column for each component, and the points' shape."""
    values, shape = checked_values(field, given, names, domain)
    _checks.check_size("the table of components' values", (len(values), *shape))
    return _checks.rows_of(values, shape), shape


def one_point(field: str, given: Mapping[str, Any], names: Sequence[str], domain: Domain) -> Array:
    points, shape = points_of(field, given, names, domain)
    if shape:
        raise ModelError(f"{field} must be single numbers here, not arrays of shape {shape}")
    point: Array = points[0]
    return point
