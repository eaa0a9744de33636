"""The minimal cut or path sets of a structure, which are listed only on demand.

A family is held as the rows of a zero-suppressed decision diagram, as the kernel `zdd` describes.
To compare sets by probability, each component gets an integer weight in proportion to minus the
logarithm of its chance, so that the likeliest set is the lightest.
"""

from __future__ import annotations

import heapq
import io
import math
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import PROBABILITY, Array
from relicore._errors import LimitError
from relicore._immutable import Immutable
from relicore._kernels.structures import set_families
from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.zdd import ZddBuilder
from relicore.structures._compile import Integers, node_limit
from relicore.structures._compiled import CompiledStructure
from relicore.structures._gates import integers, post_order
from relicore.structures._inclusion import MAX_DEPTH, PartialSum, bitsets, rounding, signed_sums
from relicore.structures._points import one_point, points_of

MAX_COUNTING = 2e9  # bytes added up in counting by order, which takes a few seconds

_NOTHING, _EMPTY_SET = 0, 1  # the first two rows of a family
_RANK, _ABSENT, _PRESENT = range(3)  # the columns of a row
_NEVER = 800  # in place of minus the logarithm of 0; no float above 0 gives more than 745
_SLACK = 1e-9  # a set this close to a cutoff counts as at it, so that rounding loses none
_TOTAL_WEIGHT = 2**61  # of all the components, so that no sum of weights overflows 64 bits
_TOO_HEAVY = 2 * _TOTAL_WEIGHT  # more than any set weighs
_LEAST_COST = 1e-280  # in all, so that the cost of a unit of weight does not underflow
_MOST_SHOWN = 20  # sets in a repr


