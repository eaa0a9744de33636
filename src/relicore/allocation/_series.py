"""Parts in series, and catalogues in series by dynamic programming.

There the hazards add up, as each resource does. With a price on each limit, every option has a
*regret* beside the best of its catalogue, and a design's regrets add up to no more than its
distance from a lower bound. So only designs of small total regret need be listed.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from relicore import _parallel
from relicore._checks import Array
from relicore.allocation._goal import Effort, Goal
from relicore.allocation._option_tables import Table, at_ends, hazards, logs

_MOST_PAIRS, _MOST_WORK = 4_000_000, 40_000_000


class TooMany(Exception):
    """The lists have grown too long, or time is up."""


def best_in_series(tables: Sequence[Array], limits: Array, effort: Effort) -> list[int] | None:
    """The row of each table that makes the first column's sum least, with the rest within limits.

    None if there is no such choice.
    """
    prices = np.append(1, _prices(tables, limits))
    worths = [table @ prices for table in tables]
    regrets = [worth - worth.min() for worth in worths]
    floor = math.fsum(worth.min() for worth in worths) - prices[1:] @ limits
    rounding = 1e-12 * (abs(floor) + prices[1:] @ limits)
    positive = np.sort(np.concatenate(regrets))[len(tables) :]
    allowed, most = max(np.median(positive[:9]) if positive.size else 0, rounding), positive.sum()
    lister = _Lister(tables, regrets, limits, effort)
    while True:
        rows, objective = lister.best(allowed + rounding)
        if objective - floor <= allowed or allowed >= most:
            return rows
        allowed = min(objective - floor, max(2.5 * allowed, 1e-9 * most))


def series_bound(tables: Sequence[Table], sizes: Any, goal: Goal) -> float:
    """The Lagrangian bound for any parts. It is exact if their costs are convex in the hazard."""
    columns = [
        (table.uses[:, 0], size * _lowered_hazards(table))
        for table, size in zip(tables, sizes, strict=True)
    ]
    costs, risks = map(np.concatenate, zip(*columns, strict=True))
    objective, limited = (risks, costs) if goal.target is None else (costs, risks)
    owners = np.repeat(np.arange(len(tables)), [len(table.values) for table in tables])
    low, high, bound = -460.0, 230.0, 0.0  # the logarithm of the price is between these
    while high - low > 1e-9:
        price = math.exp((low + high) / 2)
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        worths = objective + price * limited
        least = np.minimum.reduceat(worths, starts)
        best = np.minimum.reduceat(np.where(worths == least[owners], limited, np.inf), starts)
        bound = max(bound, least.sum() * (1 - 1e-14) - price * goal.limit)
        is_over = bool(best.sum() > goal.limit)
        low, high = ((low + high) / 2, high) if is_over else (low, (low + high) / 2)
        # The higher the price, the less the best option takes of what is limited.
        kept = limited <= best[owners] if is_over else limited >= best[owners]
        objective, limited, owners = objective[kept], limited[kept], owners[kept]
    return float(bound)


def _lowered_hazards(table: Table) -> Array:
    """Enough that the lines between a curve's points lie below it."""
    own = hazards(table.failed, table.working)
    if not table.is_curve:
        return own
    failed, working = table.failed[:-1], np.maximum(table.working[:-1], 1e-100)
    sags = np.minimum(np.diff(logs(table.failed)) ** 2 / 8 * failed / working**2, -np.diff(own))
    return np.maximum(own - at_ends(sags), 0)


def _prices(tables: Sequence[Array], limits: Array) -> Array:
    """Near those that give the best bound. Any are valid, and poor ones only lengthen the lists."""
    every = np.concatenate(tables)
    sizes = np.array([len(table) for table in tables])
    # Rows past a table's end repeat its last.
    rows = (np.cumsum(sizes) - sizes)[:, None] + np.minimum(
        np.arange(sizes.max()), sizes[:, None] - 1
    )
    padded, catalogues = every[rows], np.arange(len(tables))
    prices = (np.median(padded[:, :, 0], axis=1).sum() + 1e-300) / (
        limits + 1e-300 + 1e-12 * every[:, 1:].max(axis=0)
    )
    steps, signs, best = np.full(len(limits), 1.0), np.zeros(len(limits)), (-math.inf, prices)
    for turn in range(150):
        worths = padded @ np.append(1, prices)
        if turn == 12:  # by now only the best few of each catalogue are in the running
            few = np.argsort(worths, axis=1)[:, : max(32, sizes.max() // 16)]
            padded, worths = padded[catalogues[:, None], few], worths[catalogues[:, None], few]
        totals = padded[catalogues, worths.argmin(axis=1)].sum(axis=0)
        excess = totals[1:] - limits
        best = max(best, (totals[0] + prices @ excess, prices), key=lambda pair: pair[0])
        turned, signs = np.sign(excess) * signs < 0, np.sign(excess)
        steps = np.minimum(steps * np.where(turned, 0.55, 1.15), 4)
        prices = np.minimum(prices * np.exp(signs * steps), 1e150)
        if steps.max() < 0.3 / len(tables):
            break
    return np.array(best[1])


class _Lister:
    def __init__(
        self, tables: Sequence[Array], regrets: Sequence[Array], limits: Array, effort: Effort
    ) -> None:
        self.tables, self.regrets, self.limits, self.effort = tables, regrets, limits, effort
        self.work = 0

    def best(self, allowed: float) -> tuple[list[int] | None, float]:
        """Among the designs with no more regret than this."""
        kept = [np.flatnonzero(regret <= allowed) for regret in self.regrets]
        chosen = [int(rows[0]) for rows in kept]
        least = np.array([t[rows].min(axis=0) for t, rows in zip(self.tables, kept, strict=True)])
        # A state holds its totals with the least of every catalogue that is still to come.
        totals, regrets, steps = least.sum(axis=0)[None], np.zeros(1), []
        for number in sorted(range(len(kept)), key=lambda number: len(kept[number])):
            if len(rows := kept[number]) > 1:
                added = self.tables[number][rows] - least[number]
                parents, options, totals, regrets = self._extended(
                    totals, regrets, added, self.regrets[number][rows], allowed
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
        self, totals: Array, regrets: Array, added: Array, more_regret: Array, allowed: float
    ) -> tuple[Any, Any, Array, Array]:
        _parallel.checkpoint()
        pairs = len(totals) * len(added)
        self.work += pairs
        if pairs > _MOST_PAIRS or self.work > _MOST_WORK or self.effort.is_late:
            raise TooMany
        parents, options = np.nonzero(regrets[:, None] + more_regret <= allowed)
        totals = totals[parents] + added[options]
        within = np.flatnonzero((totals[:, 1:] <= self.limits).all(axis=1))
        kept = within[efficient(totals[within])]
        parents, options = parents[kept], options[kept]
        return parents, options, totals[kept], regrets[parents] + more_regret[options]


def efficient(totals: Array) -> Any:
    """Drops each row that another beats in the first two columns while equal in the rest."""
    if not len(totals):
        return np.arange(0)
    order = np.lexsort(totals.T)
    groups = np.append(0, np.cumsum((np.diff(totals[order, 2:], axis=0) != 0).any(axis=1)))
    ranks = np.unique(totals[order, 0], return_inverse=True)[1] - groups * len(order)
    return order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
