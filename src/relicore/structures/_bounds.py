"""Bounds on a structure's probabilities (Barlow and Proschan 1975).

Each method is written for the chance of failure. Exchanging working for failed, and so cut sets for
path sets, turns it into the same method for the chance of success. Below, `chances` are the
components' probabilities of whichever outcome is wanted, and each method returns a lower and an
upper bound.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import PROBABILITY, Array
from relicore._errors import ModelError
from relicore._results import Bounds
from relicore.structures._compiled import CompiledStructure
from relicore.structures._inclusion import MAX_DEPTH
from relicore.structures._points import points_of
from relicore.structures._set_families import SetFamily
from relicore.structures._truncation import Truncation

_ASSUMES = {
    "truncation": "independent",
    "inclusion-exclusion": "independent",
    "product": "independent",
    "min-max": "associated",
    "series-parallel": "associated",
}
_DEFAULT_DEPTH = 2  # the least that gives both a lower and an upper bound
_LIKELY = 0.5  # below this P, the series for log(1 - P) gains at least one bit with each term
_MOST_TERMS = 60  # so this many reach the precision of a float
_NEGLIGIBLE = 1e-17  # a term that is this share of the sum no longer changes it
# If more sets than this are likely, the chance that none occurs is below the least float, 2**-1074.
_MOST_LIKELY_SETS = 1100

_Method = Callable[[Array], tuple[float, float]]


class MinimalSets(NamedTuple):
    """The minimal sets that bring the outcome about, and those that prevent it.

    Each is a function, so that only the sets which a method needs are found.
    """

    causes: Callable[[], SetFamily]
    barriers: Callable[[], SetFamily]


def bounds(
    structure: CompiledStructure,
    sets: MinimalSets,
    up: bool,
    given: Mapping[str, ArrayLike],
    method: str,
    depth: int | None,
) -> Bounds:
    """Bound P(up) from the reliabilities, or else P(down) from the unreliabilities."""
    _checks.choice("method", method, _ASSUMES)
    field = "reliabilities" if up else "unreliabilities"
    points, shape = points_of(field, given, structure.components, PROBABILITY)
    at_point = _prepared(structure, sets, up, method, depth)
    found = np.reshape(list(map(at_point, points)), (*shape, 2))
    lower, upper = np.clip(found[..., 0], 0, 1), np.clip(found[..., 1], 0, 1)
    return Bounds(
        lower=np.minimum(lower, upper), upper=upper, assumes=_ASSUMES[method], method=method
    )


def _prepared(
    structure: CompiledStructure, sets: MinimalSets, up: bool, method: str, depth: int | None
) -> _Method:
    """Do the work that all points share, and return the function that bounds one point."""
    if depth is not None and method != "inclusion-exclusion":
        raise ModelError(f"depth has no meaning for method {method!r}; remove it")
    if method == "truncation":
        return partial(_truncated, Truncation(structure.table, structure.max_nodes), up)
    structure.check_monotone(f"method {method!r}")
    if method == "inclusion-exclusion":
        terms = _checks.whole_number(
            "depth", _DEFAULT_DEPTH if depth is None else depth, 1, MAX_DEPTH
        )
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
    """Bound by the partial sums of inclusion and exclusion, which lie on alternate sides.

    The series does not always improve as it goes, so the best sum on each side is taken.
    """
    terms, error = causes._signed_sums(chances, depth)
    sums = np.cumsum(terms)
    if depth >= causes.count():
        return sums[-1] - error, sums[-1] + error
    return sums[1::2].max(initial=0) - error, sums[::2].min() + error


def _log_complements(chances: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log1p(-chances)


def _series_parallel(chances: Array) -> tuple[float, float]:
    """Bound by the chances that every component has the outcome, and that any has."""
    return float(chances.prod()), 0 - math.expm1(_log_complements(chances).sum())


def _min_max(sets: MinimalSets, chances: Array) -> tuple[float, float]:
    """Bound by the likeliest cause alone, and by the likeliest barrier alone."""
    logs = _log_complements(chances)
    with np.errstate(divide="ignore"):
        cause = sets.causes()._lightest(-np.log(chances))
    barrier = sets.barriers()._lightest(-logs)
    return float(chances[cause].prod()), 0 - math.expm1(logs[barrier].sum())


def _product(sets: MinimalSets, chances: Array) -> tuple[float, float]:
    """Bound by treating the sets as independent (Esary and Proschan 1963)."""
    with np.errstate(divide="ignore"):
        no_cause = _log_none_occurs(sets.causes(), np.log(chances))
    no_barrier = _log_none_occurs(sets.barriers(), _log_complements(chances))
    return math.exp(no_barrier), 0 - math.expm1(no_cause)


def _log_none_occurs(family: SetFamily, logs: Array) -> float:
    """Sum log(1 - P) over the sets, given the logarithms of their components' chances.

    The few likely sets are listed. For the rest, log(1 - P) = -P - P**2/2 - ..., and the sum of
    each power over all the sets takes one pass over the family.
    """
    chances = np.exp(logs)
    likely, others = family._split(chances, _LIKELY)
    if likely.count() > _MOST_LIKELY_SETS:
        return -math.inf
    numbers = {name: number for number, name in enumerate(family._names)}
    misses = [-math.expm1(math.fsum(logs[numbers[name]] for name in names)) for names in likely]
    total = math.fsum(map(math.log, misses)) if all(misses) else -math.inf
    for power in range(1, _MOST_TERMS):
        term = others._total(chances**power) / power
        total -= term
        if term <= -_NEGLIGIBLE * total:
            break
    return total
