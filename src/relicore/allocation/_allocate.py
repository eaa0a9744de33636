"""The design that costs least, or is the most reliable; and the best of several alternatives."""

from collections.abc import Iterable, Mapping
from typing import Any

from relicore import _checks
from relicore._errors import ModelError, located, show
from relicore.allocation._assis_leite import assis_leite
from relicore.allocation._curves import CostCurve
from relicore.allocation._exact import exact
from relicore.allocation._goal import ROUNDING, Effort, check_time_limit, check_tolerance
from relicore.allocation._problem import Allocation, Problem, checked_aims
from relicore.structures import Structure

METHODS = ("auto", "assis-leite")


def allocate(
    structure: Structure,
    costs: Mapping[str, CostCurve],
    *,
    target: float | None = None,
    budget: float | None = None,
    equal: Iterable[Iterable[str]] = (),
    method: str = "auto",
    tolerance: float | None = None,
    time_limit: float | None = None,
    **settings: Any,
) -> Allocation:
    """The least cost that meets the target; or, with only a budget, the most reliability.

    The parts of each group in `equal` get one reliability, and each is paid for. The search stops
    when its gap is within `tolerance`: by default 1e-6, or none if every part is a catalogue. It
    also stops after `time_limit` seconds or, by default, a fixed amount of work.

    The method "assis-leite" is the published heuristic, and `settings` are its own.
    """
    effort = Effort(check_time_limit(time_limit))
    target, budget = checked_aims(target, budget)
    problem = Problem(structure, costs, equal)
    if _checks.choice("method", method, METHODS) == "assis-leite":
        if tolerance is not None or time_limit is not None:
            raise ModelError("the method 'assis-leite' takes no tolerance and no time_limit")
        return assis_leite(problem, target, budget, settings)
    if settings:
        raise ModelError(
            f"the method 'auto' has no {show(next(iter(settings)))}; "
            "only 'assis-leite' takes settings"
        )
    return exact(problem, target, budget, check_tolerance(tolerance, problem.has_curves), effort)


def rank(
    alternatives: Mapping[str, Mapping[str, Any]],
    *,
    target: float | None = None,
    budget: float | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> dict[str, Allocation]:
    """The best design of each alternative, the best of them first.

    An alternative has a `structure`, its `costs`, and optionally `equal`. Those that meet a target
    go by cost, and the rest by reliability. The time limit is for each.
    """
    aims, seconds = checked_aims(target, budget), check_time_limit(time_limit)
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise ModelError(
            f"alternatives must map one or more names to designs, not {show(alternatives)}"
        )
    problems = {name: _alternative(name, given) for name, given in alternatives.items()}
    results = {
        name: exact(problem, *aims, check_tolerance(tolerance, problem.has_curves), Effort(seconds))
        for name, problem in problems.items()
    }

    def merit(name: str) -> tuple[int, float, float]:
        result = results[name]
        if result.cost > aims[1] * (1 + ROUNDING):
            return 2, result.cost, result.system_unreliability
        if target is not None and result.status in ("optimal", "feasible"):
            return 0, result.cost, result.system_unreliability
        return 1, result.system_unreliability, result.cost

    return {name: results[name] for name in sorted(results, key=merit)}


def _alternative(name: str, given: object) -> Problem:
    with located(f"alternatives[{show(name)}]"):
        if not isinstance(given, Mapping) or given.keys() - {"equal"} != {"structure", "costs"}:
            raise ModelError(f"expected a structure, costs and optionally equal, not {show(given)}")
        return Problem(given["structure"], given["costs"], given.get("equal", ()))
