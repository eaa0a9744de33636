"""Bounds on a structure's probabilities (Barlow and Proschan 1975).

Each method is written for the chance of failure. Exchanging working for failed, and so cut sets
for path sets, turns it into the same method for the chance of success.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import PROBABILITY, Array
from relicore._errors import ModelError
from relicore._results import Bounds
from relicore.structures._inclusion import signed_sums
from relicore.structures._points import points_of
from relicore.structures._set_families import SetFamily
from relicore.structures._truncation import Truncation

if TYPE_CHECKING:
    from relicore.structures._structure import Structure

_ASSUMES = {
    "truncation": "independent",
    "inclusion-exclusion": "independent",
    "product": "independent",
    "min-max": "associated",
    "series-parallel": "associated",
}
_MOST_LIKELY_SETS = 1100  # each more likely than not, after which none failing is below any float

_Method = Callable[[Array], tuple[float, float]]


class _Sets(NamedTuple):
    """The minimal sets that bring the outcome about, and those that prevent it."""

    causes: Callable[[], SetFamily]
    barriers: Callable[[], SetFamily]


def bounds(
    structure: "Structure", up: bool, given: Mapping[str, ArrayLike], method: str, depth: int | None
) -> Bounds:
    _checks.choice("method", method, _ASSUMES)
    field = "reliabilities" if up else "unreliabilities"
    points, shape = points_of(field, given, structure.components, PROBABILITY)
    found = np.reshape(list(map(_prepared(structure, up, method, depth), points)), (*shape, 2))
    lower, upper = np.clip(found[..., 0], 0, 1), np.clip(found[..., 1], 0, 1)
    return Bounds(
        lower=np.minimum(lower, upper), upper=upper, assumes=_ASSUMES[method], method=method
    )


def _prepared(structure: "Structure", up: bool, method: str, depth: int | None) -> _Method:
    if depth is not None and method != "inclusion-exclusion":
        raise ModelError(f"depth has no meaning for method {method!r}; remove it")
    if method == "truncation":
        return partial(_truncated, Truncation(structure._table, structure._max_nodes), up)
    structure._check_monotone(f"method {method!r}")
    families = structure.minimal_cut_sets, structure.minimal_path_sets
    sets = _Sets(*(families[::-1] if up else families))
    if method == "inclusion-exclusion":
        terms = _checks.whole_number("depth", 2 if depth is None else depth, 1, 1000)
        return partial(_bonferroni, sets.causes(), terms)
    if method == "series-parallel":
        return _series_parallel
    return partial(_min_max if method == "min-max" else _product, sets)


def _truncated(truncation: Truncation, up: bool, chances: Array) -> tuple[float, float]:
    if up:
        worst, best = truncation.bracket(chances, 1 - chances)
        return worst.working, best.working
    worst, best = truncation.bracket(1 - chances, chances)
    return best.failed, worst.failed


def _bonferroni(causes: SetFamily, depth: int, chances: Array) -> tuple[float, float]:
    """The series does not always improve as it goes, so the best of each side is taken."""
    terms, error = signed_sums(causes, chances, depth)
    sums = np.cumsum(terms)
    if depth >= causes.count():
        return sums[-1] - error, sums[-1] + error
    return sums[1::2].max(initial=0) - error, sums[::2].min() + error


def _log_complements(chances: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log1p(-chances)


def _series_parallel(chances: Array) -> tuple[float, float]:
    return float(chances.prod()), 0 - math.expm1(_log_complements(chances).sum())


def _min_max(sets: _Sets, chances: Array) -> tuple[float, float]:
    logs = _log_complements(chances)
    with np.errstate(divide="ignore"):
        cause = sets.causes()._lightest(-np.log(chances))
    barrier = sets.barriers()._lightest(-logs)
    return float(chances[cause].prod()), 0 - math.expm1(logs[barrier].sum())


def _product(sets: _Sets, chances: Array) -> tuple[float, float]:
    """As if the sets were independent (Esary and Proschan 1963)."""
    with np.errstate(divide="ignore"):
        no_cause = _log_none_occurs(sets.causes(), np.log(chances))
    no_barrier = _log_none_occurs(sets.barriers(), _log_complements(chances))
    return math.exp(no_barrier), 0 - math.expm1(no_cause)


def _log_none_occurs(family: SetFamily, logs: Array) -> float:
    """The sum of log(1 - P) over the sets, from the logarithms of their components' chances.

    The few likely sets are listed. The rest need only the sums of the powers of P.
    """
    chances = np.exp(logs)
    likely, others = family._split(chances, 0.5)
    if likely.count() > _MOST_LIKELY_SETS:
        return -math.inf
    numbers = {name: number for number, name in enumerate(family._names)}
    misses = [-math.expm1(math.fsum(logs[numbers[name]] for name in names)) for names in likely]
    total = math.fsum(map(math.log, misses)) if all(misses) else -math.inf
    for power in range(1, 60):
        term = others._total(chances**power) / power
        total -= term
        if term <= -1e-17 * total:
            break
    return total
