"""All that a user can see of a model or a result, as plain data that two releases can compare."""

import inspect
import math
from collections.abc import Mapping, Set

import numpy as np

import relicore as rc

# These say how an answer was reached, so they may differ when it is worked out again.
INCIDENTAL = ("engine", "error", "errors", "relative_error")


def observe(value):
    """A value's public attributes, at any depth, and its answers to a few questions."""
    if isinstance(value, np.ndarray | np.generic):
        return observe(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): observe(own) for key, own in value.items()}
    if isinstance(value, list | tuple | range):
        return [observe(own) for own in value]
    if isinstance(value, Set):
        return sorted(map(observe, value))
    if isinstance(value, Exception):
        return repr(value)
    if not type(value).__module__.startswith("relicore"):
        return getattr(value, "__name__", "an object of another library")
    if isinstance(value, rc.Lifetime) and type(value).__name__ not in rc.__all__:
        return observe(answers(value))  # it promises nothing but the methods of a lifetime
    members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    attributes = {name: own for name, own in members.items() if not inspect.isroutine(own)}
    return observe(attributes | answers(value))


def answers(value):
    """These draw on whatever an object keeps out of sight."""
    match value:
        case rc.Lifetime():
            return {"sf()": [value.sf(t) for t in (0.5, 3, 60)]}
        case rc.Structure():
            chances = {name: 0.9 / (1 + n / 10) for n, name in enumerate(value.components)}
            return {"reliability()": value.reliability(chances)}
        case rc.FaultTree():
            return {"probabilities()": value.probabilities(100)}
        case rc.RepairableSystem() | rc.availability.StateModel():
            run = rc.availability.simulate(value, 400, histories=64, seed=1)
            return {"simulate()": [run.downtime, run.cost]}
        case rc.allocation.CostCurve():
            return {"()": value(value.bounds[1])}
        case rc.fitting.Fit() | rc.fitting.RepairableFit():
            limits = value.sf_interval(50)
            return {"sf_interval()": [limits.lower, limits.upper]}
        case rc.sweeps.SweepTable():
            return {"to_dict()": value.to_dict()}
        case _ if hasattr(value, "count_by_order"):
            return {"sets": sorted(map(sorted, value))}
        case _ if hasattr(value, "run"):
            return {"run()": sorted(value.run())}
    return {}


def lost(found, kept, ignored=(), place=""):
    """Each place at which `found` lacks or changes what was `kept`. It may have more keys."""
    if isinstance(kept, dict) and isinstance(found, dict):
        pairs = {key: (found.get(key, "<missing>"), own) for key, own in kept.items()}
    elif isinstance(kept, list) and isinstance(found, list) and len(found) == len(kept):
        pairs = dict(enumerate(zip(found, kept, strict=True)))
    else:
        are_numbers = isinstance(kept, float) and isinstance(found, int | float)
        is_same = math.isclose(found, kept, rel_tol=1e-9) if are_numbers else found == kept
        return [] if is_same else [f"{place} was {kept!r}, and is {found!r}"]
    return [
        fault
        for key, pair in pairs.items()
        if key not in ignored
        for fault in lost(*pair, ignored, f"{place}/{key}")
    ]
