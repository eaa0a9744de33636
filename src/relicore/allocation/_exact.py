"""Chooses the exact method that suits a problem, and says what may be claimed of its answer.

A design that meets the target is sought first. If there is none within the budget, the most
reliable design within the budget is returned instead.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from relicore.allocation._goal import ROUNDING_OF_HAZARD, Design, Effort, Goal, Outcome
from relicore.allocation._option_tables import Catalogue, Offer
from relicore.allocation._problem import Allocation, Problem
from relicore.allocation._search import search
from relicore.allocation._series import TooManyStates, best_in_series
from relicore.allocation._system import System

BRANCHING, PROGRAMMING = "branch-and-bound", "dynamic-programming"
_MOST_EASING = 1e-3  # of a target's hazard, so that rounding cannot excuse a real miss near 1
_CHEAPEST_ERROR = 1e-12  # the share by which a curve's least cost, found by search, may be high
_CHEAPEST, _MOST_RELIABLE = 0, 1  # the two ends of an offer


def exact(
    problem: Problem, target: float | None, budget: float, tolerance: float, effort: Effort
) -> Allocation:
    within = Goal.within(budget, tolerance)
    if target is None:
        return _most_reliable(problem, within, effort)
    goal = goal_of(problem, target, tolerance)
    lower_bound = math.inf
    if goal.allows(problem.most_reliable):
        outcome, method = least_cost(problem, goal, effort)
        assert outcome.design is not None
        lower_bound = outcome.bound
        if within.allows(outcome.design):
            return _met(problem, outcome.design, outcome.proven, method, lower_bound)
    most = _most_reliable(problem, within, effort)
    reaches = most.system_reliability >= target and most.system_unreliability <= 1 - target
    if reaches and most.status != "infeasible":  # the first search had left a gap
        close = lower_bound >= most.cost * (1 - tolerance)
        known = {"status": "optimal" if close else "feasible", "gap": gap(most.cost, lower_bound)}
    else:
        ruled_out = lower_bound == math.inf or lower_bound > within.limit
        ruled_out = ruled_out or (most.upper_bound or 0) < target
        known = {"status": "infeasible" if ruled_out else "target-missed"}
    return Allocation(**most._arguments() | known | {"lower_bound": lower_bound})


def goal_of(problem: Problem, target: float, tolerance: float) -> Goal:
    """Turn a target into a limit on the hazard, with an allowance for rounding.

    0.7 * 0.7 rounds to less than 0.49, yet it meets that target. A curve needs no such help, since
    it can move a little.
    """
    hazard = 0.0 - math.log(target)
    strict = Goal(target, hazard * (1 + ROUNDING_OF_HAZARD), tolerance)
    if problem.has_curves and strict.allows(problem.most_reliable):
        return strict
    return strict._replace(limit=strict.limit + min(ROUNDING_OF_HAZARD, _MOST_EASING * hazard))


def least_cost(problem: Problem, goal: Goal, effort: Effort) -> tuple[Outcome, str]:
    """Find the cheapest design for a target that can be met, and name the method used."""
    cheapest = problem.cheapest
    if goal.allows(cheapest):
        bound = cheapest.cost * (1 - _CHEAPEST_ERROR * problem.has_curves)
        return Outcome(cheapest, bound, True), BRANCHING
    outcome, method = _solved(problem, goal, effort, _MOST_RELIABLE)
    return outcome._replace(bound=max(outcome.bound, cheapest.cost)), method


def gap(objective: float, bound: float) -> float:
    """Return the distance from an objective down to its bound, as a share of the objective."""
    return max(1 - bound / objective, 0.0) if objective > bound else 0.0


def _met(problem: Problem, design: Design, proven: bool, method: str, bound: float) -> Allocation:
    status = "optimal" if proven else "feasible"
    return problem.result(
        design, status, method, lower_bound=min(bound, design.cost), gap=gap(design.cost, bound)
    )


def _most_reliable(problem: Problem, goal: Goal, effort: Effort) -> Allocation:
    if not goal.allows(problem.cheapest):
        return problem.result(problem.cheapest, "infeasible", BRANCHING, upper_bound=0.0)
    is_futile = problem.cheapest.hazard == problem.most_reliable.hazard
    best = problem.cheapest if is_futile else problem.most_reliable
    outcome, method = Outcome(best, best.hazard, True), BRANCHING
    if not goal.allows(best):
        outcome, method = _solved(problem, goal, effort, _CHEAPEST)
    assert outcome.design is not None
    bound = max(outcome.bound, problem.most_reliable.hazard)
    return problem.result(
        outcome.design,
        "optimal" if outcome.proven else "feasible",
        method,
        upper_bound=max(math.exp(-bound), problem.system.reliability(outcome.design.working)),
        gap=gap(goal.objective(outcome.design), bound),
    )


def _solved(problem: Problem, goal: Goal, effort: Effort, end: int) -> tuple[Outcome, str]:
    """Solve the reduced problem, and translate its answer back.

    The design at this `end` of every offer must be within the limit.
    """
    system, offers, _ = problem.reduced
    known = Design.of(system, offers, [offer.ends[end] for offer in offers])
    outcome, method = solve_offers(system, offers, goal, effort, known)
    design = problem.design(problem.reduced.original((outcome.design or known).values))
    # The reduced problem sums in another order, so an exact bound is restated to match.
    is_exact = outcome.bound >= goal.objective(outcome.design)
    bound = goal.objective(design) if is_exact else outcome.bound
    return Outcome(design, bound, outcome.proven), method


def solve_offers(
    system: System, offers: Sequence[Offer], goal: Goal, effort: Effort, known: Design | None
) -> tuple[Outcome, str]:
    """Use dynamic programming on catalogues in series, and otherwise branch and bound."""
    catalogues = [offer for offer in offers if isinstance(offer, Catalogue)]
    if system.is_series and len(catalogues) == len(offers):
        with suppress(TooManyStates):
            return _in_series(system, catalogues, goal, effort, known), PROGRAMMING
    return search(system, [[offer] for offer in offers], goal, effort, known), BRANCHING


def _in_series(
    system: System, offers: list[Catalogue], goal: Goal, effort: Effort, known: Design | None
) -> Outcome:
    tables = [
        np.column_stack([size * offer.hazards, offer.uses])
        for offer, size in zip(offers, system.sizes, strict=True)
    ]
    if goal.target is not None:
        tables = [table[:, ::-1] for table in tables]
    rows = best_in_series(tables, np.full(tables[0].shape[1] - 1, goal.limit), effort)
    design = known if rows is None else Design.of(system, offers, rows)
    return Outcome(design, goal.objective(design), True)
