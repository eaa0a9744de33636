"""How many units to put in parallel at each position, within several budgets."""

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
from relicore.allocation._series import TooMany, best_in_series
from relicore.allocation._system import System
from relicore.structures import Structure

MAX_LINE_UPS = 200_000


class Redundancy(Record):
    """Its `status` is "optimal" or "feasible" for a design within the limits.

    Otherwise it is "infeasible" if there is none, or "not-found" if the search was stopped before
    it knew; and the design is a light one that passes a limit.
    """

    _fields = (
        *("status", "system_reliability", "system_unreliability", "counts", "used"),
        *("reliabilities", "unit_reliabilities", "upper_bound", "gap", "method"),
    )
    status: str
    system_reliability: float
    system_unreliability: float
    counts: Mapping[str, tuple[int, ...]]  # of each type of unit, in the order given
    used: Mapping[str, float]  # of each resource
    reliabilities: Mapping[str, float]  # of each position
    unit_reliabilities: Mapping[str, float]  # at the positions where that was chosen on a curve
    upper_bound: float  # on the system's reliability
    gap: float | None  # from the bound, as a share of -ln R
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
    """The most reliable system when each of its components may be several units in parallel.

    `units` has each position's type of unit, or a list of types, such as
    `{"reliability": 0.9, "cost": 2, "weight": 7}`. An amount is for each unit; or it is a function
    of their number, or a list from one unit up, that gives their total. In place of a reliability,
    one amount may be a cost curve: the reliability is then chosen too, and the total is the curve
    times `factor`, by default the number of units.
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
        with suppress(TooMany):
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
    """The options that no later one, which is as reliable, matches in every resource."""
    kept = np.arange(len(offer))
    if len(offer) > 5000:
        return kept
    matched = kept[:, None] < kept
    for uses in offer.uses.T:
        matched &= uses[:, None] >= uses
    return kept[~matched.any(axis=1)]


def _with_curves(
    system: System, positions: list[Position], limits: Limits, goal: Goal, effort: Effort
) -> tuple[Outcome, Any, str]:
    """With the counts fixed, only one resource is left to share out."""
    resource = next(position.resource for position in positions if position.curves)
    line_ups = _line_ups([position.uses for position in positions], limits.most * (1 + ROUNDING))
    if not len(line_ups):
        return Outcome(None, math.inf, True), None, BRANCHING
    offers = [position.offers(resource) for position in positions]
    goal = Goal.within(limits.most[resource], goal.tolerance)
    # Good line-ups go first, since each good design found rules out more of the rest.
    promise = sum(
        np.log(p.counts.sum(axis=1)[line_ups[:, i]] + 1e-9) for i, p in enumerate(positions)
    )
    outcome = search(system, offers, goal, effort, None, line_ups[np.argsort(-promise)])
    return outcome, outcome.design and outcome.design.line_up(offers), BRANCHING


def _line_ups(uses: Sequence[Array], limits: Array) -> Any:
    """Every way to take a row of each table within the limits."""
    totals = sum(table.min(axis=0) for table in uses) + np.zeros((1, len(limits)))
    rows = np.zeros((1, 0), dtype=np.intp)
    for table in uses:
        if len(rows) * len(table) <= 20 * MAX_LINE_UPS:
            totals = totals[:, None] + (table - table.min(axis=0))
            parents, options = np.nonzero((totals <= limits).all(axis=2))
            rows, totals = np.column_stack([rows[parents], options]), totals[parents, options]
            if len(rows) <= MAX_LINE_UPS:
                continue
        raise LimitError(
            f"with cost curves the limits may leave up to {MAX_LINE_UPS:,} ways to choose the "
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
            stretch = position.curves[row]
            on_curves[name] = r = stretch.low if design is None else float(design.values[number])
            failed[number], working[number], uses[number, position.resource] = stretch.at(r)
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
        gap=None if design is None else gap(min(design.hazard, 1e300), outcome.bound),
        method=method,
    )
