"""Branch and bound over any mixture of catalogues and curves.

Curves take two stages. Rough tables give a good design, and that rules out most of each curve.
Only what is left is tabulated finely enough to prove an answer.
"""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from relicore._checks import Array
from relicore._kernels.allocation.branch_and_bound import Search
from relicore._kernels.allocation.option_table import Menu
from relicore.allocation._goal import Design, Effort, Goal, Outcome, Spent
from relicore.allocation._option_tables import Offer, Stretch, Table, logs, tabulate
from relicore.allocation._refinement import finish
from relicore.allocation._series import series_bound
from relicore.allocation._system import System

# For each choice, the offers of which it must take one. A *line-up* says which, for every choice.
Offers: TypeAlias = Sequence[Sequence[Offer]]

_ROUGH = 1e-4
_STARTS = 24
_FEW_PARTS, _MANY_PARTS = 12, 40
# Where no time limit is given: spells of work, and points in all the fine tables.
_START_SPELLS, _QUICK_SPELLS, _CATALOGUE_SPELLS = 4, 32, 250
_FINE_POINTS, _TIMED_FINE_POINTS = 5e5, 4e6


def search(
    system: System,
    offers: Offers,
    goal: Goal,
    effort: Effort,
    known: Design | None = None,
    line_ups: Any = None,
) -> Outcome:
    """`known` is a design within the limit. Without `line_ups`, each choice has one offer."""
    line_ups = np.zeros((1, len(offers)), dtype=np.intp) if line_ups is None else line_ups
    if any(isinstance(offer, Stretch) for own in offers for offer in own):
        return _with_curves(system, offers, line_ups, goal, effort, known)
    stage = _Stage(system, offers, 0)
    effort.grant(_CATALOGUE_SPELLS if len(system.owners) > _FEW_PARTS else _QUICK_SPELLS)
    kernel = stage.kernel(goal, effort, goal.tolerance, known)
    bound, complete = _run(kernel, stage.ranges(line_ups))
    best = goal.better(known, stage.design(kernel))
    if complete and goal.tolerance <= 1e-12:
        return Outcome(best, goal.objective(best), True)
    return Outcome(best, min(bound, goal.objective(best) * (1 - goal.tolerance)), complete)


