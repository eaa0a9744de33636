"""Leite (2009): the point availability of two ageing components in series."""

from typing import Any

import numpy as np

import relicore as rc
from relicore._validation.figures import Case, Figure, compare

_SOLVED = 1e-8  # the accuracy of a reference that was not simulated
_REFERENCE_ERRORS, _JOINT_ERRORS = 4, 4.5  # standard errors allowed, over hundreds of figures
_HISTORIES, _SEED = 60_000, 7


def describe(case: Case) -> str:
    parts = case["components"]
    shapes, ages = (" and ".join(f"{part[key]:g}" for part in parts) for key in ("shape", "age"))
    q = "random" if isinstance(parts[0]["q"], dict) else parts[0]["q"]
    words = f"shapes {shapes}, ages {ages}, q {q}, {parts[0]['ageing']} ageing"
    return f"{words}, suspended when down" if case["suspend"] else words


def recompute(case: Case) -> list[Figure]:
    # The source simulates the systems that are not suspended, so those check the simulator too.
    return _solved(case) if case["suspend"] else _solved(case) + _simulated(case)


def system_of(case: Case) -> rc.RepairableSystem:
    components = dict(zip("ab", map(_component, case["components"]), strict=True))
    return rc.RepairableSystem(rc.series("a", "b"), components, case["suspend"])


def _component(given: dict[str, Any]) -> rc.Component:
    return rc.Component(
        life=rc.Weibull(scale=given["scale"], shape=given["shape"]),
        repair=rc.Exponential(rate=given["repair_rate"]),
        q=rc.Discrete(**given["q"]) if isinstance(given["q"], dict) else given["q"],
        kijima=given["kijima"],
        age=given["age"],
        ageing=given["ageing"],
    )


def _solved(case: Case) -> list[Figure]:
    errors = case.get("standard_error")
    return compare(
        case["table"],
        "availability",
        published=case["published"],
        reference=case["exact"],
        ours=rc.availability.solve(system_of(case), case["times"]).availability,
        absolute=np.multiply(_REFERENCE_ERRORS, errors) if errors else _SOLVED,
        entries=_times(case),
    )


def _simulated(case: Case) -> list[Figure]:
    run = rc.availability.simulate(system_of(case), case["times"], histories=_HISTORIES, seed=_SEED)
    return compare(
        case["table"],
        "simulated_availability",
        reference=case["exact"],
        ours=run.availability,
        absolute=_JOINT_ERRORS * np.hypot(run.standard_error, case.get("standard_error", 0)),
        entries=_times(case),
    )


def _times(case: Case) -> list[str]:
    return [f"{time:.5g}" for time in case["times"]]
