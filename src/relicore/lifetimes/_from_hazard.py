"""A lifetime from its hazard function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import ABOVE_ZERO, ANY_NUMBER, NON_NEGATIVE, Array, Floats
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime


def from_hazard(hazard: Callable[[Any], Any], *, corners: ArrayLike = ()) -> Lifetime:
    """Make the lifetime whose failure rate at age t is hazard(t).

    The function is searched for jumps, kinks and narrow bumps, which every analysis then knows of.

    Parameters
    ----------
    hazard : callable
        Takes an age, or an array of ages. It is called while the life is made, and never later.
    corners : array_like, optional
        Ages at which the hazard jumps or has a kink. List the ends of any spell that is shorter
        than about 1/60,000 of its age, since it can lie between the ages that are tried.

    Returns
    -------
    TabulatedLifetime
        The life whose reliability is exp(-H(t)), where H is the integral of the hazard from 0.

    Raises
    ------
    ModelError
        If the hazard is negative or not a number, is infinite while units survive, or leaves
        some units working for ever.
    LimitError
        If the hazard has too many features to tabulate, or ones too fine to be sure of.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.from_hazard(lambda t: 1e-3 if 2190 <= t < 2290 else 3e-6)
    >>> round(life.cumulative_hazard(10_000), 6)
    0.1297
    """
    from relicore.lifetimes._hazard_integral import HazardIntegral

    if not callable(hazard):
        raise ModelError(f"hazard must be a function of age, not {show(hazard)}")
    listed = np.unique(_checks.floats("corners", corners, NON_NEGATIVE))
    with np.errstate(all="ignore"):
        integral = HazardIntegral(hazard, listed)
        parameters = integral.table()
        life = TabulatedLifetime(parameters=parameters, corners=integral.corners)
        known_until = integral.agrees_until(life)
    return TabulatedLifetime(parameters=parameters, corners=life.corners, known_until=known_until)


class TabulatedLifetime(Lifetime):
    """A lifetime that is read from a table of its cumulative hazard.

    `from_hazard` returns one. It has every method of a `Lifetime`.

    Parameters
    ----------
    parameters : ndarray
        The table, as `from_hazard` makes it. It is not meant to be written by hand.
    corners : ndarray
        Ages at which the hazard jumps or turns sharply.
    known_until : float, default inf
        The age up to which the table follows the hazard function.

    Attributes
    ----------
    corners : ndarray
        The corners that were listed or found, and the least possible life.
    known_until : float
        The age up to which the table follows the hazard function. Fewer than 5 units in 1e18
        live so long.

    Raises
    ------
    ModelError
        If `parameters` is not such a table, or an age is negative.
    """

    _fields = ("parameters", "corners", "known_until")
    parameters: Array
    corners: Array
    known_until: float

    def __init__(self, *, parameters: Array, corners: Array, known_until: float = np.inf) -> None:
        from relicore.lifetimes._hazard_tables import is_table

        table = np.asarray(_checks.floats("parameters", parameters, ANY_NUMBER))
        if not is_table(table):
            raise ModelError(f"parameters must be a table from from_hazard, not {show(parameters)}")
        self._set(
            parameters=table,
            corners=np.ravel(_checks.floats("corners", corners, NON_NEGATIVE)),
            known_until=_checks.number("known_until", known_until, ABOVE_ZERO),
            _batch=(),
        )

    def _lower(self) -> Laws:
        from relicore.lifetimes._hazard_tables import table_laws

        return table_laws([self.parameters])

    def _mean(self) -> Floats:
        return self._mean_by_quadrature()

    def _var(self) -> Floats:
        return self._variance_by_quadrature()

    def _find_corners(self) -> Array:
        return self.corners[None]

    def _known_until(self) -> float:
        return self.known_until

    @property
    def _departs_past_table(self) -> bool:
        return self._has_table_end

    def _outliving_level(self, t: Floats) -> Floats:
        at_end = self._continued_cumulative_hazard(self.known_until)
        return np.where(t > self.known_until, at_end, np.inf)

    def __repr__(self) -> str:
        return f"<lifetime from a hazard, with median {self.ppf(0.5):.6g}>"