class SetFamily(Immutable):
    """The minimal cut sets or minimal path sets of a structure.

    `Structure.minimal_cut_sets` and `Structure.minimal_path_sets` return one. Iterating over it
    gives each set as a frozenset of names, the smallest first, and ``in`` tests for a set. No set
    is listed until it is asked for, so a family may have far more sets than would fit in memory.

    The *order* of a set is its number of components. Its *probability* is the product of those
    given for its components, which should be of failure for cut sets and of working for path sets.

    Notes
    -----
    The family is held as a zero-suppressed decision diagram (Minato 1993).

    Examples
    --------
    >>> import relicore as rc
    >>> cuts = rc.series("valve", rc.parallel("a", "b")).minimal_cut_sets()
    >>> [sorted(names) for names in cuts]
    [['valve'], ['a', 'b']]
    >>> {"a", "b"} in cuts
    True
    """

    _fields = ("_rows", "_names", "_ranks", "_max_nodes", "_monotone", "_whole")
    _rows: Integers
    _names: tuple[str, ...]
    _ranks: Integers  # of each component, in the rows
    _max_nodes: int
    _monotone: bool  # if not, a set may occur without the system's outcome
    _whole: bool  # no set has been cut off

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def count(self) -> int:
        """Count the sets, without listing them.

        Returns
        -------
        int
            The exact number of sets, which may be too large for ``len``.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.k_of_n(50, *map(str, range(100))).minimal_cut_sets().count()
        98913082887808032681188722800
        """
        return self._count

    def count_by_order(self) -> dict[int, int]:
        """Count the sets of each order, without listing them.

        Returns
        -------
        dict of int to int
            The exact number of sets of each order that occurs, from the lowest order up.

        Raises
        ------
        LimitError
            If counting would take more than a few seconds, which needs thousands of orders.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.series("valve", rc.k_of_n(2, "a", "b", "c")).minimal_cut_sets().count_by_order()
        {1: 1, 2: 3}
        """
        width, (least, most) = self._count.bit_length() // 8 + 1, self._orders
        if width * (most[2:] - least[2:] + 1).sum(dtype=float) > MAX_COUNTING:
            raise LimitError("these sets have too many orders to count; cut them off at an order")
        orders = self._possible_orders()
        packed = set_families.packed_counts(self._rows, least, 8 * width)
        data = io.BytesIO(packed.to_bytes(width * len(orders), "little"))
        counts = {order: int.from_bytes(data.read(width), "little") for order in orders}
        return {order: sets for order, sets in counts.items() if sets}

    def up_to_order(self, order: int) -> SetFamily:
        """Keep only the sets that have at most so many components.

        Parameters
        ----------
        order : int
            The greatest order to keep, which is 0 or more.

        Returns
        -------
        SetFamily
            The sets of that order or less.

        Raises
        ------
        ModelError
            If `order` is not a whole number, or is negative.
        LimitError
            If the new family would pass the structure's limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.series("valve", rc.parallel("a", "b")).minimal_cut_sets().up_to_order(1)
        <{'valve'}>
        """
        most = _checks.whole_number("order", order, 0)
        return self._subfamily(
            self._within(self._ones, self._orders, 0, min(most, len(self._names)))
        )

    def above(self, probabilities: Mapping[str, ArrayLike], cutoff: float) -> SetFamily:
        """Keep only the sets whose probability is at least a cutoff.

        Parameters
        ----------
        probabilities : mapping of str to float
            A single probability for each component of the structure, by name.
        cutoff : float
            The least probability to keep, from 0 to 1. A set that falls short of it by less than a
            share of 1e-9 is kept too, so that rounding loses none.

        Returns
        -------
        SetFamily
            The sets that are at least that probable.

        Raises
        ------
        ModelError
            If the names are not exactly the components, or a value is not one number from 0 to 1.
        LimitError
            If the new family would pass the structure's limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> cuts = rc.series("valve", rc.parallel("a", "b")).minimal_cut_sets()
        >>> cuts.above({"valve": 0.001, "a": 0.1, "b": 0.1}, cutoff=0.005)
        <{'a', 'b'}>
        """
        least = _checks.number("cutoff", cutoff, PROBABILITY)
        chances = self._chances(probabilities)
        return self._split(chances, least, both=False)[0] if least else self

    def most_probable(
        self, probabilities: Mapping[str, ArrayLike]
    ) -> Iterator[tuple[frozenset[str], float]]:
        """List the sets with their probabilities, the most probable first.

        Parameters
        ----------
        probabilities : mapping of str to float
            A single probability for each component of the structure, by name.

        Returns
        -------
        iterator of (frozenset of str, float)
            Each set and its probability. A set is found only when it is asked for, so the first few
            of a huge family come quickly.

        Raises
        ------
        ModelError
            If the names are not exactly the components, or a value is not one number from 0 to 1.

        Examples
        --------
        >>> import relicore as rc
        >>> cuts = rc.series("valve", rc.parallel("a", "b")).minimal_cut_sets()
        >>> names, chance = next(cuts.most_probable({"valve": 0.001, "a": 0.1, "b": 0.1}))
        >>> sorted(names), round(chance, 4)
        (['a', 'b'], 0.01)
        """
        chances = self._chances(probabilities)
        with np.errstate(divide="ignore"):
            weights = self._weights(-np.log(chances))[0]
        return (
            (frozenset(self._names[c] for c in members), math.prod(chances[members].tolist()))
            for members in self._lightest_first(weights)
        )

    def inclusion_exclusion(
        self, probabilities: Mapping[str, ArrayLike], depth: int | None = None
    ) -> PartialSum:
        """Find the probability that at least one set occurs, by inclusion and exclusion.

        The series adds the probabilities of single sets, subtracts those of pairs, adds those of
        triples, and so on. Components are independent.

        Parameters
        ----------
        probabilities : mapping of str to array_like
            A probability for each component of the structure, by name. Arrays broadcast.
        depth : int, optional
            The most sets in a term, from 1 to 1000. A depth of 1 gives the rare-event
            approximation. By default, the whole series is summed.

        Returns
        -------
        PartialSum
            The sum, and on which side of the system's probability it lies.

        Raises
        ------
        ModelError
            If the names are not exactly the components, or a value or `depth` is out of range.
        LimitError
            If `depth` is not 1, and there are more than about 14,000 sets or too many terms.

        Examples
        --------
        >>> import relicore as rc
        >>> cuts = rc.k_of_n(2, "a", "b", "c").minimal_cut_sets()
        >>> found = cuts.inclusion_exclusion({"a": 0.1, "b": 0.1, "c": 0.1}, depth=1)
        >>> round(found.value, 4), found.side
        (0.03, 'upper')
        """
        points, shape = points_of("probabilities", probabilities, self._names, PROBABILITY)
        wanted = 0 if depth is None else _checks.whole_number("depth", depth, 1, MAX_DEPTH)
        found = [self._signed_sums(point, wanted) for point in points]
        sums = np.cumsum(np.reshape([s for s, _ in found], (*shape, max(wanted, 1))), axis=-1)
        return PartialSum(
            value=sums[..., -1],
            side=self._side(wanted),
            partial_sums=sums[..., :wanted],
            error=np.reshape([error for _, error in found], shape),
            method="inclusion-exclusion",
        )

    def __iter__(self) -> Iterator[frozenset[str]]:
        labels = self._by_rank(np.array(self._names, dtype=object)).tolist()
        for order in self._possible_orders():
            yield from set_families.members(
                self._within(self._ones, self._orders, order, order), labels
            )

    def __len__(self) -> int:
        return self._count

    def __bool__(self) -> bool:
        return self._count > 0

    def __contains__(self, names: object) -> bool:
        if not _checks.is_list(names, "the set"):
            return False
        wanted, node = {self._rank_of.get(name, -1) for name in names}, len(self._rows) - 1
        while node > _EMPTY_SET:
            rank, absent, present = self._rows[node].tolist()
            node = present if rank in wanted else absent
            wanted.discard(rank)
        return node == _EMPTY_SET and not wanted

    def __repr__(self) -> str:
        if self._count > _MOST_SHOWN:
            return f"<{self._count:,} sets>" if self._count < 1e100 else "<over 1e100 sets>"
        sets = sorted((len(names), sorted(names)) for names in self)
        return f"<{', '.join('{' + repr(names)[1:-1] + '}' for _, names in sets) or 'no sets'}>"

    @cached_property
    def _count(self) -> int:
        roughly = set_families.total(self._rows, self._ones.astype(float))
        if roughly < 2**53:  # a float holds every whole number up to here
            return int(roughly)
        return set_families.packed_counts(self._rows, self._orders[0], 0)

    @cached_property
    def _rank_of(self) -> dict[str, int]:
        return dict(zip(self._names, self._ranks.tolist(), strict=True))

    @cached_property
    def _ones(self) -> NDArray[np.int64]:
        return self._by_rank(np.ones(len(self._names), dtype=np.int64))

    @cached_property
    def _orders(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The least and the greatest order of any set under each node."""
        return set_families.weight_ranges(self._rows, self._ones)

    def _possible_orders(self) -> range:
        least, most = self._orders
        return range(least[-1], most[-1] + 1)

    def _by_rank(self, values: NDArray[Any]) -> NDArray[Any]:
        """Rearrange a value for each component into the order of the diagram."""
        ranked = np.zeros(self._ranks.max() + 1, dtype=values.dtype)
        ranked[self._ranks] = values
        return ranked

    def _chances(self, probabilities: Mapping[str, ArrayLike]) -> Array:
        return one_point("probabilities", probabilities, self._names, PROBABILITY)

    def _weights(self, costs: Array) -> tuple[NDArray[np.int64], float]:
        """Turn costs into whole numbers by rank, and return the cost of one unit too.

        Whole numbers add up alike in any order, so a set is on the same side of a cutoff on every
        path.
        """
        finite = np.where(costs < np.inf, costs, _NEVER)
        unit = max(float(finite.sum()), _LEAST_COST) / _TOTAL_WEIGHT
        return self._by_rank(np.rint(finite / unit).astype(np.int64)), unit

    def _lightest(self, costs: Array) -> list[int]:
        """Return the components of the set that has the least sum of costs."""
        return next(self._lightest_first(self._weights(costs)[0]))

    def _split(self, chances: Array, cutoff: float, both: bool = True) -> list[SetFamily]:
        """Return the sets at or above the cutoff and, if `both`, those below it."""
        limit = _SLACK - math.log(cutoff)
        with np.errstate(divide="ignore"):
            weights, unit = self._weights(np.minimum(-np.log(chances), limit + 1))
        ranges, edge = (
            set_families.weight_ranges(self._rows, weights),
            int(min(limit / unit, _TOO_HEAVY)),
        )
        spans = [(0, edge), (edge + 1, _TOO_HEAVY + 1)][: 1 + both]
        return [self._subfamily(self._within(weights, ranges, *span)) for span in spans]

    def _total(self, values: Array) -> float:
        """Return the sum, over the sets, of the product of their components' values."""
        return set_families.total(self._rows, self._by_rank(values))

    def _signed_sums(self, chances: Array, depth: int) -> tuple[Array, float]:
        """Return what `signed_sums` does. The first term alone needs no list of the sets."""
        if depth == 1:
            first = self._total(chances)
            return np.array([first]), first * rounding(len(chances))
        return signed_sums(bitsets(self, self._count, self._names), chances, depth)

    def _side(self, depth: int) -> str:
        """Say on which side of the system's probability the series to this depth lies.

        Leaving sets out can only lower their union. With negation, a union says nothing.
        """
        whole = not 0 < depth < self._count
        if self._monotone and self._whole:
            return "exact" if whole else "upper" if depth % 2 else "lower"
        return "lower" if self._monotone and (whole or depth % 2 == 0) else "neither"

    def _within(self, weights: NDArray[np.int64], ranges: Any, low: int, high: int) -> Integers:
        with node_limit(self._max_nodes, "cut the sets off sooner"):
            sets = set_families.WeightFilter(self._max_nodes, _parallel.checkpoint)
            return sets.within(self._rows, weights, ranges, low, high)

    def _subfamily(self, rows: Integers) -> SetFamily:
        part = SetFamily(**{**self._arguments(), "_rows": rows, "_whole": False})
        return self if part._count == self._count else part

    def _lightest_first(self, weights: NDArray[np.int64]) -> Iterator[list[int]]:
        """Yield the components of each set, the lightest set first.

        It follows the best branch down, and queues each branch that it passes, by the least weight
        that can be reached there. The components chosen so far are a linked list, which branches
        share.
        """
        least, own = set_families.weight_ranges(self._rows, weights)[0].data, weights.data
        rows, ties = self._rows.data, count()
        components = self._by_rank(np.arange(len(self._names))).tolist()
        queue: list[tuple[int, int, int, int, Any]] = [(0, 0, len(self._rows) - 1, 0, None)]
        while queue and self:
            _, _, node, weight, chosen = heapq.heappop(queue)
            while node > _EMPTY_SET:
                rank = rows[node, _RANK]
                best = rows[node, _PRESENT], weight + own[rank], (components[rank], chosen)
                if rows[node, _ABSENT] != _NOTHING:
                    other = rows[node, _ABSENT], weight, chosen
                    if other[1] + least[other[0]] < best[1] + least[best[0]]:
                        best, other = other, best
                    heapq.heappush(queue, (other[1] + least[other[0]], next(ties), *other))
                node, weight, chosen = best
            yield list(_unlinked(chosen))


def _unlinked(chosen: Any) -> Iterator[int]:
    while chosen:
        component, chosen = chosen
        yield component


def minimal_sets(structure: CompiledStructure, *, cuts: bool) -> SetFamily:
    names, diagram = structure.components, structure.diagram
    ranks, monotone = nested_ranks(diagram, len(names)), not structure.has_negation
    with node_limit(structure.max_nodes, "do without the minimal sets"):
        builder = ZddBuilder(diagram, ranks, structure.max_nodes, _parallel.checkpoint)
        rows = builder.minimal_sets(cuts, monotone)
    return SetFamily(
        _rows=rows,
        _names=names,
        _ranks=ranks[: len(names)],
        _max_nodes=structure.max_nodes,
        _monotone=monotone,
        _whole=True,
    )


def nested_ranks(diagram: Diagram, components: int) -> Integers:
    """Rank all variables in one order, in which a module is followed by the variables within it."""

    def backwards(variable: int) -> list[int]:
        return (
            diagram.orders[variable - components][::-1].tolist() if variable >= components else []
        )

    order = integers(post_order(components + len(diagram.orders) - 1, backwards))[::-1]
    return np.argsort(order).astype(np.int32)
