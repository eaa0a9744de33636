"""What it costs to make one part more reliable."""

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

AMOUNT = _checks.Domain("a number from 0 to 1e100", lambda x: (x >= 0) & (x <= 1e100))
_NEAR = 1e-12  # how near 0 or 1 the default bounds go, where the cost there is infinite


def tangent(r: Any, q: Any) -> Any:
    """tan(pi*r/2), from r and its complement so that it is accurate at both ends."""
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
    """Call it with a reliability to get the cost. Make one with `cost_curve`."""

    _fields = ("kind", "parameters")
    kind: str
    parameters: Mapping[str, Any]
    bounds: tuple[float, float]  # the least and the greatest reliability that can be had

    def __call__(self, reliability: ArrayLike) -> Floats:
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
        """The reliability that costs least; of several, the greatest."""
        raise NotImplementedError

    def __repr__(self) -> str:
        arguments = "".join(f", {key}={value!r}" for key, value in self.parameters.items())
        return f"cost_curve({self.kind!r}{arguments})"


class Discrete(CostCurve):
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
        """That of the cheapest option that is as reliable."""
        costs: Array = self._options[np.searchsorted(self._options[:, 0], r), 1]
        return costs


class Continuous(CostCurve):
    def _slopes(self, r: Array) -> Array:
        raise NotImplementedError

    @cached_property
    def cheapest(self) -> float:
        r = np.linspace(*self.bounds, 1025)
        while True:
            best = len(r) - 1 - int(np.argmin(self._costs(r)[::-1]))
            low, high = r[max(best - 1, 0)], r[min(best + 1, len(r) - 1)]
            if high - low < 1e-8:
                return float(r[best])
            r = np.union1d(np.linspace(low, high, 129), r[best])


class Formula(Continuous):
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
        ends = np.append(0, np.geomspace(_NEAR, 0.5, 400))
        r = np.concatenate([ends, 1 - ends[::-1]])
        finite = r[self._costs(r) < 1e100]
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
        """A step along the imaginary axis loses no digits to subtraction."""
        slopes: Array = self._costs(r + 1e-40j).imag * 1e40
        return slopes


class Function(Continuous):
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
        step = 1e-5 * np.maximum(np.minimum(r, 1 - r), 1e-6)
        low, high = np.maximum(r - step, self.bounds[0]), np.minimum(r + step, self.bounds[1])
        slopes: Array = (self._costs(high) - self._costs(low)) / np.maximum(high - low, 1e-300)
        return slopes


def cost_curve(kind: str, **parameters: Any) -> CostCurve:
    """The cost of one part against its reliability.

    `kind` is a formula ("tillman", "aggarwal", "govil1" to "govil5"), which may have
    `bounds=(low, high)`; "discrete", with `options`, a list of [reliability, cost]; or "function",
    with your own `function` and its `bounds`.
    """
    make = {"discrete": Discrete, "function": Function}.get(_checks.choice("kind", kind, KINDS))
    return (make or Formula)(kind=kind, parameters=parameters)


def check_curve(field: str, value: object) -> CostCurve:
    if not isinstance(value, CostCurve):
        raise ModelError(f"{field} must be made by cost_curve, not {show(value)}")
    return value


def undominated(costs: Array, risks: Array) -> Any:
    """The places, cheapest first, of those that nothing else matches in both and beats in one."""
    order = np.lexsort((risks, costs))
    least_before = np.minimum.accumulate(risks[order])[:-1]
    return order[np.append(True, risks[order][1:] < least_before)]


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
    try:
        with np.errstate(all="ignore"):
            together = np.asarray(function(r.copy()), dtype=float)
    except Exception as error:  # it was written for one number, and worked on each
        if is_deliberate(error) and not refuses(function, r.copy()):
            raise
        return False
    return together.shape == r.shape and np.allclose(together, costs, rtol=1e-12, atol=0)
