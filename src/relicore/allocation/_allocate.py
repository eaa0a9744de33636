"""Finds the cheapest or the most reliable design, and ranks several alternatives."""

from __future__ import annotations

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
    """Choose each part's reliability, to meet a target most cheaply or to use a budget best.

    Parts fail independently. Cost can be anything that adds up, such as money, mass or power. Give
    a target, a budget, or both.

    Parameters
    ----------
    structure : Structure
        The system, which must have no negation.
    costs : mapping of str to CostCurve
        What each component costs at each reliability, from `cost_curve`.
    target : float, optional
        The least acceptable reliability of the system, above 0 and at most 1.
    budget : float, optional
        The most that may be spent. Without a target, the reliability is maximised within it.
    equal : iterable of iterable of str, optional
        Groups of parts that must get the same reliability. The parts of a group must have equal
        cost curves. Each is paid for, and fails on its own.
    method : {"auto", "assis-leite"}, default "auto"
        ``"auto"`` seeks the true optimum, by dynamic programming or branch and bound.
        ``"assis-leite"`` runs the heuristic of Assis Leite (1990), for comparison with published
        work.
    tolerance : float, optional
        The relative gap between the design and the bound at which to stop, from 1e-8 to 0.5. By
        default it is 1e-6, but a problem with only catalogues is solved exactly.
    time_limit : float, optional
        The seconds after which to stop searching, which may be infinite. By default the search does
        a fixed amount of work, so that its answer does not depend on the machine's speed.
    **settings
        Only for ``"assis-leite"``, which takes no `tolerance` or `time_limit`. They are listed
        under Notes.

    Returns
    -------
    Allocation
        The design, a bound on how much better any other could be, and a ``status``. A target that
        cannot be met is reported in the status, and raises no error.

    Raises
    ------
    ModelError
        If there is neither a target nor a budget, `costs` does not name exactly the components, or
        an argument is out of range or does not apply to the method.
    LimitError
        If there are over 10,000 parts or 5 million nodes in the decision diagram, or the heuristic
        takes too many steps.

    See Also
    --------
    trade_off : The least cost of each of many targets.
    redundancy : More units in parallel, in place of better ones.

    Notes
    -----
    The heuristic first buys reliability in instalments, and then steps onto the target along the
    gradient. The manual describes it in full. Its settings are these:

    ``step``
        The instalment.
    ``moves``
        In place of ``step``, how many instalments each part should get from the budget (4).
    ``start``, ``factor_at``
        By name, the reliability at which a curve starts, and at which its first selection factor is
        taken.
    ``shift``, ``from_minima``
        The share above its minimum at which a curve starts (0.05), and whether that moves only its
        first factor (False).
    ``rule``, ``overshoot``
        How a step is sized: ``"chord"`` (the default), ``"tangent"`` or ``"inverse"``; and the
        share of an instalment by which the chord rule may overspend (0).
    ``pin``
        Whether a part that would pass its bound stops there while the others go on (False).
    ``phase2``, ``pooled``
        Whether the second phase runs (True), and treats each group as one variable (False).

    Examples
    --------
    >>> import relicore as rc
    >>> part = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 30]])
    >>> plant = rc.series("valve", rc.parallel("a", "b"))
    >>> design = rc.allocation.allocate(plant, dict.fromkeys(plant.components, part), target=0.98)
    >>> design.status, design.cost
    ('optimal', 50.0)
    >>> dict(design.reliabilities)
    {'valve': 0.99, 'a': 0.9, 'b': 0.9}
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
    """Find the best design of each of several alternatives, and put the best of those first.

    Parameters
    ----------
    alternatives : mapping of str to mapping
        Each alternative by name, such as another layout or supplier. It has the keys
        ``"structure"``, ``"costs"`` and optionally ``"equal"``, which are as for `allocate`.
    target : float, optional
        The least acceptable reliability of the system, above 0 and at most 1.
    budget : float, optional
        The most that may be spent. Without a target, the reliability is maximised within it.
    tolerance : float, optional
        The relative gap at which each search stops, as for `allocate`.
    time_limit : float, optional
        The seconds allowed for each alternative, as for `allocate`.

    Returns
    -------
    dict of str to Allocation
        Those that meet the target come first, the cheapest first. The others within the budget
        follow, the most reliable first. Any that cannot be afforded come last.

    Raises
    ------
    ModelError
        If there is no alternative, or one has other keys or is not valid for `allocate`.
    LimitError
        If an alternative is too large for `allocate`.

    Examples
    --------
    >>> import relicore as rc
    >>> pump = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 30]])
    >>> one = {"structure": rc.series("a"), "costs": {"a": pump}}
    >>> two = {"structure": rc.parallel("a", "b"), "costs": {"a": pump, "b": pump}}
    >>> ranked = rc.allocation.rank({"one": one, "two": two}, target=0.98)
    >>> {name: design.cost for name, design in ranked.items()}
    {'two': 20.0, 'one': 30.0}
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
