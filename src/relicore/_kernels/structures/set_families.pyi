from collections.abc import Iterator
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from relicore._kernels.structures.node_store import NodeStore

_Family: TypeAlias = NDArray[np.int32]
_Weights: TypeAlias = NDArray[np.int64]
_Label = TypeVar("_Label")

def total(family: _Family, values: NDArray[np.float64]) -> float: ...
def packed_counts(family: _Family, least: _Weights, bits: int) -> int: ...
def weight_ranges(family: _Family, weights: _Weights) -> tuple[_Weights, _Weights]: ...
def members(family: _Family, labels: list[_Label]) -> Iterator[frozenset[_Label]]: ...

class WeightFilter(NodeStore):
    def within(
        self,
        family: _Family,
        weights: _Weights,
        ranges: tuple[_Weights, _Weights],
        low: int,
        high: int,
    ) -> _Family: ...