def _with_curves(
    system: System, offers: Offers, line_ups: Any, goal: Goal, effort: Effort, best: Design | None
) -> Outcome:
    rough = _Stage(system, offers, _ROUGH)
    ranges = rough.ranges(line_ups)
    effort.grant(_START_SPELLS + len(line_ups) // 200)
    explorer = rough.kernel(goal, effort, 0, best)
    first_bounds = _explore(explorer, rough, ranges.copy())
    best = goal.better(best, _finished(system, goal, rough.design(explorer), polish=False))

    effort.grant(_START_SPELLS + len(line_ups) // 200)
    bounds = np.full(len(ranges), -math.inf)
    with suppress(Spent):
        rough.kernel(goal, effort, 0, best).narrow(ranges, bounds)
    left = bounds < math.inf
    bound = min(max(bounds.min(), first_bounds), goal.objective(best))
    if not left.any() or effort.is_late:
        return Outcome(best, bound, not left.any())

    points = _TIMED_FINE_POINTS if effort.timed else _FINE_POINTS
    fine = rough.refined(ranges[left], goal.tolerance / 10, points)
    effort.grant((_QUICK_SPELLS if len(offers) < _MANY_PARTS else _START_SPELLS) + left.sum() // 20)
    kernel = fine.kernel(goal, effort, 0.7 * goal.tolerance, best)
    with suppress(Spent):
        if best is not None:
            kernel.start_at(*fine.start_of(best, rough), 0.02)
    last_bound, complete = bound, True
    wanted = kernel.designs.best * (1 - 0.7 * goal.tolerance)
    if system.is_series and len(line_ups) == 1:
        last_bound = bound = max(bound, series_bound(fine.tables, system.sizes, goal))
        if goal.target is None and bound < wanted:
            lesser = goal._replace(limit=goal.limit * (1 - 0.7 * goal.tolerance))
            wanted *= series_bound(fine.tables, system.sizes, lesser) < wanted
    if bound < wanted:
        last_bound, complete = _run(kernel, fine.ranges(line_ups[left]))
    if not complete and not effort.is_late and (latest := fine.design(kernel, rough)):
        effort.grant(_START_SPELLS)
        with suppress(Spent):  # it may have been stopped short of a local optimum
            kernel.start_at(*fine.start_of(latest, rough), 0.05)
    last_bound = min(last_bound, kernel.designs.best * (1 - 0.7 * goal.tolerance))
    found = _finished(system, goal, fine.design(kernel, rough), polish=True)
    kept = found is not None or kernel.designs.best >= goal.objective(best)
    best = goal.better(found, best if found else _finished(system, goal, best, polish=True))
    bound = min(max(bound, last_bound), goal.objective(best))
    close = bound >= goal.objective(best) * (1 - goal.tolerance)
    # Within a budget the tables' error in cost becomes one in hazard, which can be far larger.
    return Outcome(best, bound, close or (goal.target is None and complete and kept))


def _finished(system: System, goal: Goal, design: Design | None, *, polish: bool) -> Design | None:
    return None if design is None else finish(system, goal, design, polish=polish)


def _explore(kernel: Search, stage: "_Stage", ranges: Any) -> float:
    """Local searches, from the relaxation's answer and then from corners and from inside."""
    whole, bounds, generator = ranges[0].copy(), np.zeros(len(ranges)), np.random.default_rng(0)
    with suppress(Spent):
        kernel.add(ranges, bounds)
        for start in range(_STARTS if len(ranges) == 1 else 0):
            if bounds[0] > kernel.designs.best * (1 - 3 * _ROUGH):
                break
            if start % 8 == 3:
                kernel.shake(whole)
            elif start % 3:
                kernel.start_at_corner(
                    whole, generator.permutation(whole.shape[1]).astype(np.int32)
                )
            else:
                inside = generator.integers(whole[0], whole[1], endpoint=True)
                kernel.start_at(whole, stage.options[inside, 0], 0.2)
    return float(min(bounds.min(), kernel.designs.best))


def _run(kernel: Search, ranges: Any) -> tuple[float, bool]:
    """The least bound on what is left, and whether the search ended by itself."""
    bounds = np.zeros(len(ranges))
    try:
        kernel.add(ranges, bounds)
    except Spent:
        return float(bounds.min()), False
    try:
        kernel.run()
    except Spent:
        return kernel.bound, False
    return kernel.bound, True


class _Stage:
    """The tables of all the offers, end to end."""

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
        failed, working, uses, bends = (
            np.concatenate([getattr(table, name) for table in self.tables])
            for name in ("failed", "working", "uses", "bends")
        )
        self.options = np.column_stack([logs(failed), logs(working), uses])
        self.is_curve = np.array([any(isinstance(o, Stretch) for o in own) for own in offers])
        self.menu = Menu(self.options, failed, working, self.is_curve.view(np.uint8), bends)

    def ranges(self, line_ups: Any) -> Any:
        tables = self.firsts + line_ups
        return np.stack([self.starts[tables], self.starts[tables + 1] - 1], axis=1).astype(np.int32)

    def kernel(self, goal: Goal, effort: Effort, tolerance: float, known: Design | None) -> Search:
        keys = [own[0].key if len(own) == 1 else n for n, own in enumerate(self.offers)]
        start = self.starts[self.firsts]
        twins = [(a, b, start[b] - start[a]) for a, b in self.system.twins(keys)]
        grain = 0.0 if self.is_curve.any() or goal.target is None else _grain(self.options[:, 2])
        kernel = Search(
            self.menu,
            self.system.new_risk(effort),
            np.array(twins, dtype=np.int32).reshape(-1, 3),
            goal.target is not None,
            goal.limit,
            tolerance,
            grain,
        )
        kernel.beat(goal.objective(known))
        return kernel

    def design(self, kernel: Search, whole: "_Stage | None" = None) -> Design | None:
        """The kernel's best, if it found one; with the offers of which this stage has a part."""
        rows = kernel.designs.best_options
        if rows[0] < 0:
            return None
        tables = np.searchsorted(self.starts, rows, side="right") - 1
        offers, values = [], []
        for choice, table in enumerate(tables.tolist()):
            offers.append((whole or self).offers[choice][table - self.firsts[choice]])
            log_failed = kernel.designs.best_rows[choice, 0]
            between = log_failed != self.options[rows[choice], 0]
            row = rows[choice] - self.starts[table]
            values.append(_value(offers[-1], self.tables[table], row, log_failed, between))
        return Design.of(self.system, offers, values)

    def refined(self, ranges: Any, error: float, points: float) -> "_Stage":
        """With each curve cut down to what the ranges leave of it, wherever it is used."""
        flat = [offer for own in self.offers for offer in own]
        tables = np.searchsorted(self.starts, ranges[:, 0], side="right") - 1
        lows, highs = np.full(len(flat), self.starts[-1]), np.full(len(flat), -1)
        np.minimum.at(lows, tables, ranges[:, 0] - self.starts[tables])
        np.maximum.at(highs, tables, ranges[:, 1] - self.starts[tables])
        hulls: dict[Offer, tuple[float, float]] = {}
        for offer, table, low, high in zip(flat, self.tables, lows, highs, strict=True):
            if isinstance(offer, Stretch) and low <= high:
                least, most = hulls.get(offer, (1.0, 0.0))
                top = table.values[table.upgrades[high]]
                hulls[offer] = min(least, table.values[low]), max(most, top)

        def cut(offer: Offer) -> Offer:
            if not isinstance(offer, Stretch):
                return offer
            low, high = hulls.get(offer, (offer.low, offer.low))
            return offer._replace(low=low, high=high)

        rough_points = np.maximum(highs - lows, 0).sum()
        error = max(error, _ROUGH * (rough_points / points) ** 2)
        return _Stage(self.system, [list(map(cut, own)) for own in self.offers], error)

    def start_of(self, design: Design, whole: "_Stage") -> tuple[Any, Array]:
        return self.ranges(np.array([design.line_up(whole.offers)]))[0], logs(design.failed)


def _value(offer: Offer, table: Table, row: int, log_failed: float, between: bool) -> float:
    if not isinstance(offer, Stretch):
        return row
    r = table.values[row]
    if between:
        r = min(r, np.nextafter(-math.expm1(log_failed / offer.units), 1))
    upgrade = table.values[table.upgrades[row]]
    costs = offer.costs(np.array([r, upgrade]))
    return float(upgrade if costs[1] <= costs[0] else r)


def _grain(costs: Array) -> float:
    """The greatest decimal of which every cost is a multiple. A better design saves that much."""
    for digits in range(7):
        scaled = costs * 10**digits
        if scaled.max() < 1e12 and np.allclose(scaled, np.round(scaled), rtol=1e-14, atol=0):
            return float(np.gcd.reduce(np.round(scaled).astype(np.int64)) / 10**digits)
    return 0.0
