"""Spoils one argument of a valid call at a time, and judges what comes back."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np

import relicore as rc
from public_calls import LIFE, PAIR, PART, REPAIR, Call, LongButUnderWay
from relicore import availability
from relicore._results import Result
from relicore.lifetimes._batches import UnsolvedWarning

# Each of these is refused, or is as little work as the valid value.
MISTAKES = {
    "nan": np.nan,
    "inf": np.inf,
    "-inf": -np.inf,
    "-1": -1,
    "[nan]": np.array([0.5, np.nan]),
    "[inf]": np.array([0.5, np.inf]),
    "[]": [],
    "0 by 3": np.empty((0, 3)),
    "3 by 0": np.empty((3, 0)),
    "2 by 1 by 3": np.full((2, 1, 3), 0.5),
    "ragged": [[1, 2], [3]],
    "1e12 values": np.broadcast_to(0.5, 10**12),
    "1e6 by 1e6": np.broadcast_to(0.5, (10**6, 10**6)),
    "complex": np.array([1 + 1j]),
    "None": None,
    "text": "a",
    "{}": {},
    "many lives": rc.Weibull(scale=[[50], [90]], shape=[1, 2, 3]),
}
# These may be valid, and take seconds.
EXTREMES = {
    "0": 0,
    "1": 1,
    "5e-324": 5e-324,
    "1e-300": 1e-300,
    "1e-30": 1e-30,
    "2e9": 2e9,
    "1e30": 1e30,
    "1e300": 1e300,
    "1.7e308": 1.7e308,
    "2**63": 2**63,
    "10**400": 10**400,
    "range(1e12)": range(10**12),
    "[1e-300, 1e300]": np.array([1e-300, 1, 1e300]),
    "[0, 0]": np.zeros(2),
    "100 values": np.linspace(0.5, 0.99, 100),
    "0-d": np.array(0.5),
    "float16": np.array([0.25, 0.5], np.float16),
    "big-endian": np.array([0.25, 0.5], ">f8"),
    "uint8": np.array([1, 255], np.uint8),
    "strided": np.linspace(0.1, 0.9, 6)[::-2],
    "masked": np.ma.array([0.25, 0.5], mask=[0, 1]),
    "32 axes": np.full((1,) * 32, 0.5).tolist(),
    "dates": np.array(["2020-01-01"], "datetime64[D]"),
    "durations": np.array([1, 2], "timedelta64[h]"),
    "True": True,
    "bytes": b"a",
    "a set": {0.5},
    "an object": object(),
    "no lives": rc.Weibull(scale=[], shape=2),
    "no life at all": rc.Fixed(value=0),
    "a life with no mean": rc.Pareto(scale=1, shape=0.5),
}


def with_each_part_replaced(holder, odd):
    """Copies of a nested value with `odd` in one place, and that place; of a list, its ends."""
    keys = list(holder) if isinstance(holder, dict) else sorted({0, len(holder) - 1})
    for key in keys if holder else ():
        inner = holder[key]
        deeper = with_each_part_replaced(inner, odd) if type(inner) in (dict, list, tuple) else ()
        for place, value in [("", odd), *deeper]:
            copy = dict(holder) if isinstance(holder, dict) else list(holder)
            copy[key] = value
            yield f"[{key!r}]{place}", type(holder)(copy)


def spoiled(call, odd_values):
    for name, odd in odd_values.items():
        for place, arguments in with_each_part_replaced(call.arguments, odd):
            yield f"{call}{place} = {name}", Call(call.function, arguments)


def fault_of(call):
    """None if it gives an answer with no NaN and no warning, or else one of relicore's errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = put_to_use(call())
        except (rc.ModelError, rc.LimitError, LongButUnderWay):
            answer = None
        except Exception as error:
            return f"{type(error).__name__}: {error}"
    others = [str(warning.message) for warning in caught if warning.category is not UnsolvedWarning]
    if others:
        return f"warning: {others[0]}"
    return "NaN" if has_nan(answer) and not caught else None


def put_to_use(made):
    """A model that was accepted must also work."""
    if isinstance(made, rc.Lifetime):
        return made.sf(1), made.pdf(1), made.ppf(0.5), made.mean(), made.var(), repr(made)
    if isinstance(made, rc.Structure):
        return made.reliability(dict.fromkeys(made.components, 0.9)), repr(made)
    if isinstance(made, rc.FaultTree):
        return made.probability(10)
    if isinstance(made, rc.allocation.CostCurve):
        return rc.allocation.allocate(rc.series("a"), {"a": made}, target=0.8)
    if isinstance(made, Iterator):
        return list(made)
    if (system := system_with(made)) is not None:
        return availability.simulate(system, 100, histories=2, seed=1)
    return made


def system_with(made):
    for name in ("inspection", "maintenance"):
        if type(made).__name__.lower() == name:
            made = rc.Component(life=LIFE, repair=REPAIR, **{name: made})
    if isinstance(made, rc.Component):
        return rc.RepairableSystem(rc.series("a"), {"a": made})
    groups = {"Crew": "crews", "Spares": "spares", "Standby": "standby"}
    if option := {**groups, "CommonCause": "common_causes"}.get(type(made).__name__):
        return rc.RepairableSystem(PAIR, {"a": PART, "b": PART}, **{option: {"group": made}})
    return made if isinstance(made, rc.RepairableSystem | availability.StateModel) else None


def has_nan(answer):
    if isinstance(answer, Result):
        answer.to_dict(), repr(answer)
        answer = answer._contents()
    if isinstance(answer, Mapping) and not isinstance(answer, rc.sweeps.Design):
        answer = list(answer.values())
    if isinstance(answer, list | tuple):
        return any(map(has_nan, answer))
    return isinstance(answer, float | np.ndarray) and np.any(answer != answer)
