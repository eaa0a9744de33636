"""The minimal cut or path sets of a structure, which are listed only on demand."""

import heapq
import io
import math
from collections.abc import Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relicore import _checks, _parallel
from relicore._caching import cached_property
from relicore._checks import PROBABILITY, Array
from relicore._errors import LimitError
from relicore._immutable import Immutable
from relicore._kernels.structures import set_families
from relicore._kernels.structures.diagram import Diagram
from relicore._kernels.structures.zdd import SetBuilder
from relicore.structures._compile import Integers, node_limit
from relicore.structures._gates import integers, post_order
from relicore.structures._points import one_point

if TYPE_CHECKING:
    from relicore.structures._inclusion import PartialSum
    from relicore.structures._structure import Structure

MAX_COUNTING = 2e9  # bytes added up in counting by order, which takes a few seconds

_NOTHING, _EMPTY_SET = 0, 1  # the first two rows of a family
_NEVER = 800  # in place of minus the logarithm of 0
_SLACK = 1e-9  # a set this close to a cutoff counts as at it


class SetFamily(Immutable):
    """What `minimal_cut_sets` and `minimal_path_sets` return.

    Iterating gives frozensets of names, the smallest first. A set's *order* is its size, and its
    probability is the product of those given for its components.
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
        return self._count

    def count_by_order(self) -> dict[int, int]:
        width, (least, most) = self._count.bit_length() // 8 + 1, self._orders
        if width * (most[2:] - least[2:] + 1).sum(dtype=float) > MAX_COUNTING:
            raise LimitError("these sets have too many orders to count; cut them off at an order")
        orders = self._possible_orders()
        packed = set_families.packed_counts(self._rows, least, 8 * width)
        data = io.BytesIO(packed.to_bytes(width * len(orders), "little"))
        counts = {order: int.from_bytes(data.read(width), "little") for order in orders}
        return {order: sets for order, sets in counts.items() if sets}

    def up_to_order(self, order: int) -> "SetFamily":
        most = _checks.whole_number("order", order, 0)
        return self._subfamily(
            self._within(self._ones, self._orders, 0, min(most, len(self._names)))
        )

    def above(self, probabilities: Mapping[str, ArrayLike], cutoff: float) -> "SetFamily":
        """The sets whose probability is at least the cutoff."""
        least = _checks.number("cutoff", cutoff, PROBABILITY)
        chances = self._chances(probabilities)
        return self._split(chances, least, both=False)[0] if least else self

    def most_probable(
        self, probabilities: Mapping[str, ArrayLike]
    ) -> Iterator[tuple[frozenset[str], float]]:
        """Each set with its probability, in falling order. Taking a few costs only those few."""
        chances = self._chances(probabilities)
        with np.errstate(divide="ignore"):
            weights = self._weights(-np.log(chances))[0]
        return (
            (frozenset(self._names[c] for c in members), math.prod(chances[members].tolist()))
            for members in self._lightest_first(weights)
        )

    def inclusion_exclusion(
        self, probabilities: Mapping[str, ArrayLike], depth: int | None = None
    ) -> "PartialSum":
        """The probability that at least one set occurs, or its series as far as a depth."""
        from relicore.structures._inclusion import inclusion_exclusion

        return inclusion_exclusion(self, probabilities, depth)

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
        if self._count > 20:
            return f"<{self._count:,} sets>" if self._count < 1e100 else "<over 1e100 sets>"
        sets = sorted((len(names), sorted(names)) for names in self)
        return f"<{', '.join('{' + repr(names)[1:-1] + '}' for _, names in sets) or 'no sets'}>"

    @cached_property
    def _count(self) -> int:
        roughly = set_families.total(self._rows, self._ones.astype(float))
        if roughly < 2**53:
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
        return set_families.weight_ranges(self._rows, self._ones)

    def _possible_orders(self) -> range:
        least, most = self._orders
        return range(least[-1], most[-1] + 1)

    def _by_rank(self, values: NDArray[Any]) -> NDArray[Any]:
        ranked = np.zeros(self._ranks.max() + 1, dtype=values.dtype)
        ranked[self._ranks] = values
        return ranked

    def _chances(self, probabilities: Mapping[str, ArrayLike]) -> Array:
        return one_point("probabilities", probabilities, self._names, PROBABILITY)

    def _weights(self, costs: Array) -> tuple[NDArray[np.int64], float]:
        """As whole numbers, which add up alike in any order; and the cost of a weight of 1."""
        finite = np.where(costs < np.inf, costs, _NEVER)
        unit = max(float(finite.sum()), 1e-280) / 2**61
        return self._by_rank(np.rint(finite / unit).astype(np.int64)), unit

    def _lightest(self, costs: Array) -> list[int]:
        """The components of the set with the least sum of costs."""
        return next(self._lightest_first(self._weights(costs)[0]))

    def _split(self, chances: Array, cutoff: float, both: bool = True) -> list["SetFamily"]:
        """The sets at or above the cutoff, and if `both`, the others."""
        limit = _SLACK - math.log(cutoff)
        with np.errstate(divide="ignore"):
            weights, unit = self._weights(np.minimum(-np.log(chances), limit + 1))
        ranges, edge = (
            set_families.weight_ranges(self._rows, weights),
            int(min(limit / unit, 2**62)),
        )
        spans = [(0, edge), (edge + 1, 2**62 + 1)][: 1 + both]
        return [self._subfamily(self._within(weights, ranges, *span)) for span in spans]

    def _total(self, values: Array) -> float:
        """The sum over the sets of the product of their components' values."""
        return set_families.total(self._rows, self._by_rank(values))

    def _within(self, weights: NDArray[np.int64], ranges: Any, low: int, high: int) -> Integers:
        with node_limit(self._max_nodes, "cut the sets off sooner"):
            sieve = set_families.Sieve(self._max_nodes, _parallel.checkpoint)
            return sieve.within(self._rows, weights, ranges, low, high)

    def _subfamily(self, rows: Integers) -> "SetFamily":
        part = SetFamily(**{**self._arguments(), "_rows": rows, "_whole": False})
        return self if part._count == self._count else part

    def _lightest_first(self, weights: NDArray[np.int64]) -> Iterator[list[int]]:
        """Each set's components. It follows the best branch down, and queues each one passed."""
        least, own = set_families.weight_ranges(self._rows, weights)[0].data, weights.data
        rows, ties = self._rows.data, count()
        components = self._by_rank(np.arange(len(self._names))).tolist()
        queue: list[tuple[int, int, int, int, Any]] = [(0, 0, len(self._rows) - 1, 0, None)]
        while queue and self:
            _, _, node, weight, chosen = heapq.heappop(queue)
            while node > _EMPTY_SET:
                rank = rows[node, 0]
                best = rows[node, 2], weight + own[rank], (components[rank], chosen)
                if rows[node, 1] != _NOTHING:
                    other = rows[node, 1], weight, chosen
                    if other[1] + least[other[0]] < best[1] + least[best[0]]:
                        best, other = other, best
                    heapq.heappush(queue, (other[1] + least[other[0]], next(ties), *other))
                node, weight, chosen = best
            yield list(_unlinked(chosen))


def _unlinked(chosen: Any) -> Iterator[int]:
    while chosen:
        component, chosen = chosen
        yield component


def minimal_sets(structure: "Structure", *, cuts: bool) -> SetFamily:
    names, diagram = structure.components, structure._diagram
    ranks, monotone = nested_ranks(diagram, len(names)), not structure._has_negation
    with node_limit(structure._max_nodes, "do without the minimal sets"):
        builder = SetBuilder(diagram, ranks, structure._max_nodes, _parallel.checkpoint)
        rows = builder.minimal_sets(cuts, monotone)
    return SetFamily(
        _rows=rows,
        _names=names,
        _ranks=ranks[: len(names)],
        _max_nodes=structure._max_nodes,
        _monotone=monotone,
        _whole=True,
    )


def nested_ranks(diagram: Diagram, components: int) -> Integers:
    """Each variable's place in one order, where a module is followed by the variables within it."""

    def backwards(variable: int) -> list[int]:
        return (
            diagram.orders[variable - components][::-1].tolist() if variable >= components else []
        )

    order = integers(post_order(components + len(diagram.orders) - 1, backwards))[::-1]
    return np.argsort(order).astype(np.int32)
