"""Chooses how many units to put in parallel at each position, within limits on several resources.

Each way to fill a position becomes an option of a catalogue, so the solvers of `allocate` apply.
With cost curves, every *combination* of such ways is a separate box of the search.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from relicore import _checks
from relicore._checks import Array
from relicore._errors import LimitError
from relicore._results import Record, Rows
from relicore.allocation._exact import BRANCHING, PROGRAMMING, gap
from relicore.allocation._goal import (
    GREATEST_HAZARD,
    ROUNDING,
    Design,
    Effort,
    Goal,
    Outcome,
    check_time_limit,
    check_tolerance,
)
from relicore.allocation._option_tables import Catalogue
from relicore.allocation._positions import Limits, Position, read_positions
from relicore.allocation._problem import checked_structure
from relicore.allocation._search import search
from relicore.allocation._series import TooManyStates, best_in_series
from relicore.allocation._system import System
from relicore.structures import Structure

MAX_COMBINATIONS = 200_000  # each of which needs a relaxation of its own
_MOST_CANDIDATES = 20 * MAX_COMBINATIONS  # held at once, before those past a limit are dropped
_MOST_COMPARED = 5000  # options, since comparing every pair takes quadratic memory
_NO_UNITS = 1e-9  # added to a count, so that an empty position has a logarithm


class Redundancy(Record):
    """A number of units for each position, with what they use and how near they are to the best.

    `redundancy` returns one.

    Attributes
    ----------
    status : str
        One of these. With either of the last two, the design is a light one that may pass a limit.

        - ``"optimal"``: it is within the limits, and none is better by more than the tolerance.
        - ``"feasible"``: it is within the limits, but is not proven to be the best.
        - ``"infeasible"``: no design is within the limits.
        - ``"not-found"``: the search stopped before it found one or ruled one out.
    system_reliability : float
        The probability that the system works.
    system_unreliability : float
        The probability that it fails, computed directly so that it is accurate when small.
    counts : mapping of str to tuple of int
        For each position, the number of units of each type, in the order in which those were given.
    used : mapping of str to float
        The total use of each resource.
    reliabilities : mapping of str to float
        The reliability of each position, with all its units.
    unit_reliabilities : mapping of str to float
        The reliability of one unit, at each position where that was chosen on a cost curve.
    upper_bound : float
        No design within the limits is more reliable than this.
    gap : float or None
        How far the design is from that bound, as a share of -ln R. It is None if no design within
        the limits was found.
    method : str
        ``"dynamic-programming"`` or ``"branch-and-bound"``.
    """

    _fields = (
        *("status", "system_reliability", "system_unreliability", "counts", "used"),
        *("reliabilities", "unit_reliabilities", "upper_bound", "gap", "method"),
    )
    status: str
    system_reliability: float
    system_unreliability: float
    counts: Mapping[str, tuple[int, ...]]
    used: Mapping[str, float]
    reliabilities: Mapping[str, float]
    unit_reliabilities: Mapping[str, float]
    upper_bound: float
    gap: float | None
    method: str


def redundancy(
    structure: Structure,
    units: Mapping[str, Mapping[str, Any] | Sequence[Mapping[str, Any]]],
    *,
    limits: Mapping[str, float],
    max_units: int | Mapping[str, int],
    min_units: int | Mapping[str, int] = 1,
    mixing: bool = True,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Redundancy:
    """Choose how many units to put in active parallel at each position, for the most reliability.

    Parameters
    ----------
    structure : Structure
        The system, which must have no negation. Each of its components is a *position* to fill.
    units : mapping of str to mapping or sequence of mapping
        Each position's type of unit, or a list of types. A type has a reliability and an amount of
        every resource, as in ``{"reliability": 0.9, "cost": 2, "weight": 7}``. An amount is for
        each unit; or else it is a function of their number, or a list from one unit up, that gives
        their total.

        In place of a reliability, a type may have a continuous `CostCurve` as one amount. Its
        reliability is then chosen too, and the total is the curve times the type's ``"factor"``,
        which is given like an amount and is by default the number of units. All curves must be for
        one resource, and such a type cannot be mixed with others.
    limits : mapping of str to float
        The most of each resource. An infinite limit only has its resource counted, and at least one
        must be finite.
    max_units : int or mapping of str to int
        The most units at a position, from 1 to 1000, as one number or one for each position.
    min_units : int or mapping of str to int, default 1
        The fewest units at a position, which may be 0.
    mixing : bool, default True
        Whether one position may hold units of several types.
    tolerance : float, optional
        The relative gap at which to stop, as for `allocate`.
    time_limit : float, optional
        The seconds after which to stop searching, as for `allocate`.

    Returns
    -------
    Redundancy
        The counts, a bound on the reliability of any other design, and a ``status``.

    Raises
    ------
    ModelError
        If `units` does not name exactly the components, a type does not match the resources in
        `limits`, or a number is out of range.
    LimitError
        If a position has over a million mixtures, a problem with curves has over 200,000
        combinations of counts, or the structure is too large for `allocate`.

    Examples
    --------
    >>> import relicore as rc
    >>> units = {"pump": {"reliability": 0.8, "cost": 1}, "motor": {"reliability": 0.9, "cost": 2}}
    >>> plant = rc.series("pump", "motor")
    >>> best = rc.allocation.redundancy(plant, units, limits={"cost": 7}, max_units=4)
    >>> dict(best.counts), round(best.system_reliability, 4)
    ({'pump': (3,), 'motor': (2,)}, 0.9821)
    """
    effort, budgets = Effort(check_time_limit(time_limit)), Limits(limits)
    names = checked_structure(structure).components
    mixed = _checks.flag("mixing", mixing)
    positions = read_positions(names, units, budgets, min_units, max_units, mixed)
    has_curves = any(position.curves for position in positions)
    goal = Goal.within(1.0, check_tolerance(tolerance, has_curves))
    system = System(structure, range(len(names)))
    solve = _with_curves if has_curves else _with_catalogues
    outcome, rows, method = solve(system, positions, budgets, goal, effort)
    return _result(system, positions, budgets, outcome, rows, method)


def _with_catalogues(
    system: System, positions: list[Position], limits: Limits, goal: Goal, effort: Effort
) -> tuple[Outcome, Any, str]:
    offers = [Catalogue(p.failed, p.working, limits.shares(p.uses)) for p in positions]
    if system.is_series:
        tables = [
            np.column_stack([offer.hazards, position.uses[:, limits.binding]])
            for offer, position in zip(offers, positions, strict=True)
        ]
        with suppress(TooManyStates):
            rows = best_in_series(tables, limits.most[limits.binding] * (1 + ROUNDING), effort)
            design = None if rows is None else Design.of(system, offers, rows)
            return Outcome(design, goal.objective(design), True), rows, PROGRAMMING
    kept = list(map(_worth_having, offers))
    offers = [
        Catalogue(offer.failed[own], offer.working[own], offer.uses[own])
        for offer, own in zip(offers, kept, strict=True)
    ]
    outcome = search(system, [[offer] for offer in offers], goal, effort)
    if outcome.design is None:
        return outcome, None, BRANCHING
    rows = [own[int(value)] for own, value in zip(kept, outcome.design.values, strict=True)]
    return outcome, rows, BRANCHING


def _worth_having(offer: Catalogue) -> Any:
    """Return the options, less each that a more reliable one matches in every resource."""
    kept = np.arange(len(offer))
    if len(offer) > _MOST_COMPARED:
        return kept
    matched = kept[:, None] < kept
    for uses in offer.uses.T:
        matched &= uses[:, None] >= uses
    return kept[~matched.any(axis=1)]


def _with_curves(
    system: System, positions: list[Position], limits: Limits, goal: Goal, effort: Effort
) -> tuple[Outcome, Any, str]:
    """Search every combination of counts, in each of which one resource is left to share."""
    resource = next(position.resource for position in positions if position.curves)
    combinations = _combinations(
        [position.uses for position in positions], limits.most * (1 + ROUNDING)
    )
    if not len(combinations):
        return Outcome(None, math.inf, True), None, BRANCHING
    offers = [position.offers(resource) for position in positions]
    goal = Goal.within(limits.most[resource], goal.tolerance)
    # Combinations with more units go first, since a good design rules out more of the rest.
    promise = sum(
        np.log(p.counts.sum(axis=1)[combinations[:, i]] + _NO_UNITS)
        for i, p in enumerate(positions)
    )
    outcome = search(system, offers, goal, effort, None, combinations[np.argsort(-promise)])
    return outcome, outcome.design and outcome.design.combination(offers), BRANCHING


def _combinations(uses: Sequence[Array], limits: Array) -> Any:
    """Return every way to take one row of each table within the limits."""
    totals = sum(table.min(axis=0) for table in uses) + np.zeros((1, len(limits)))
    rows = np.zeros((1, 0), dtype=np.intp)
    for table in uses:
        if len(rows) * len(table) <= _MOST_CANDIDATES:
            totals = totals[:, None] + (table - table.min(axis=0))
            parents, options = np.nonzero((totals <= limits).all(axis=2))
            rows, totals = np.column_stack([rows[parents], options]), totals[parents, options]
            if len(rows) <= MAX_COMBINATIONS:
                continue
        raise LimitError(
            f"with cost curves the limits may leave up to {MAX_COMBINATIONS:,} ways to choose the "
            "counts, and these leave more; narrow min_units and max_units, or list the types"
        )
    return rows


def _result(
    system: System,
    positions: list[Position],
    limits: Limits,
    outcome: Outcome,
    rows: Any,
    method: str,
) -> Redundancy:
    names, design = system.structure.components, outcome.design
    status = "optimal" if outcome.proven else "feasible"
    if design is None:
        status = "infeasible" if outcome.proven else "not-found"
        rows = [np.argmin(limits.shares(position.uses).sum(axis=1)) for position in positions]
    chosen = list(zip(names, positions, rows, strict=True))
    uses = np.array([position.uses[row] for _, position, row in chosen])
    failed, working = np.array([(p.failed[row], p.working[row]) for _, p, row in chosen]).T.copy()
    on_curves = {}
    for number, (name, position, row) in enumerate(chosen):
        if row in position.curves:
            segment = position.curves[row]
            on_curves[name] = r = segment.low if design is None else float(design.values[number])
            failed[number], working[number], uses[number, position.resource] = segment.at(r)
    reliability = system.reliability(working)
    return Redundancy(
        status=status,
        system_reliability=reliability,
        system_unreliability=system.unreliability(failed),
        counts={name: tuple(position.counts[row].tolist()) for name, position, row in chosen},
        used=Rows(limits.names, list(map(math.fsum, uses.T))),
        reliabilities=Rows(names, working),
        unit_reliabilities=Rows(tuple(on_curves), list(on_curves.values())),
        upper_bound=max(math.exp(-outcome.bound), 0.0 if design is None else reliability),
        gap=None if design is None else gap(min(design.hazard, GREATEST_HAZARD), outcome.bound),
        method=method,
    )
