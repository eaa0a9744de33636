"""Drives the branch-and-bound kernel over any mixture of catalogues and curves.

Catalogues alone take one search. Curves take two stages, since a table fine enough to prove an
answer is long. Rough tables give a good design, and that rules out most of each curve. Only what is
left is tabulated finely and searched, and the answer is then refined on the true curves.
"""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from relicore._checks import Array
from relicore._kernels.allocation.branch_and_bound import BranchAndBound
from relicore._kernels.allocation.option_table import OptionTable
from relicore.allocation._goal import EXACT, Design, Effort, Goal, Outcome, OutOfEffort
from relicore.allocation._option_tables import CurveSegment, Offer, Table, logs, tabulate
from relicore.allocation._refinement import finish
from relicore.allocation._series import series_bound
from relicore.allocation._system import System

# For each choice, the offers of which it must take one. A *combination* says which, for them all.
Offers: TypeAlias = Sequence[Sequence[Offer]]

_ROUGH = 1e-4  # the error of the first tables, as a share of the cost
# The tolerance is shared out. The fine tables err by a tenth of it, and the search closes its gap
# to 0.7 of it, which leaves some for the move to the true curves.
_TABLE_DIVISOR, _SEARCH_SHARE = 10, 0.7
_STARTS = 24  # local searches on the rough tables
_SOLVED = 3 * _ROUGH  # a gap so small that the rough tables could show no better design
# A local search first moves by this share of each range: from the best design, from one that a
# search was stopped at, and from a random one.
_NEAR_REACH, _MIDDLE_REACH, _FAR_REACH = 0.02, 0.05, 0.2

# The work that is granted where no time limit is given, in spells. Few catalogues are soon proven,
# and many curves seldom are, so both get less. Many combinations earn a spell for every so many.
_FEW_PARTS, _MANY_PARTS = 12, 40
_START_SPELLS, _QUICK_SPELLS, _CATALOGUE_SPELLS = 4, 32, 250
_ROUGH_PER_SPELL, _FINE_PER_SPELL = 200, 20
# The points in all the fine tables, without a time limit and with one. More would be slow to make.
_FINE_POINTS, _TIMED_FINE_POINTS = 5e5, 4e6

# Costs count as multiples of a decimal step if they are so to within rounding, with at most this
# many decimals, and are then small enough for that rounding to be far less than a step.
_MOST_DECIMALS, _STEP_ROUNDING, _MOST_STEPS = 6, 1e-14, 1e12
_LOG_FAILED, _COST = 0, 2  # columns of the kernel's table of options
_LOW, _HIGH = 0, 1  # rows of a box's ranges


def search(
    system: System,
    offers: Offers,
    goal: Goal,
    effort: Effort,
    known: Design | None = None,
    combinations: Any = None,
) -> Outcome:
    """Find the best design. `known`, if given, is one that is within the limit.

    Without `combinations`, each choice must have just one offer.
    """
    combinations = (
        np.zeros((1, len(offers)), dtype=np.intp) if combinations is None else combinations
    )
    if any(isinstance(offer, CurveSegment) for own in offers for offer in own):
        return _with_curves(system, offers, combinations, goal, effort, known)
    tabulation = _Tabulation(system, offers, 0)
    effort.grant(_CATALOGUE_SPELLS if len(system.owners) > _FEW_PARTS else _QUICK_SPELLS)
    kernel = tabulation.kernel(goal, effort, goal.tolerance, known)
    bound, complete = _run(kernel, tabulation.ranges(combinations))
    best = goal.better(known, tabulation.design(kernel))
    if complete and goal.tolerance <= EXACT:
        return Outcome(best, goal.objective(best), True)
    return Outcome(best, min(bound, goal.objective(best) * (1 - goal.tolerance)), complete)


