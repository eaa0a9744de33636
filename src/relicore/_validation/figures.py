"""One figure three ways: as printed, as recomputed independently, and as we compute it."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Case = dict[str, Any]  # as a source's data file has it


class Figure(NamedTuple):
    table: str
    quantity: str
    entry: str | None  # which one, where the quantity is a list
    published: str | None
    reference: float
    ours: float
    tolerance: float  # on the difference of those two
    note: str | None = None

    @property
    def difference(self) -> float:
        """The size of our error. It is infinite if we have no answer, which ranks as the worst."""
        return math.inf if math.isnan(self.ours) else abs(self.ours - self.reference)

    @property
    def agrees(self) -> bool:
        return self.difference <= self.tolerance

    @property
    def share_of_tolerance(self) -> float:
        if self.tolerance > 0:
            return self.difference / self.tolerance
        return 0 if self.agrees else math.inf

    @property
    def print_differs(self) -> bool:
        return self.published is not None and not matches_print(self.published, self.reference)


def matches_print(printed: str, value: float, units: float = 0.5) -> bool:
    """Say whether a value is within `units` of the last printed digit, or within <a, >a or a..b."""
    if printed.startswith("<"):
        return value < float(printed[1:])
    if printed.startswith(">"):
        return value > float(printed[1:])
    if ".." in printed:
        low, high = map(float, printed.split(".."))
        return low <= value <= high
    # In decimals, so that a value just half a unit away may be rounded in either direction.
    number = Decimal(printed)
    return abs(number - Decimal(repr(value))) <= Decimal(units).scaleb(
        int(number.as_tuple().exponent)
    )


def compare(
    table: str,
    quantity: str,
    *,
    reference: ArrayLike,
    ours: ArrayLike,
    published: str | Sequence[str] | None = None,
    relative: float = 0,
    absolute: ArrayLike = 0,
    entries: Sequence[str] | None = None,
) -> list[Figure]:
    """Make a figure for each reference value. We may have more values, and the source fewer."""
    references = np.atleast_1d(np.asarray(reference, dtype=float))
    tolerances = relative * abs(references) + np.asarray(absolute)
    numbered = [str(number) for number in range(1, len(references) + 1)]
    labels = (entries or numbered) if np.ndim(reference) else [None]
    printed = chain([published] if isinstance(published, str) else published or (), repeat(None))
    found = chain(np.atleast_1d(np.asarray(ours, dtype=float)).tolist(), repeat(math.nan))
    return [
        Figure(table, quantity, label, next(printed), exact, next(found), tolerance)
        for label, exact, tolerance in zip(
            labels, references.tolist(), tolerances.tolist(), strict=True
        )
    ]
