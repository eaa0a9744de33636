"""Solves catalogues in series by dynamic programming, and bounds any parts in series.

In series the hazards add up, as each resource does. Put a price, or Lagrange multiplier, on each
limit. Every option then has a *reduced cost*: how much worse it is, at those prices, than the best
of its catalogue. A design's reduced costs add up to no more than its distance from the Lagrangian
bound. So only designs of small total reduced cost need be listed, and that allowance is raised
until the best design listed is proven.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from relicore import _parallel
from relicore._checks import Array
from relicore.allocation._curves import TINY
from relicore.allocation._goal import Effort, Goal
from relicore.allocation._option_tables import Table, at_ends, hazards, logs

# The pairs of a state and an option in one step, and in all. Past these, branch and bound is used.
_MOST_PAIRS, _MOST_WORK = 4_000_000, 40_000_000
_ROUNDING = 1e-12  # of the terms of the bound, added to the allowance so that no design is lost
# The first allowance admits about half of this many options beyond the best ones. Each later one is
# a multiple of the last, and at least a share of the greatest, so that it cannot stay at 0.
_FIRST_FEW, _GROWTH, _LEAST_ALLOWANCE = 9, 2.5, 1e-9

# `series_bound` bisects the logarithm of a price, from 1e-200 to 1e100, down to this width.
_LEAST_LOG_PRICE, _GREATEST_LOG_PRICE, _PRICE_WIDTH = -460.0, 230.0, 1e-9
_SUM_ROUNDING = 1e-14  # taken off that bound, so that it holds in spite of rounding
_LEAST_WORKING = 1e-100  # in place of a smaller reliability, whose square is a divisor

# `_prices` is tuned by these, which affect only speed. A step in the logarithm of a price shrinks
# when it turns back, and otherwise grows. The search ends when all steps are short.
_MOST_TURNS, _SHRINK, _GROW, _LONGEST_STEP, _SHORT_STEP = 150, 0.55, 1.15, 4, 0.3
# At this turn each catalogue is cut to its best few options, or its best sixteenth if that is more.
_PRUNING_TURN, _FEW_OPTIONS, _PRUNING_DIVISOR = 12, 32, 16
_GREATEST_PRICE = 1e150  # so that a price times an amount stays finite


class TooManyStates(Exception):
    """The lists have grown too long, or time is up."""


def best_in_series(tables: Sequence[Array], limits: Array, effort: Effort) -> list[int] | None:
    """Choose a row of each table, for the least sum of the first column.

    The sums of the other columns must be within the limits. It returns None if they cannot be.
    """
    prices = np.append(1, _prices(tables, limits))
    lagrangians = [table @ prices for table in tables]
    reduced_costs = [lagrangian - lagrangian.min() for lagrangian in lagrangians]
    floor = math.fsum(lagrangian.min() for lagrangian in lagrangians) - prices[1:] @ limits
    rounding = _ROUNDING * (abs(floor) + prices[1:] @ limits)
    positive = np.sort(np.concatenate(reduced_costs))[len(tables) :]
    allowed, most = (
        max(np.median(positive[:_FIRST_FEW]) if positive.size else 0, rounding),
        positive.sum(),
    )
    enumerator = _Enumerator(tables, reduced_costs, limits, effort)
    while True:
        rows, objective = enumerator.best(allowed + rounding)
        if objective - floor <= allowed or allowed >= most:
            return rows
        allowed = min(objective - floor, max(_GROWTH * allowed, _LEAST_ALLOWANCE * most))


def series_bound(tables: Sequence[Table], sizes: Any, goal: Goal) -> float:
    """Return the Lagrangian bound for any parts. It is exact if costs are convex in the hazard."""
    columns = [
        (table.uses[:, 0], size * _lowered_hazards(table))
        for table, size in zip(tables, sizes, strict=True)
    ]
    costs, lowered = map(np.concatenate, zip(*columns, strict=True))
    objective, limited = (lowered, costs) if goal.target is None else (costs, lowered)
    owners = np.repeat(np.arange(len(tables)), [len(table.values) for table in tables])
    low, high, bound = _LEAST_LOG_PRICE, _GREATEST_LOG_PRICE, 0.0
    while high - low > _PRICE_WIDTH:
        price = math.exp((low + high) / 2)
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        lagrangians = objective + price * limited
        least = np.minimum.reduceat(lagrangians, starts)
        best = np.minimum.reduceat(np.where(lagrangians == least[owners], limited, np.inf), starts)
        bound = max(bound, least.sum() * (1 - _SUM_ROUNDING) - price * goal.limit)
        is_over = bool(best.sum() > goal.limit)
        low, high = ((low + high) / 2, high) if is_over else (low, (low + high) / 2)
        # The higher the price, the less the best option takes of what is limited.
        kept = limited <= best[owners] if is_over else limited >= best[owners]
        objective, limited, owners = objective[kept], limited[kept], owners[kept]
    return float(bound)


def _lowered_hazards(table: Table) -> Array:
    """Return a table's hazards, lowered so that the lines between a curve's points lie below it."""
    own = hazards(table.failed, table.working)
    if not table.is_curve:
        return own
    failed, working = table.failed[:-1], np.maximum(table.working[:-1], _LEAST_WORKING)
    sags = np.minimum(np.diff(logs(table.failed)) ** 2 / 8 * failed / working**2, -np.diff(own))
    return np.maximum(own - at_ends(sags), 0)


def _prices(tables: Sequence[Array], limits: Array) -> Array:
    """Return prices near those that give the best bound.

    Each price rises while its limit is passed, and otherwise falls. Any prices are valid, and poor
    ones only lengthen the lists.
    """
    every = np.concatenate(tables)
    sizes = np.array([len(table) for table in tables])
    # Rows past a table's end repeat its last.
    rows = (np.cumsum(sizes) - sizes)[:, None] + np.minimum(
        np.arange(sizes.max()), sizes[:, None] - 1
    )
    padded, catalogues = every[rows], np.arange(len(tables))
    prices = (np.median(padded[:, :, 0], axis=1).sum() + TINY) / (
        limits + TINY + _ROUNDING * every[:, 1:].max(axis=0)
    )
    steps, signs, best = np.full(len(limits), 1.0), np.zeros(len(limits)), (-math.inf, prices)
    for turn in range(_MOST_TURNS):
        lagrangians = padded @ np.append(1, prices)
        if turn == _PRUNING_TURN:  # by now only the best few of each catalogue are in the running
            few = np.argsort(lagrangians, axis=1)[
                :, : max(_FEW_OPTIONS, sizes.max() // _PRUNING_DIVISOR)
            ]
            padded, lagrangians = (
                padded[catalogues[:, None], few],
                lagrangians[catalogues[:, None], few],
            )
        totals = padded[catalogues, lagrangians.argmin(axis=1)].sum(axis=0)
        excess = totals[1:] - limits
        best = max(best, (totals[0] + prices @ excess, prices), key=lambda pair: pair[0])
        turned, signs = np.sign(excess) * signs < 0, np.sign(excess)
        steps = np.minimum(steps * np.where(turned, _SHRINK, _GROW), _LONGEST_STEP)
        prices = np.minimum(prices * np.exp(signs * steps), _GREATEST_PRICE)
        if steps.max() < _SHORT_STEP / len(tables):
            break
    return np.array(best[1])


class _Enumerator:
    """Builds designs one catalogue at a time, keeping only the partial ones that can be best."""

    def __init__(
        self, tables: Sequence[Array], reduced_costs: Sequence[Array], limits: Array, effort: Effort
    ) -> None:
        self.tables, self.reduced_costs, self.limits, self.effort = (
            tables,
            reduced_costs,
            limits,
            effort,
        )
        self.work = 0

    def best(self, allowed: float) -> tuple[list[int] | None, float]:
        """Return the best design, and its objective, of those within this much reduced cost."""
        kept = [np.flatnonzero(reduced_cost <= allowed) for reduced_cost in self.reduced_costs]
        chosen = [int(rows[0]) for rows in kept]
        least = np.array([t[rows].min(axis=0) for t, rows in zip(self.tables, kept, strict=True)])
        # A state holds its totals with the least of every catalogue that is still to come.
        totals, reduced_costs, steps = least.sum(axis=0)[None], np.zeros(1), []
        for number in sorted(range(len(kept)), key=lambda number: len(kept[number])):
            if len(rows := kept[number]) > 1:
                added = self.tables[number][rows] - least[number]
                parents, options, totals, reduced_costs = self._extended(
                    totals, reduced_costs, added, self.reduced_costs[number][rows], allowed
                )
                steps.append((number, parents, rows[options]))
        within = np.flatnonzero((totals[:, 1:] <= self.limits).all(axis=1))
        if not within.size:
            return None, math.inf
        state = best = within[np.argmin(totals[within, 0])]
        for number, parents, options in reversed(steps):
            chosen[number], state = int(options[state]), parents[state]
        return chosen, float(totals[best, 0])

    def _extended(
        self, totals: Array, reduced_costs: Array, added: Array, more_cost: Array, allowed: float
    ) -> tuple[Any, Any, Array, Array]:
        _parallel.checkpoint()
        pairs = len(totals) * len(added)
        self.work += pairs
        if pairs > _MOST_PAIRS or self.work > _MOST_WORK or self.effort.is_late:
            raise TooManyStates
        parents, options = np.nonzero(reduced_costs[:, None] + more_cost <= allowed)
        totals = totals[parents] + added[options]
        within = np.flatnonzero((totals[:, 1:] <= self.limits).all(axis=1))
        kept = within[efficient(totals[within])]
        parents, options = parents[kept], options[kept]
        return parents, options, totals[kept], reduced_costs[parents] + more_cost[options]


def efficient(totals: Array) -> Any:
    """Return the rows, less each that another beats in two columns while equal in the rest."""
    if not len(totals):
        return np.arange(0)
    order = np.lexsort(totals.T)
    groups = np.append(0, np.cumsum((np.diff(totals[order, 2:], axis=0) != 0).any(axis=1)))
    # Each group's ranks are below all those before it, so one running minimum serves every group.
    ranks = np.unique(totals[order, 0], return_inverse=True)[1] - groups * len(order)
    return order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
