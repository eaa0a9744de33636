"""Checks of a Markov chain that is given as a matrix of rates."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from relicore import _checks
from relicore._checks import FINITE, Array
from relicore._errors import ModelError, show

_ROW_SUM_TOLERANCE = 1e-6  # It is relative, and lets a diagonal be typed to about seven digits.


def read_matrix(rates: Any) -> tuple[int, NDArray[np.intp], NDArray[np.intp], Array]:
    """Return the number of states, and the source, target and rate of each transition."""
    given: Any = (
        rates if sparse.issparse(rates) else np.asarray(_checks.floats("rates", rates, FINITE))
    )
    if given.ndim != 2 or not 0 < given.shape[0] == given.shape[1]:
        raise ModelError(f"rates must be a square matrix, not one of shape {given.shape}")
    count, matrix = given.shape[0], sparse.csr_array(given).tocoo()
    sources, targets = matrix.row.astype(np.intp), matrix.col.astype(np.intp)
    values = np.asarray(_checks.floats("the entries of rates", matrix.data, FINITE))
    moves = (sources != targets) & (values != 0)
    if (wrong := np.flatnonzero(moves & (values < 0))).size:
        i = wrong[0]
        raise ModelError(f"rates[{sources[i]}, {targets[i]}] must be 0 or more, not {values[i]:g}")
    leaving, diagonal = np.bincount(sources[moves], values[moves], count), matrix.diagonal()
    unbalanced = abs(diagonal + leaving) > _ROW_SUM_TOLERANCE * leaving
    if diagonal.any() and (wrong := np.flatnonzero(unbalanced)).size:
        i = wrong[0]
        raise ModelError(
            f"rates[{i}, {i}] is {diagonal[i]:g}, but the diagonal must be all 0 or make each row "
            "sum to 0; a row holds the rates out of one state"
        )
    return count, sources[moves], targets[moves], values[moves]


def read_up_states(up: ArrayLike, count: int) -> NDArray[np.bool_]:
    """Return the mask of up states, from either a mask or a list of their numbers."""
    given = np.array(None)
    if _checks.is_list(up, "up"):
        with suppress(TypeError, ValueError, MemoryError):
            given = np.array(sorted(up) if isinstance(up, set | frozenset) else up)
    if given.dtype == bool and given.shape == (count,):
        return given
    numbers = given.ndim == 1 and (given.dtype.kind in "iu" or not given.size)
    # Repeats usually mean a mask of ones and zeros, which must not be taken for states 0 and 1.
    if not numbers or (mask := np.isin(np.arange(count), given)).sum() != given.size:
        raise ModelError(
            f"up must list different states from 0 to {count - 1}, or be True or False for each, "
            f"not {show(up)}"
        )
    return mask
