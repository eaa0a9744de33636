"""What the ageing of independent components says about their system."""

import math
from collections.abc import Mapping, Set
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import HORIZON, OPEN_UNIT, Array, Floats, floats
from relicore._errors import ModelError, located, show
from relicore._results import Bounds, tightest
from relicore.ageing._bounds import survival_bounds
from relicore.lifetimes import Exponential
from relicore.lifetimes._ageing_classes import implied_classes
from relicore.structures import Structure, parallel
from relicore.structures._importance import effects
from relicore.structures._points import points_of
from relicore.structures._structure import check_structure

MAX_CUTS_TRIED = 1000


def system_survival_bounds(
    structure: Structure,
    t: ArrayLike,
    *,
    ageing: str,
    means: Mapping[str, ArrayLike] | None = None,
    survivals: tuple[ArrayLike, Mapping[str, ArrayLike]] | None = None,
) -> Bounds:
    """On the chance that the system survives to t. `ageing` is the class of every component.

    `survivals` is a time, and each component's chance of surviving it.
    """
    names = _checked(structure).components
    if means is None and survivals is None:
        raise ModelError("give the components' means or their survivals")
    facts: list[dict[str, object]] = [{} for _ in names]
    if means is not None:
        for fact, mean in zip(facts, _checks.by_name("means", means, names), strict=True):
            fact["mean"] = mean
    if survivals is not None:
        if not isinstance(survivals, tuple | list) or len(survivals) != 2:
            raise ModelError(f"survivals must be a time and a mapping, not {show(survivals)}")
        for fact, own in zip(facts, _checks.by_name("survivals", survivals[1], names), strict=True):
            fact["survival"] = survivals[0], own
    each = {}
    for name, fact in zip(names, facts, strict=True):
        with located(show(name)):
            each[name] = survival_bounds(t, ageing=ageing, **fact)  # type: ignore[arg-type]
    lower = structure.reliability({name: bounds.lower for name, bounds in each.items()})
    upper = structure.reliability({name: bounds.upper for name, bounds in each.items()})
    return tightest([(lower, upper)], ageing)


def system_mean_bounds(
    structure: Structure, means: Mapping[str, ArrayLike], *, ageing: str
) -> Bounds:
    """On the system's mean life. `ageing` is the class of every component."""
    classes = implied_classes("ageing", ageing)
    points, shape = points_of("means", means, _checked(structure).components, HORIZON)
    found = np.reshape([_mean_bounds(structure, point, classes) for point in points], (*shape, 2))
    return tightest([(found[..., 0], found[..., 1])], ageing)


def hazard_factor(structure: Structure, reliability: ArrayLike) -> Floats:
    """The system's hazard over a component's, if they are identical and have this reliability.

    If it never rises with the reliability, IHR components make an IHR system.
    """
    names, p = _checked(structure).components, floats("reliability", reliability, OPEN_UNIT)
    working = np.repeat(np.ravel(p)[:, None], len(names), axis=1)
    slope = effects(structure._diagram, working, 1 - working).birnbaum.sum(axis=1)
    survives = structure.reliability(dict.fromkeys(names, p))
    if np.any(np.less(survives, 1e-290)):
        raise ModelError("reliability is so small that the system's own underflows")
    return _checks.unwrap(p * slope.reshape(np.shape(p)) / survives)


def _checked(structure: Structure) -> Structure:
    check_structure(structure)._check_monotone("ageing")
    return structure


def _mean_bounds(structure: Structure, means: Array, classes: Set[str]) -> tuple[float, float]:
    """A system outlasts each of its path sets, and none of its cut sets."""
    paths, cuts = structure.minimal_path_sets(), structure.minimal_cut_sets()
    in_series = 1 / (1 / means[paths._lightest(1 / means)]).sum()
    lower = in_series if "NBUE" in classes else 0.0
    upper = in_series if "NWUE" in classes and paths.count() == 1 else math.inf
    for cut in islice(cuts._lightest_first(cuts._weights(means)[0]), MAX_CUTS_TRIED):
        if means[cut].max() < upper:
            upper = min(upper, _in_parallel(means[cut]) if "IHRA" in classes else means[cut].sum())
    if "DHRA" in classes and cuts.count() == 1:
        lower = max(lower, _in_parallel(means[cuts._lightest(means)]))
    return lower, upper


def _in_parallel(means: Array) -> float:
    """The mean life of exponential units. Its closed form would cancel for many of them."""
    lives = {str(number): Exponential(rate=1 / mean) for number, mean in enumerate(means)}
    return float(parallel(*lives).lifetime(lives).mean())
