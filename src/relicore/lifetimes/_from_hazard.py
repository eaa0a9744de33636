"""A lifetime from its hazard function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, Array, Floats
from relicore._errors import ModelError, show
from relicore._kernels.lifetimes.law import Laws
from relicore._user_code import is_deliberate, on_array
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._moments import mean_by_quadrature, variance_by_quadrature

_EARLIEST, _LATEST = 1e-100, 1e100
_LAST_LEVEL = 750  # a cumulative hazard past which survival underflows


def from_hazard(hazard: Callable[[Any], Any], *, corners: ArrayLike = ()) -> Lifetime:
    """The lifetime whose failure rate at age t is hazard(t). It is called now, and never later.

    `corners` lists the ages at which the hazard jumps or has a kink. A feature that lasts less than
    about a hundredth of its age may be missed unless its ends are listed.
    """
    from relicore.lifetimes._hazard_tables import Support, tabulate

    if not callable(hazard):
        raise ModelError(f"hazard must be a function of age, not {show(hazard)}")
    listed = np.unique(_checks.floats("corners", corners, NON_NEGATIVE))
    with np.errstate(all="ignore"):
        integral = _Integral(hazard, listed)
        start, edges = integral.start_and_edges()
        parameters = tabulate(integral.up_to, Support(start, np.inf, 0), edges)
    return TabulatedLifetime(parameters=parameters, corners=np.append(listed, start))


class TabulatedLifetime(Lifetime):
    """What `from_hazard` returns."""

    _fields = ("parameters", "corners")
    parameters: Array
    corners: Array

    def __init__(self, *, parameters: Array, corners: Array) -> None:
        self._set(parameters=parameters, corners=corners, _batch=())

    def _lower(self) -> Laws:
        from relicore.lifetimes._hazard_tables import curve_laws

        return curve_laws([self.parameters])

    def _mean(self) -> Floats:
        return mean_by_quadrature(self)

    def _var(self) -> Floats:
        return variance_by_quadrature(self)

    def _find_corners(self) -> Array:
        return self.corners[None]

    def __repr__(self) -> str:
        return f"<lifetime from a hazard, with median {self.ppf(0.5):.6g}>"


class _Integral:
    """Of the hazard, an octave of ages at a time, and no further than any unit survives."""

    def __init__(self, hazard: Callable[[Any], Any], corners: Array) -> None:
        self.hazard, self.corners = hazard, corners
        octaves = np.geomspace(_EARLIEST, _LATEST, 666)
        self.edges, self.totals = [_EARLIEST], [self.before_earliest()]
        for high in np.union1d(octaves, np.clip(corners, _EARLIEST, _LATEST))[1:]:
            self.extend(high)
            if self.totals[-1] > _LAST_LEVEL:
                return
        if self.totals[-1] < 40:
            raise ModelError(f"this hazard leaves some units working past {_LATEST:g}")

    def before_earliest(self) -> float:
        """There the hazard is taken to be a power of the age."""
        first, second = self.rates(np.array([_EARLIEST, 2 * _EARLIEST]))
        exponent = 1 + np.log2(second / first) if first and second else 1
        if not exponent > 1e-3:
            raise ModelError("this hazard grows so fast towards age 0 that no unit ever works")
        return float(first * _EARLIEST / exponent)

    def extend(self, high: float) -> None:
        low, total = self.edges[-1], self.totals[-1]
        gain = self.between(np.array([low]), np.array([high]), np.array([total]))[0]
        if not gain < 1e4 and high - low > 1e-9 * high:
            self.extend((low + high) / 2)
            if self.totals[-1] <= _LAST_LEVEL:
                self.extend(high)
        elif gain < np.inf:
            self.edges.append(high)
            self.totals.append(total + gain)
        else:
            raise ModelError(f"hazard must be finite while units survive, but is not at {high:g}")

    def rates(self, ages: Array) -> Array:
        found: Array = on_array(self.all_rates, ages, np.vectorize(self.one_rate, otypes=[float]))
        if (wrong := ~(found >= 0)).any():
            raise ModelError(
                f"hazard must be a number, 0 or more, but is {found[wrong][0]:g} at age "
                f"{ages[wrong][0]:g}"
            )
        return found

    def all_rates(self, ages: Array) -> Array:
        return np.broadcast_to(np.asarray(self.hazard(ages), dtype=float), ages.shape)

    def one_rate(self, age: float) -> Any:
        try:
            return self.hazard(float(age))
        except OverflowError as error:
            if is_deliberate(error):
                raise
            return np.inf

    def between(self, lows: Array, highs: Array, floors: Array) -> Array:
        from relicore.lifetimes._hazard_tables import integrate_many

        edges = np.linspace(lows, highs, 5, axis=1)
        return integrate_many(lambda _, ages: self.rates(ages), edges, floors + 1e-280, 1e-14)

    def up_to(self, ages: Array) -> Array:
        edges, totals = np.array(self.edges), np.array(self.totals)
        before = np.maximum(np.searchsorted(edges, ages) - 1, 0)
        found: Array = totals[before] + self.between(edges[before], ages, totals[before])
        return found

    def start_and_edges(self) -> tuple[float, Array]:
        """The start is 0, unless the hazard is 0 for a time that is not negligible."""
        first = int(np.searchsorted(self.totals, 1e-250))
        low, high = self.edges[max(first - 1, 0)], self.edges[first]
        median = self.edges[int(np.searchsorted(self.totals, 0.7))]
        if first == 0 or self.totals[first - 1] > 0 or high < 1e-15 * median:
            start, earliest = 0.0, high
        else:
            while (middle := (low + high) / 2) not in (low, high):
                failing = self.rates(np.array([middle]))[0] > 0
                low, high = (low, middle) if failing else (middle, high)
            start, earliest = low, low * (1 + 1e-11)
            self.edges.insert(first, start)
            self.totals.insert(first, 0.0)
        inner = np.array([*self.edges[::8], *self.corners, earliest, self.edges[-1]])
        return start, np.unique(np.clip(inner, earliest, self.edges[-1]))
