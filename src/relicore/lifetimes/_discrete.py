"""Laws whose whole mass lies on a few values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, PROBABILITY, Array, Floats, parameter
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.elementary import DiscreteLaws
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime

_SUM_TOLERANCE = 1e-6  # admits thirds typed to seven places, and single-precision arrays


class Fixed(Lifetime):
    """A quantity that is not random, such as a repair that takes a set time.

    Parameters
    ----------
    value : array_like
        The value, 0 or more.

    Raises
    ------
    ModelError
        If `value` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.Fixed(value=8).cdf([7, 8]).tolist()
    [0.0, 1.0]
    """

    _fields = ("value",)
    value: Floats

    def __init__(self, *, value: ArrayLike) -> None:
        self._set_parameters(value=parameter("value", value, NON_NEGATIVE))

    def _lower(self) -> Laws:
        values = self._parameter_rows()
        return _discrete_laws(values, np.ones_like(values))

    def _mean(self) -> Floats:
        return self.value

    def _var(self) -> Floats:
        return 0.0

    def _find_corners(self) -> Array:
        return self._parameter_rows()


class Discrete(Lifetime):
    """A distribution on a list of values.

    The last axis of each parameter runs over the values. Any axes before it make a batch.

    Parameters
    ----------
    values : array_like
        The possible values, each 0 or more, in any order.
    probabilities : array_like
        The probability of each value. They must sum to 1 within 1e-6, and are then rescaled.

    Raises
    ------
    ModelError
        If a parameter is out of range, their shapes do not match, or the probabilities do not sum
        to 1.

    Examples
    --------
    >>> import relicore as rc
    >>> rc.Discrete(values=[2, 10], probabilities=[0.75, 0.25]).mean()
    4.0
    """

    _fields = ("values", "probabilities")
    values: Array
    probabilities: Array

    def __init__(self, *, values: ArrayLike, probabilities: ArrayLike) -> None:
        atoms = np.atleast_1d(parameter("values", values, NON_NEGATIVE))
        masses = check_shares("probabilities", probabilities, atoms.shape[-1], "values")
        shape = _checks.common_shape({"values": atoms.shape, "probabilities": masses.shape})
        self._set(
            values=_checks.read_only(atoms),
            probabilities=masses,
            _batch=shape[:-1],
        )

    def _atoms(self) -> tuple[Array, Array]:
        """Return the values and their normalised masses, with a row for each member."""
        count = self.values.shape[-1]
        values, masses = (
            _checks.flat(array, (*self._batch, count)).reshape(-1, count)
            for array in (self.values, self.probabilities)
        )
        return values, masses / masses.sum(axis=1, keepdims=True)

    def _lower(self) -> Laws:
        return _discrete_laws(*self._atoms())

    def _mean(self) -> Array:
        values, masses = self._atoms()
        return np.reshape((values * masses).sum(axis=1), self._batch)

    def _var(self) -> Array:
        values, masses = self._atoms()
        deviations = values - self._mean().reshape(-1, 1)
        return np.reshape((masses * deviations * deviations).sum(axis=1), self._batch)

    def _find_corners(self) -> Array:
        return self._atoms()[0]


def check_shares(field: str, value: ArrayLike, count: int, things: str) -> Array:
    """Check probabilities that sum to 1 along their last axis, one for each of `count` things."""
    shares = np.atleast_1d(parameter(field, value, PROBABILITY))
    if shares.shape[-1] != count:
        raise ModelError(
            f"{field} must have one entry for each of the {count} {things}, not {shares.shape[-1]}"
        )
    sums = np.ravel(shares.sum(axis=-1))
    if (wrong := sums[abs(sums - 1) > _SUM_TOLERANCE]).size:
        raise ModelError(f"{field} must sum to 1, but {show(value)} sum to {wrong[0]:.12g}")
    return _checks.read_only(shares)


def _discrete_laws(values: Array, masses: Array) -> Laws:
    """Lay out each member's row of parameters as `atoms_of` in `law.pxd` reads it."""
    order = np.argsort(values, axis=1)
    values, masses = (np.take_along_axis(array, order, axis=1) for array in (values, masses))
    # Each tail is summed from its own end, so that neither is one minus the other.
    passed = np.cumsum(masses, axis=1)
    ahead = np.zeros_like(masses)
    ahead[:, :-1] = np.cumsum(masses[:, :0:-1], axis=1)[:, ::-1]
    with np.errstate(divide="ignore", over="ignore"):
        cumulative_hazards = np.log1p(passed / ahead)
    counts = np.full((len(values), 1), float(values.shape[1]))
    return DiscreteLaws(np.hstack([counts, values, cumulative_hazards, masses]))
