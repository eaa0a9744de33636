"""Cost curves, which say what one part costs at each reliability."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import ANY_NUMBER, NON_NEGATIVE, POSITIVE, PROBABILITY, Array, Floats
from relicore._errors import ModelError, show, suggestion
from relicore._immutable import Immutable
from relicore._user_code import is_deliberate, refuses

_DEAREST = 1e100  # a cost, so that sums and products of costs stay far from overflow
AMOUNT = _checks.Domain("a number from 0 to 1e100", lambda x: (x >= 0) & (x <= _DEAREST))
_NEAR = 1e-12  # how near 0 or 1 the default bounds go, where the cost there is infinite
_BOUND_PROBES = 400  # on each side of 1/2, among which those bounds are sought
# The cheapest point is sought on a grid, fine enough to find the right dip, and then on smaller
# ones around it. A minimum is flat, so floats cannot place it more closely than the last of these.
_FIRST_GRID, _LATER_GRIDS, _CHEAPEST_WIDTH = 1025, 129, 1e-8
# A user's function is differenced over this share of the distance to 0 or 1, which balances
# truncation against rounding. The distance counts as at least the second, so the step is never 0.
_DIFFERENCE_STEP, _LEAST_DISTANCE = 1e-5, 1e-6
_ARRAY_ROUNDING = 1e-12  # the share by which a function's array and scalar results may differ
TINY = 1e-300  # in place of 0 in a divisor or a logarithm


def tangent(r: Any, q: Any) -> Any:
    """Return tan(pi*r/2), from r and its complement so that it is accurate at both ends."""
    return np.sin(np.pi / 2 * r) / np.sin(np.pi / 2 * q)


class _Family(NamedTuple):
    """A rising cost of manufacture, and F times a falling cost of support."""

    keys: tuple[str, ...]
    making: Callable[[Any, Any, Mapping[str, float]], Any]
    support: Callable[[Any, Any, Mapping[str, float]], Any] | None = None


_FAMILIES = {
    "tillman": _Family(("K", "r"), lambda r, q, p: p["K"] * r ** p["r"]),
    "aggarwal": _Family(
        ("K", "m"),
        lambda r, q, p: p["K"] * tangent(r, q) ** (p["m"] if "m" in p else 1 + r ** p["x"]),
    ),
    "govil1": _Family(
        ("K", "r", "F", "g"), lambda r, q, p: p["K"] * r ** p["r"], lambda r, q, p: q ** p["g"]
    ),
    "govil2": _Family(
        ("K", "m", "F", "g"),
        lambda r, q, p: p["K"] * tangent(r, q) ** p["m"],
        lambda r, q, p: tangent(q, r) ** p["g"],
    ),
    "govil3": _Family(
        ("a", "b", "F", "g"),
        lambda r, q, p: p["a"] * np.exp(p["b"] / q),
        lambda r, q, p: np.exp(p["g"] / r),
    ),
    "govil4": _Family(
        ("K", "r", "F", "g"),
        lambda r, q, p: p["K"] * (r / q) ** p["r"],
        lambda r, q, p: (q / r) ** p["g"],
    ),
    "govil5": _Family(("K", "F"), lambda r, q, p: -p["K"] * np.log(q), lambda r, q, p: -np.log(r)),
}
KINDS = (*_FAMILIES, "discrete", "function")


class CostCurve(Immutable):
    """The cost of one part as a function of its reliability.

    Make one with `cost_curve`. Call it with a reliability, or an array, to get the cost.

    Attributes
    ----------
    kind : str
        The name of the formula, or ``"discrete"`` or ``"function"``.
    parameters : mapping
        The other arguments that it was made with.
    bounds : tuple of float
        The least and the greatest reliability that can be had.

    Examples
    --------
    >>> import relicore as rc
    >>> curve = rc.allocation.cost_curve("tillman", K=100, r=0.5, bounds=(0.25, 0.99))
    >>> curve.bounds, curve.cheapest
    ((0.25, 0.99), 0.25)
    >>> round(curve(0.81), 6)
    90.0
    """

    _fields = ("kind", "parameters")
    kind: str
    parameters: Mapping[str, Any]
    bounds: tuple[float, float]

    def __call__(self, reliability: ArrayLike) -> Floats:
        """Find the cost of a reliability.

        Parameters
        ----------
        reliability : array_like
            One or more values within the curve's bounds.

        Returns
        -------
        float or ndarray
            The cost. For a catalogue, it is that of the cheapest option that is as reliable.

        Raises
        ------
        ModelError
            If a value is outside the bounds, or your own function gives no valid cost there.

        Examples
        --------
        >>> import relicore as rc
        >>> valve = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 30]])
        >>> valve([0.9, 0.95]).tolist()
        [10.0, 30.0]
        """
        values = np.asarray(_checks.floats("reliability", reliability, self._domain))
        return _checks.unwrap(self._costs(values.ravel()).reshape(values.shape))

    @property
    def _domain(self) -> _checks.Domain:
        low, high = self.bounds
        return _checks.Domain(f"from {low!r} to {high!r}", lambda x: (x >= low) & (x <= high))

    def _costs(self, r: Array) -> Array:
        raise NotImplementedError

    @property
    def cheapest(self) -> float:
        """The reliability that costs least or, if several do, the greatest of them."""
        raise NotImplementedError

    def __repr__(self) -> str:
        arguments = "".join(f", {key}={value!r}" for key, value in self.parameters.items())
        return f"cost_curve({self.kind!r}{arguments})"


class Discrete(CostCurve):
    """A `CostCurve` that is a catalogue: a list of options, each with a reliability and a cost."""

    _options: Array  # those worth buying, the cheapest first

    def __init__(self, *, kind: str, parameters: Mapping[str, Any]) -> None:
        _check_keys(kind, parameters, ["options"])
        given = _checks.floats("options", parameters["options"], ANY_NUMBER)
        if isinstance(given, float) or given.ndim != 2 or given.shape[1] != 2 or not given.size:
            raise ModelError(
                "options must be one or more pairs of [reliability, cost], "
                f"not {show(parameters['options'])}"
            )
        r = np.asarray(_checks.floats("the reliability of options", given[:, 0], PROBABILITY))
        costs = np.asarray(_checks.floats("the cost of options", given[:, 1], AMOUNT))
        options = given[undominated(costs, -r)] + 0.0
        self._set(
            kind=kind,
            parameters={"options": tuple(map(tuple, given.tolist()))},
            bounds=(float(r.min()), float(r.max())),
            _options=_checks.read_only(options),
        )

    @property
    def cheapest(self) -> float:
        return float(self._options[0, 0])

    def _costs(self, r: Array) -> Array:
        """Return the cost of the cheapest option that is at least as reliable."""
        costs: Array = self._options[np.searchsorted(self._options[:, 0], r), 1]
        return costs


class Continuous(CostCurve):
    """A `CostCurve` on which every reliability within the bounds can be had."""

    def _slopes(self, r: Array) -> Array:
        raise NotImplementedError

    @cached_property
    def cheapest(self) -> float:
        r = np.linspace(*self.bounds, _FIRST_GRID)
        while True:
            best = len(r) - 1 - int(np.argmin(self._costs(r)[::-1]))
            low, high = r[max(best - 1, 0)], r[min(best + 1, len(r) - 1)]
            if high - low < _CHEAPEST_WIDTH:
                return float(r[best])
            r = np.union1d(np.linspace(low, high, _LATER_GRIDS), r[best])


class Formula(Continuous):
    """A `CostCurve` that follows one of the published formulas."""

    def __init__(self, *, kind: str, parameters: Mapping[str, Any]) -> None:
        keys = list(_FAMILIES[kind].keys)
        if kind == "aggarwal" and "x" in parameters:
            if "m" in parameters:
                raise ModelError("aggarwal takes m, or x for an exponent of 1 + R**x, but not both")
            keys[1] = "x"
        _check_keys(kind, parameters, keys, "bounds")
        checked: dict[str, Any] = {
            key: _checks.number(key, parameters[key], NON_NEGATIVE if key == "F" else POSITIVE)
            for key in keys
        }
        self._set(kind=kind, parameters=checked)
        if parameters.get("bounds") is None:
            self._set(bounds=self._widest_bounds())
            return
        checked["bounds"] = _checked_bounds(parameters["bounds"])
        self._set(parameters=checked, bounds=checked["bounds"])
        for bound, cost in zip(self.bounds, self._costs(np.array(self.bounds)), strict=True):
            if not math.isfinite(cost):
                raise ModelError(
                    f"bounds includes {bound!r}, where the cost of {kind} is infinite; "
                    f"keep within {list(self._widest_bounds())}"
                )

    def _widest_bounds(self) -> tuple[float, float]:
        ends = np.append(0, np.geomspace(_NEAR, 0.5, _BOUND_PROBES))
        r = np.concatenate([ends, 1 - ends[::-1]])
        finite = r[self._costs(r) < _DEAREST]
        if not finite.size:
            raise ModelError(f"the cost of this {self.kind} curve is past 1e100 everywhere")
        return float(finite[0]), float(finite[-1])

    def _costs(self, r: Any) -> Any:
        family, q = _FAMILIES[self.kind], 1 - r
        with np.errstate(all="ignore"):
            costs = family.making(r, q, self.parameters)
            if family.support and self.parameters["F"]:
                costs = costs + self.parameters["F"] * family.support(r, q, self.parameters)
        return costs + 0.0

    def _slopes(self, r: Array) -> Array:
        """Differentiate by a tiny step along the imaginary axis, which subtracts nothing."""
        slopes: Array = self._costs(r + 1e-40j).imag * 1e40
        return slopes


class Function(Continuous):
    """A `CostCurve` that calls your own function."""

    _takes_arrays: bool

    def __init__(self, *, kind: str, parameters: Mapping[str, Any]) -> None:
        _check_keys(kind, parameters, ["function", "bounds"])
        function, bounds = parameters["function"], _checked_bounds(parameters["bounds"])
        if not callable(function):
            raise ModelError(f"function must give the cost of a reliability, not {show(function)}")
        checked = {"function": function, "bounds": bounds}
        self._set(kind=kind, parameters=checked, bounds=bounds, _takes_arrays=False)
        probes = np.linspace(*bounds, 5)
        self._set(_takes_arrays=_agrees_on_arrays(function, probes, self._costs(probes)))

    def _costs(self, r: Array) -> Array:
        with np.errstate(all="ignore"):
            if self._takes_arrays:
                costs = np.array(self.parameters["function"](r.copy()), dtype=float)
            else:
                costs = np.array([self._cost(value) for value in r.tolist()], dtype=float)
        if not (valid := NON_NEGATIVE.contains(costs)).all():
            place = np.argmin(valid)
            raise ModelError(
                f"the cost must be {NON_NEGATIVE.description}, within the bounds, but the "
                f"function gives {costs[place]} at {float(r[place])!r}"
            )
        return costs

    def _cost(self, r: float) -> float:
        try:
            cost = self.parameters["function"](r)
        except (ArithmeticError, ValueError) as error:
            if is_deliberate(error):
                raise
            raise ModelError(f"the cost function fails at {r!r}: {error}") from error
        if isinstance(cost, float):
            return cost
        return _checks.number(f"the function's cost at {r!r}", cost, ANY_NUMBER)

    def _slopes(self, r: Array) -> Array:
        step = _DIFFERENCE_STEP * np.maximum(np.minimum(r, 1 - r), _LEAST_DISTANCE)
        low, high = np.maximum(r - step, self.bounds[0]), np.minimum(r + step, self.bounds[1])
        slopes: Array = (self._costs(high) - self._costs(low)) / np.maximum(high - low, TINY)
        return slopes


def cost_curve(kind: str, **parameters: Any) -> CostCurve:
    """Describe what one part costs at each reliability.

    Parameters
    ----------
    kind : str
        A formula in the reliability R, a catalogue, or your own function:

        - ``"tillman"`` is ``K * R**r`` (Tillman and others 1970).
        - ``"aggarwal"`` is ``K * tan(pi*R/2)**m`` (Aggarwal and Gupta 1975). With ``x`` in place of
          ``m``, the exponent is ``1 + R**x``.
        - ``"govil1"`` is ``K * R**r + F * (1-R)**g``. This and the next four add a falling cost of
          support to a rising cost of manufacture (Govil 1985).
        - ``"govil2"`` is ``K * tan(pi*R/2)**m + F * tan(pi*(1-R)/2)**g``.
        - ``"govil3"`` is ``a * exp(b/(1-R)) + F * exp(g/R)``.
        - ``"govil4"`` is ``K * (R/(1-R))**r + F * ((1-R)/R)**g``.
        - ``"govil5"`` is ``K * ln(1/(1-R)) + F * ln(1/R)``.
        - ``"discrete"`` is a catalogue. Its ``options`` are pairs of reliability and cost, in any
          order. A single option is a fixed part.
        - ``"function"`` calls ``function(R)``, which may take one number or an array, and must give
          a finite cost of 0 or more.
    **parameters
        Those that the kind names. A formula's are above 0, except that ``F`` may be 0. A formula
        may also have ``bounds=(low, high)``, the range of reliability on offer, and a function
        must. By default a formula runs from 0 to 1, or as near as 1e-12 to an end at which its cost
        is infinite.

    Returns
    -------
    CostCurve
        The curve, for `allocate` and the other solvers.

    Raises
    ------
    ModelError
        If the kind is unknown, a parameter is missing, unknown or out of range, or the cost is not
        finite at a bound.

    Examples
    --------
    >>> import relicore as rc
    >>> curve = rc.allocation.cost_curve("govil4", K=10, r=1, F=0, g=1, bounds=(0.5, 0.99))
    >>> round(curve(0.9), 6)
    90.0
    """
    make = {"discrete": Discrete, "function": Function}.get(_checks.choice("kind", kind, KINDS))
    return (make or Formula)(kind=kind, parameters=parameters)


def check_curve(field: str, value: object) -> CostCurve:
    if not isinstance(value, CostCurve):
        raise ModelError(f"{field} must be made by cost_curve, not {show(value)}")
    return value


def undominated(costs: Array, hazards: Array) -> Any:
    """Return the indices of the Pareto front, cheapest first, with one of any that are equal."""
    order = np.lexsort((hazards, costs))
    least_before = np.minimum.accumulate(hazards[order])[:-1]
    return order[np.append(True, hazards[order][1:] < least_before)]


def _check_keys(kind: str, given: Mapping[str, Any], required: list[str], *optional: str) -> None:
    for key in given:
        if key not in (*required, *optional):
            raise ModelError(
                f"{kind} has no {show(key)}; {suggestion(key, [*required, *optional])}"
            )
    if missing := [key for key in required if key not in given]:
        raise ModelError(f"{kind} needs {', '.join(required)}, but {missing[0]} is missing")


def _checked_bounds(given: object) -> tuple[float, float]:
    bounds = np.asarray(_checks.floats("bounds", given, PROBABILITY))
    if bounds.shape != (2,) or bounds[0] > bounds[1]:
        raise ModelError(f"bounds must be [low, high] with low at most high, not {show(given)}")
    return float(bounds[0]), float(bounds[1])


def _agrees_on_arrays(function: Callable[[Any], Any], r: Array, costs: Array) -> bool:
    """Say whether the function, given an array, returns what it does for each number alone."""
    try:
        with np.errstate(all="ignore"):
            together = np.asarray(function(r.copy()), dtype=float)
    except Exception as error:  # it was written for one number, and worked on each
        if is_deliberate(error) and not refuses(function, r.copy()):
            raise
        return False
    return together.shape == r.shape and np.allclose(together, costs, rtol=_ARRAY_ROUNDING, atol=0)
