"""A lifetime from its hazard function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array, Floats
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.law import Laws
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._moments import mean_by_quadrature, variance_by_quadrature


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
    Lifetime

    Raises
    ------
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
    """What `from_hazard` returns. Past the age `known_until`, it departs from the function."""

    _fields = ("parameters", "corners", "known_until")
    parameters: Array
    corners: Array
    known_until: float

    def __init__(self, *, parameters: Array, corners: Array, known_until: float = np.inf) -> None:
        self._set(parameters=parameters, corners=corners, known_until=known_until, _batch=())

    def _lower(self) -> Laws:
        from relicore.lifetimes._hazard_tables import curve_laws

        return curve_laws([self.parameters])

    def _mean(self) -> Floats:
        return mean_by_quadrature(self)

    def _var(self) -> Floats:
        return variance_by_quadrature(self)

    def _find_corners(self) -> Array:
        return self.corners[None]

    def _known_until(self) -> float:
        return self.known_until

    def __repr__(self) -> str:
        return f"<lifetime from a hazard, with median {self.ppf(0.5):.6g}>"
