"""Finds the least cost of each level of reliability."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import Array
from relicore._errors import LimitError, ModelError, show
from relicore._results import Record, Rows
from relicore.allocation._curves import TINY, CostCurve
from relicore.allocation._exact import exact, least_cost
from relicore.allocation._goal import Design, Effort, Goal, check_time_limit, check_tolerance
from relicore.allocation._pareto import reduced
from relicore.allocation._problem import TARGET, Allocation, Problem
from relicore.structures import Structure

MAX_POINTS = 100_000  # each of which is a search of its own
_POINTS = 21  # by default, which divides the range in twenty
_FINITE_ODDS = 1e-6, 1 - 1e-9  # reliabilities stop here for spacing, as 0 and 1 have no log-odds
_GREATEST_HAZARD = 600  # from which to step, so that the reliability does not underflow
_LEAST_GAIN = 1e-10  # the share of the hazard that the next design must save, well above rounding
_SAME_COST = 1e-14  # costs within this share are equal but for the order of their sums


class TradeOff(Record):
    """The least cost of each of several levels of reliability, with the designs that give them.

    `trade_off` returns one. Each array has an entry for each design.

    Attributes
    ----------
    targets : ndarray or None
        The target of each design. It is None for the whole Pareto front of catalogues, whose
        designs run from the cheapest up.
    cost : ndarray
        The total cost of each design.
    system_reliability : ndarray
        The probability that the system works.
    system_unreliability : ndarray
        The probability that it fails, computed directly so that it is accurate when small.
    reliabilities : mapping of str to ndarray
        The reliability of each part in each design.
    lower_bound : ndarray
        No design meets the same target for less than this. It is infinite if none meets it.
    status : sequence of str
        The status of each design, as in an `Allocation`.
    method : {"targets", "pareto-front"}
        Whether the designs were found for targets, or are the whole front.
    """

    _fields = (
        *("targets", "cost", "system_reliability", "system_unreliability", "reliabilities"),
        *("lower_bound", "status", "method"),
    )
    targets: Array | None
    cost: Array
    system_reliability: Array
    system_unreliability: Array
    reliabilities: Mapping[str, Array]
    lower_bound: Array
    status: list[str]
    method: str


class _Point(NamedTuple):
    """A design on the Pareto front, with the bound on its cost."""

    design: Design
    bound: float
    proven: bool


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
    """Find how the least cost rises with the reliability that is demanded.

    With neither `targets` nor `points`, a problem with only catalogues gives its whole Pareto
    front: every design that no other beats in both cost and reliability. Any other gives 21 points.

    Parameters
    ----------
    structure : Structure
        The system, which must have no negation.
    costs : mapping of str to CostCurve
        What each component costs at each reliability, from `cost_curve`.
    targets : array_like, optional
        The system reliabilities to meet, each above 0 and at most 1.
    points : int, optional
        In place of `targets`, how many to spread from the cheapest design to the most reliable.
        They are evenly spaced in ``ln(R / (1 - R))``, and there must be from 2 to 100,000.
    equal : iterable of iterable of str, optional
        Groups of parts that must get the same reliability, as for `allocate`.
    tolerance : float, optional
        The relative gap at which each search stops, as for `allocate`.
    time_limit : float, optional
        The seconds allowed for each design, as for `allocate`.

    Returns
    -------
    TradeOff
        The cost, reliability and parts of each design, as arrays.

    Raises
    ------
    ModelError
        If both `targets` and `points` are given, or an argument is not valid for `allocate`.
    LimitError
        If the problem is too large for `allocate`, or its front has over 100,000 designs.

    Examples
    --------
    >>> import relicore as rc
    >>> part = rc.allocation.cost_curve("discrete", options=[[0.9, 10], [0.99, 30]])
    >>> front = rc.allocation.trade_off(rc.series("a", "b"), {"a": part, "b": part})
    >>> front.cost.tolist(), front.system_reliability.round(4).tolist()
    ([20.0, 40.0, 60.0], [0.81, 0.891, 0.9801])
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
        ends = [
            problem.system.reliability(d.working) for d in (problem.cheapest, problem.most_reliable)
        ]
        # Evenly spaced in log-odds, which suits both ends.
        first, last = (math.log(r / (1 - r)) for r in np.clip(ends, *_FINITE_ODDS))
        spaced: Array = 1 / (1 + np.exp(-np.linspace(first, last, count)))
        spaced[[0, -1]] = ends
        return spaced.clip(max(ends[0], TINY), max(ends[1], TINY))
    if points is not None:
        raise ModelError("give targets, or a number of points, but not both")
    checked = np.atleast_1d(_checks.floats("targets", targets, TARGET))
    if checked.ndim > 1 or not 0 < len(checked) <= MAX_POINTS:
        raise ModelError(f"targets must be a list of 1 to {MAX_POINTS:,}, not {show(targets)}")
    return checked


def _front(problem: Problem, tolerance: float, seconds: float | None) -> Iterator[Allocation]:
    """Yield the Pareto front: at once if the catalogues merge into one, or else by searches."""
    merged = reduced(problem.system, problem.offers, whole=True)
    if len(merged.offers) > 1 or len(merged.system.owners) > 1:
        designs = list(_stepped(problem, tolerance, seconds))
    else:
        options = np.arange(merged.offers[0].ends[1] + 1)[:, None]
        every = (problem.design(merged.original(option)) for option in options)
        designs = [_Point(design, design.cost, True) for design in every]
    for design, bound, proven in designs:
        yield problem.result(design, "optimal" if proven else "feasible", "", lower_bound=bound)


def _stepped(problem: Problem, tolerance: float, seconds: float | None) -> list[_Point]:
    """Find the front by searches, each for the cheapest design more reliable than the last."""
    found = [_Point(problem.cheapest, problem.cheapest.cost, True)]
    least = problem.most_reliable.hazard
    while (hazard := min(found[-1].design.hazard, _GREATEST_HAZARD) * (1 - _LEAST_GAIN)) > least:
        if len(found) > MAX_POINTS:
            raise LimitError(f"the front has over {MAX_POINTS:,} designs; give targets or points")
        goal = Goal(math.exp(-hazard), hazard, tolerance)
        (design, bound, proven), _ = least_cost(problem, goal, Effort(seconds))
        assert design is not None
        while found and found[-1].design.cost >= design.cost * (1 - _SAME_COST):
            found.pop()
        found.append(_Point(design, min(bound, design.cost), proven))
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
