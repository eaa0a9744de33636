"""The least cost of each level of reliability."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore._results import Record, Rows
from relicore.allocation._curves import CostCurve
from relicore.allocation._exact import exact, least_cost
from relicore.allocation._goal import Design, Effort, Goal, check_time_limit, check_tolerance
from relicore.allocation._pareto import reduced
from relicore.allocation._problem import TARGET, Allocation, Problem
from relicore.structures import Structure

MAX_POINTS = 100_000
_POINTS = 21


class TradeOff(Record):
    """Each array has an entry for each design, with the meaning that it has in an `Allocation`."""

    _fields = (
        *("targets", "cost", "system_reliability", "system_unreliability", "reliabilities"),
        *("lower_bound", "status", "method"),
    )
    targets: Array | None  # None for the whole front of catalogues
    cost: Array
    system_reliability: Array
    system_unreliability: Array
    reliabilities: Mapping[str, Array]
    lower_bound: Array
    status: list[str]
    method: str


def trade_off(
    structure: Structure,
    costs: Mapping[str, CostCurve],
    *,
    targets: ArrayLike | None = None,
    points: int | None = None,
    equal: Iterable[Iterable[str]] = (),
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> TradeOff:
    """The least-cost design for each of the targets, or for so many `points` across the range.

    With neither, catalogues give every design that nothing beats in both cost and reliability, and
    curves give 21 points. The tolerance and the time limit are for each design.
    """
    problem, seconds = Problem(structure, costs, equal), check_time_limit(time_limit)
    precision = check_tolerance(tolerance, problem.has_curves)
    if targets is None and points is None and not problem.has_curves:
        return _gathered(problem, None, list(_front(problem, precision, seconds)), "pareto-front")
    wanted = _targets(problem, targets, points)
    found = [exact(problem, t, math.inf, precision, Effort(seconds)) for t in wanted.tolist()]
    return _gathered(problem, wanted, found, "targets")


def _targets(problem: Problem, targets: ArrayLike | None, points: int | None) -> Array:
    if targets is None:
        count = _checks.whole_number("points", _POINTS if points is None else points, 2, MAX_POINTS)
        ends = [problem.system.reliability(d.working) for d in (problem.cheapest, problem.safest)]
        # Evenly spaced in log-odds, which suits both ends.
        first, last = (math.log(r / (1 - r)) for r in np.clip(ends, 1e-6, 1 - 1e-9))
        spaced: Array = 1 / (1 + np.exp(-np.linspace(first, last, count)))
        spaced[[0, -1]] = ends
        return spaced.clip(max(ends[0], 1e-300), max(ends[1], 1e-300))
    if points is not None:
        raise ModelError("give targets, or a number of points, but not both")
    checked = np.atleast_1d(_checks.floats("targets", targets, TARGET))
    if checked.ndim > 1 or not 0 < len(checked) <= MAX_POINTS:
        raise ModelError(f"targets must be a list of 1 to {MAX_POINTS:,}, not {show(targets)}")
    return checked


def _front(problem: Problem, tolerance: float, seconds: float | None) -> Iterator[Allocation]:
    merged = reduced(problem.system, problem.offers, whole=True)
    if len(merged.offers) > 1 or len(merged.system.owners) > 1:
        designs = list(_stepped(problem, tolerance, seconds))
    else:
        options = np.arange(merged.offers[0].ends[1] + 1)[:, None]
        every = (problem.design(merged.original(option)) for option in options)
        designs = [(design, design.cost, True) for design in every]
    for design, bound, proven in designs:
        yield problem.result(design, "optimal" if proven else "feasible", "", lower_bound=bound)


def _stepped(
    problem: Problem, tolerance: float, seconds: float | None
) -> list[tuple[Design, float, bool]]:
    """Each is the cheapest that is any more reliable than the last."""
    found = [(problem.cheapest, problem.cheapest.cost, True)]
    while (hazard := min(found[-1][0].hazard, 600) * (1 - 1e-10)) > problem.safest.hazard:
        if len(found) > MAX_POINTS:
            raise LimitError(f"the front has over {MAX_POINTS:,} designs; give targets or points")
        goal = Goal(math.exp(-hazard), hazard, tolerance)
        (design, bound, proven), _ = least_cost(problem, goal, Effort(seconds))
        assert design is not None
        while found and found[-1][0].cost >= design.cost * (1 - 1e-14):
            found.pop()
        found.append((design, min(bound, design.cost), proven))
    return found


def _gathered(
    problem: Problem, targets: Array | None, designs: list[Allocation], method: str
) -> TradeOff:
    columns = {
        name: np.array([getattr(design, name) for design in designs])
        for name in ("cost", "system_reliability", "system_unreliability", "lower_bound")
    }
    parts = np.array([list(design.reliabilities.values()) for design in designs])
    return TradeOff(
        targets=targets,
        reliabilities=Rows(problem.names, parts.T),
        status=[design.status for design in designs],
        method=method,
        **columns,
    )