def _with_curves(
    system: System,
    offers: Offers,
    combinations: Any,
    goal: Goal,
    effort: Effort,
    best: Design | None,
) -> Outcome:
    # Find a good design on the rough tables.
    rough = _Tabulation(system, offers, _ROUGH)
    ranges = rough.ranges(combinations)
    effort.grant(_START_SPELLS + len(combinations) // _ROUGH_PER_SPELL)
    explorer = rough.kernel(goal, effort, 0, best)
    first_bounds = _explore(explorer, rough, ranges.copy())
    best = goal.better(best, _finished(system, goal, rough.design(explorer), polish=False))

    # Rule out all that cannot beat it.
    effort.grant(_START_SPELLS + len(combinations) // _ROUGH_PER_SPELL)
    bounds = np.full(len(ranges), -math.inf)
    with suppress(OutOfEffort):
        rough.kernel(goal, effort, 0, best).narrow(ranges, bounds)
    left = bounds < math.inf
    bound = min(max(bounds.min(), first_bounds), goal.objective(best))
    if not left.any() or effort.is_late:
        return Outcome(best, bound, not left.any())

    # Search what is left on fine tables.
    search_tolerance = _SEARCH_SHARE * goal.tolerance
    points = _TIMED_FINE_POINTS if effort.timed else _FINE_POINTS
    fine = rough.refined(ranges[left], goal.tolerance / _TABLE_DIVISOR, points)
    effort.grant(
        (_QUICK_SPELLS if len(offers) < _MANY_PARTS else _START_SPELLS)
        + left.sum() // _FINE_PER_SPELL
    )
    kernel = fine.kernel(goal, effort, search_tolerance, best)
    with suppress(OutOfEffort):
        if best is not None:
            kernel.start_at(*fine.start_of(best, rough), _NEAR_REACH)
    last_bound, complete = bound, True
    wanted = kernel.local_search.best * (1 - search_tolerance)
    # In a series system, the Lagrangian bound often proves the design with no branching. Within a
    # budget it is enough to do so for a budget that is less by the tolerance.
    if system.is_series and len(combinations) == 1:
        last_bound = bound = max(bound, series_bound(fine.tables, system.sizes, goal))
        if goal.target is None and bound < wanted:
            lesser = goal._replace(limit=goal.limit * (1 - search_tolerance))
            wanted *= series_bound(fine.tables, system.sizes, lesser) < wanted
    if bound < wanted:
        last_bound, complete = _run(kernel, fine.ranges(combinations[left]))
    if not complete and not effort.is_late and (latest := fine.design(kernel, rough)):
        effort.grant(_START_SPELLS)
        with suppress(OutOfEffort):  # it may have been stopped short of a local optimum
            kernel.start_at(*fine.start_of(latest, rough), _MIDDLE_REACH)
    last_bound = min(last_bound, kernel.local_search.best * (1 - search_tolerance))
    # Move the answer onto the true curves.
    found = _finished(system, goal, fine.design(kernel, rough), polish=True)
    kept = found is not None or kernel.local_search.best >= goal.objective(best)
    best = goal.better(found, best if found else _finished(system, goal, best, polish=True))
    bound = min(max(bound, last_bound), goal.objective(best))
    close = bound >= goal.objective(best) * (1 - goal.tolerance)
    # Within a budget the tables' error in cost becomes one in hazard, which can be far larger.
    return Outcome(best, bound, close or (goal.target is None and complete and kept))


def _finished(system: System, goal: Goal, design: Design | None, *, polish: bool) -> Design | None:
    return None if design is None else finish(system, goal, design, polish=polish)


def _explore(kernel: BranchAndBound, tabulation: "_Tabulation", ranges: Any) -> float:
    """Run local searches, and return the least bound of the boxes.

    The first starts from the relaxation's answer. If there is one box, others follow from seeded
    corners and inner points, with an occasional shake of the best design.
    """
    whole, bounds, generator = ranges[0].copy(), np.zeros(len(ranges)), np.random.default_rng(0)
    with suppress(OutOfEffort):
        kernel.add(ranges, bounds)
        for start in range(_STARTS if len(ranges) == 1 else 0):
            if bounds[0] > kernel.local_search.best * (1 - _SOLVED):
                break
            if start % 8 == 3:
                kernel.shake(whole)
            elif start % 3:
                kernel.start_at_corner(
                    whole, generator.permutation(whole.shape[1]).astype(np.int32)
                )
            else:
                inside = generator.integers(whole[_LOW], whole[_HIGH], endpoint=True)
                kernel.start_at(whole, tabulation.options[inside, _LOG_FAILED], _FAR_REACH)
    return float(min(bounds.min(), kernel.local_search.best))


def _run(kernel: BranchAndBound, ranges: Any) -> tuple[float, bool]:
    """Search the boxes. Return the least bound on what is left, and whether the search finished."""
    bounds = np.zeros(len(ranges))
    try:
        kernel.add(ranges, bounds)
    except OutOfEffort:
        return float(bounds.min()), False
    try:
        kernel.run()
    except OutOfEffort:
        return kernel.bound, False
    return kernel.bound, True


class _Tabulation:
    """The tables of all the offers at one accuracy, end to end as the kernel reads them."""

    def __init__(self, system: System, offers: Offers, error: float) -> None:
        self.system, self.offers = system, offers
        flat = [offer for own in offers for offer in own]
        made: dict[Hashable, Table] = {}
        for offer in flat:
            if offer.key not in made:
                made[offer.key] = tabulate(offer, error)
        self.tables = [made[offer.key] for offer in flat]
        self.firsts = np.cumsum([0, *map(len, offers)])[:-1]  # each choice's first table
        self.starts = np.cumsum([0, *(len(table.values) for table in self.tables)])
        failed, working, uses, curvatures = (
            np.concatenate([getattr(table, name) for table in self.tables])
            for name in ("failed", "working", "uses", "curvatures")
        )
        self.options = np.column_stack([logs(failed), logs(working), uses])
        self.is_curve = np.array([any(isinstance(o, CurveSegment) for o in own) for own in offers])
        self.option_table = OptionTable(
            self.options, failed, working, self.is_curve.view(np.uint8), curvatures
        )

    def ranges(self, combinations: Any) -> Any:
        """Return a box for each combination: the first and the last row of each choice's table."""
        tables = self.firsts + combinations
        return np.stack([self.starts[tables], self.starts[tables + 1] - 1], axis=1).astype(np.int32)

    def kernel(
        self, goal: Goal, effort: Effort, tolerance: float, known: Design | None
    ) -> BranchAndBound:
        keys = [own[0].key if len(own) == 1 else n for n, own in enumerate(self.offers)]
        start = self.starts[self.firsts]
        twins = [(a, b, start[b] - start[a]) for a, b in self.system.twins(keys)]
        cost_step = (
            0.0
            if self.is_curve.any() or goal.target is None
            else _cost_step(self.options[:, _COST])
        )
        kernel = BranchAndBound(
            self.option_table,
            self.system.new_hazard(effort),
            np.array(twins, dtype=np.int32).reshape(-1, 3),
            goal.target is not None,
            goal.limit,
            tolerance,
            cost_step,
        )
        kernel.beat(goal.objective(known))
        return kernel

    def design(self, kernel: BranchAndBound, whole: "_Tabulation | None" = None) -> Design | None:
        """Return the kernel's best design, if it has one, in terms of the offers of `whole`."""
        rows = kernel.local_search.best_options
        if rows[0] < 0:
            return None
        tables = np.searchsorted(self.starts, rows, side="right") - 1
        offers, values = [], []
        for choice, table in enumerate(tables.tolist()):
            offers.append((whole or self).offers[choice][table - self.firsts[choice]])
            log_failed = kernel.local_search.best_rows[choice, _LOG_FAILED]
            between = log_failed != self.options[rows[choice], _LOG_FAILED]
            row = rows[choice] - self.starts[table]
            values.append(_value(offers[-1], self.tables[table], row, log_failed, between))
        return Design.of(self.system, offers, values)

    def refined(self, ranges: Any, error: float, points: float) -> "_Tabulation":
        """Tabulate again more finely, with each curve cut down to what the ranges leave of it."""
        flat = [offer for own in self.offers for offer in own]
        tables = np.searchsorted(self.starts, ranges[:, _LOW], side="right") - 1
        lows, highs = np.full(len(flat), self.starts[-1]), np.full(len(flat), -1)
        np.minimum.at(lows, tables, ranges[:, _LOW] - self.starts[tables])
        np.maximum.at(highs, tables, ranges[:, _HIGH] - self.starts[tables])
        hulls: dict[Offer, tuple[float, float]] = {}
        for offer, table, low, high in zip(flat, self.tables, lows, highs, strict=True):
            if isinstance(offer, CurveSegment) and low <= high:
                least, most = hulls.get(offer, (1.0, 0.0))
                top = table.values[table.upgrades[high]]
                hulls[offer] = min(least, table.values[low]), max(most, top)

        def cut(offer: Offer) -> Offer:
            if not isinstance(offer, CurveSegment):
                return offer
            low, high = hulls.get(offer, (offer.low, offer.low))
            return offer._replace(low=low, high=high)

        # The points grow as one over the root of the error, which sets the least error that fits.
        rough_points = np.maximum(highs - lows, 0).sum()
        error = max(error, _ROUGH * (rough_points / points) ** 2)
        return _Tabulation(self.system, [list(map(cut, own)) for own in self.offers], error)

    def start_of(self, design: Design, whole: "_Tabulation") -> tuple[Any, Array]:
        return self.ranges(np.array([design.combination(whole.offers)]))[0], logs(design.failed)


def _value(offer: Offer, table: Table, row: int, log_failed: float, between: bool) -> float:
    """Return the value of a choice at a row, or a more reliable one that costs no more."""
    if not isinstance(offer, CurveSegment):
        return row
    r = table.values[row]
    if between:
        r = min(r, np.nextafter(-math.expm1(log_failed / offer.units), 1))
    upgrade = table.values[table.upgrades[row]]
    costs = offer.costs(np.array([r, upgrade]))
    return float(upgrade if costs[1] <= costs[0] else r)


def _cost_step(costs: Array) -> float:
    """Return the greatest decimal of which every cost is a multiple, or 0 if there is none.

    A better design must save at least that much, which lets the search stop sooner.
    """
    for digits in range(_MOST_DECIMALS + 1):
        scaled = costs * 10**digits
        if scaled.max() < _MOST_STEPS and np.allclose(
            scaled, np.round(scaled), rtol=_STEP_ROUNDING, atol=0
        ):
            return float(np.gcd.reduce(np.round(scaled).astype(np.int64)) / 10**digits)
    return 0.0
