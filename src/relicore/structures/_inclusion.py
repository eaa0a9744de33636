"""Inclusion and exclusion over a family of sets."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._checks import PROBABILITY, Array, Floats
from relicore._errors import LimitError
from relicore._kernels.structures.inclusion_exclusion import Unions
from relicore._kernels.structures.node_store import TooManyNodes
from relicore._results import Record
from relicore.structures._points import points_of
from relicore.structures._set_families import SetFamily

MAX_WORDS = 2**25  # of 64 bits, in all the unions that are kept
MAX_STEPS = 1e8


class PartialSum(Record):
    _fields = ("value", "side", "partial_sums", "error", "method")
    value: Floats
    side: str  # of the system's probability: "exact", "upper", "lower" or "neither"
    partial_sums: Array  # to each depth, along the last axis; empty for the whole sum
    error: Floats  # a bound on that of rounding, which is large if the sets are likely
    method: str


def inclusion_exclusion(
    family: SetFamily, probabilities: Mapping[str, ArrayLike], depth: int | None
) -> PartialSum:
    points, shape = points_of("probabilities", probabilities, family._names, PROBABILITY)
    wanted = 0 if depth is None else _checks.whole_number("depth", depth, 1, 1000)
    found = [signed_sums(family, point, wanted) for point in points]
    sums = np.cumsum(np.reshape([s for s, _ in found], (*shape, max(wanted, 1))), axis=-1)
    return PartialSum(
        value=sums[..., -1],
        side=_side(family, wanted),
        partial_sums=sums[..., :wanted],
        error=np.reshape([error for _, error in found], shape),
        method="inclusion-exclusion",
    )


def _side(family: SetFamily, depth: int) -> str:
    """Leaving sets out can only lower their union. With negation, a union says nothing."""
    whole = not 0 < depth < family.count()
    if family._monotone and family._whole:
        return "exact" if whole else "upper" if depth % 2 else "lower"
    return "lower" if family._monotone and (whole or depth % 2 == 0) else "neither"


def signed_sums(family: SetFamily, chances: Array, depth: int) -> tuple[Array, float]:
    """The term of each depth, or at depth 0 the whole sum; and a bound on the rounding."""
    rounding = (len(chances) + 2) * 2.0**-52
    if depth == 1:
        first = family._total(chances)
        return np.array([first]), first * rounding
    words = (len(chances) + 63) // 64
    limits = MAX_WORDS // (words + 3), MAX_STEPS
    try:
        if family.count() ** 2 > 2 * MAX_STEPS:  # each set meets at least all those before it
            raise TooManyNodes
        sums, size = Unions(chances, depth, limits, _parallel.checkpoint).add_up(
            _bits(family, words)
        )
    except TooManyNodes:
        raise LimitError(
            "inclusion and exclusion has too many terms for these sets; give a smaller depth, cut "
            "the sets off, or ask the structure for its exact probability"
        ) from None
    return sums, size * rounding


def _bits(family: SetFamily, words: int) -> NDArray[np.uint64]:
    bits = {name: 1 << number for number, name in enumerate(family._names)}
    data = b"".join(sum(map(bits.__getitem__, s)).to_bytes(8 * words, "little") for s in family)
    return np.frombuffer(data, dtype="<u8").astype(np.uint64).reshape(-1, words)
