"""Inclusion and exclusion over sets of events, which are given as bitsets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from relicore import _parallel
from relicore._checks import Array, Floats
from relicore._errors import LimitError
from relicore._kernels.structures.inclusion_exclusion import Unions
from relicore._kernels.structures.node_store import TooManyNodes
from relicore._results import Record

MAX_DEPTH = 1000  # a result holds a sum for each depth
MAX_WORDS = 2**25  # of 64 bits, in all the unions that are kept, which is 256 MiB
MAX_STEPS = 1e8  # unions formed, which takes a few seconds
_EXTRA_WORDS = 3  # that a union needs beside its bits: its depth, its weight and its hash slots
_TOO_MANY = (
    "inclusion and exclusion has too many terms for these sets; give a smaller depth, cut "
    "the sets off, or ask the structure for its exact probability"
)


class PartialSum(Record):
    """The series of inclusion and exclusion over a family of sets, summed as far as some depth.

    `SetFamily.inclusion_exclusion` returns one.

    Attributes
    ----------
    value : float or ndarray
        The sum to the depth that was asked for. A sum that stops early may be below 0 or above 1.
    side : {"exact", "upper", "lower", "neither"}
        How `value` compares with the system's own probability: it equals it, bounds it from above
        or below, or does neither. A family from which sets have been removed gives at best a lower
        bound, and a structure with negation gives no bound.
    partial_sums : ndarray
        The sum to each depth from 1, along the last axis. It is empty if no depth was given.
    error : float or ndarray
        A bound on the rounding error of `value`. It is large if the sets are likely, since the
        terms then cancel.
    method : str
        Always ``"inclusion-exclusion"``.
    """

    _fields = ("value", "side", "partial_sums", "error", "method")
    value: Floats
    side: str
    partial_sums: Array
    error: Floats
    method: str


def rounding(events: int) -> float:
    """Bound the relative error of one term, which is a product over at most this many events."""
    return (events + 2) * 2.0**-52


def bitsets(sets: Iterable[Iterable[str]], count: int, names: Sequence[str]) -> NDArray[np.uint64]:
    """Return a row of words for each of `count` sets, in which bit i stands for names[i]."""
    if count**2 > 2 * MAX_STEPS:  # each set meets at least all those before it
        raise LimitError(_TOO_MANY)
    words = (len(names) + 63) // 64
    bits = {name: 1 << number for number, name in enumerate(names)}
    data = b"".join(sum(map(bits.__getitem__, s)).to_bytes(8 * words, "little") for s in sets)
    return np.frombuffer(data, dtype="<u8").astype(np.uint64).reshape(-1, words)


def signed_sums(sets: NDArray[np.uint64], chances: Array, depth: int) -> tuple[Array, float]:
    """Return the term of each depth, or at depth 0 the whole sum, and a bound on the rounding."""
    max_terms = MAX_WORDS // (sets.shape[1] + _EXTRA_WORDS)
    try:
        unions = Unions(chances, depth, max_terms, MAX_STEPS, _parallel.checkpoint)
        sums, magnitude = unions.add_up(sets)
    except TooManyNodes:
        raise LimitError(_TOO_MANY) from None
    return sums, magnitude * rounding(len(chances))
