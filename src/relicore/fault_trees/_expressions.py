"""Evaluates the expressions of a fault tree: constants, arithmetic, and probabilities over time."""

import math
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from relicore._errors import show
from relicore.fault_trees._xml import Element

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class Operation(NamedTuple):
    function: Callable[..., Any]  # NaN means that an argument is outside its domain
    arguments: tuple[int, float]  # the least and the most


def _folded(function: Callable[[Any, Any], Any]) -> Operation:
    """Make an operation of any number of arguments, by applying one of two from the left."""
    return Operation(lambda *values: reduce(function, values), (1, math.inf))


def _given(condition: Any, value: Any) -> Any:
    return np.where(condition, value, np.nan)


def _exponential(rate: Any, time: Any) -> Any:
    return _given((rate >= 0) & (time >= 0), 0 - np.expm1(-rate * time))


def _repairable(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    """Return the unavailability of a unit with constant rates. The format calls this GLM."""
    both = rate + repair_rate
    settled = np.where(both > 0, np.divide(rate, both), 0) * _exponential(both, time)
    valid = (on_demand >= 0) & (on_demand <= 1) & (rate >= 0) & (repair_rate >= 0)
    return _given(valid, settled + on_demand * np.exp(-both * time))


def _weibull(scale: Any, shape: Any, threshold: Any, time: Any) -> Any:
    cumulative = np.power(np.divide(np.maximum(time - threshold, 0), scale), shape)
    return _given((scale > 0) & (shape > 0), 0 - np.expm1(-cumulative))


_UNARY = ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")
OPERATIONS = {
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": Operation(lambda *values: sum(values) / len(values), (1, math.inf)),
    "neg": Operation(np.negative, (1, 1)),
    "pow": Operation(np.power, (2, 2)),
    **{name: Operation(getattr(np, name), (1, 1)) for name in _UNARY},
    "exponential": Operation(_exponential, (2, 2)),
    "GLM": Operation(_repairable, (4, 4)),
    "Weibull": Operation(_weibull, (4, 4)),
    # The format says that an uncertain value stands for its mean, unless it is being sampled.
    "uniform-deviate": Operation(lambda low, high: (low + high) / 2, (2, 2)),
    "normal-deviate": Operation(lambda mean, _: mean, (2, 2)),
    "lognormal-deviate": Operation(lambda mean, *_: mean, (3, 3)),
    "gamma-deviate": Operation(np.multiply, (2, 2)),
    "beta-deviate": Operation(lambda a, b: np.divide(a, a + b), (2, 2)),
}


def number(element: Element, attribute: str = "value") -> float:
    text = element[attribute]
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise element.error(f"{attribute} must be a number such as 2 or 1.5e-3, not {show(text)}")
    return value


def whole_number(element: Element, attribute: str, most: float = math.inf) -> int:
    value = number(element, attribute)
    if not (value.is_integer() and (most == math.inf or 0 <= value <= most)):
        allowed = "" if most == math.inf else f" from 0 to {most}"
        raise element.error(f"{attribute} must be a whole number{allowed}, not {value:g}")
    return int(value)


def truth(element: Element) -> bool:
    text = element["value"].lower()
    if text not in _TRUTHS:
        raise element.error(f"value must be true or false, not {show(element['value'])}")
    return _TRUTHS[text]


def evaluate(element: Element, arguments: list[Any]) -> Any:
    """Return an element's value, given those of its inputs.

    An element that is not a constant or an operation hands on the value of its one input.
    """
    if element.tag == "float":
        return number(element)
    if element.tag in ("int", "bool"):
        return float(truth(element) if element.tag == "bool" else whole_number(element, "value"))
    if element.tag not in OPERATIONS:
        return arguments[0]
    with np.errstate(all="ignore"):
        value = OPERATIONS[element.tag].function(*arguments)
    if not np.isfinite(value).all():
        given = ", ".join(f"{a:g}" if np.ndim(a) == 0 else "..." for a in arguments[:8])
        raise element.error(f"<{element.tag}> has no finite value for the arguments {given}")
    return value if np.ndim(value) else float(value)
