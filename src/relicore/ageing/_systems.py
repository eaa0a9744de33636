"""What the ageing of independent components says about their system."""

from __future__ import annotations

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

MAX_CUTS_TRIED = 1000  # every cut set gives a valid bound, so trying more could only tighten it
_UNDERFLOW = 1e-290  # a system's reliability below which its terms lose digits


def system_survival_bounds(
    structure: Structure,
    t: ArrayLike,
    *,
    ageing: str,
    means: Mapping[str, ArrayLike] | None = None,
    survivals: tuple[ArrayLike, Mapping[str, ArrayLike]] | None = None,
) -> Bounds:
    """Bound the reliability of a system whose independent components share an ageing class.

    Each component is bounded as by `survival_bounds`, and the structure is evaluated at those
    bounds. Give `means`, `survivals` or both. Numbers broadcast.

    Parameters
    ----------
    structure : Structure
        A coherent structure.
    t : array_like
        Time to be survived, 0 or more.
    ageing : str
        The class that every component is in, in continuous time, such as "IHR" or "NBUE".
    means : mapping of str to array_like, optional
        Each component's mean life.
    survivals : tuple, optional
        A time, and a mapping that gives each component's probability of surviving it.

    Returns
    -------
    Bounds
        On the probability that the system survives to `t`.

    Raises
    ------
    ModelError
        If an argument is wrong, no fact is given, or a component's facts contradict the class.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> pair, means = rc.parallel("a", "b"), {"a": 1000, "b": 2000}
    >>> round(rc.ageing.system_survival_bounds(pair, 500, ageing="IHR", means=means).lower, 3)
    0.913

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
    """Bound the mean life of a system whose independent components share an ageing class.

    The lower bound comes from the best minimal path set. The upper one comes from the weakest
    minimal cut set, among the 1,000 whose mean lives have the least sum.

    Parameters
    ----------
    structure : Structure
        A coherent structure.
    means : mapping of str to array_like
        Each component's mean life. Arrays broadcast.
    ageing : str
        The class that every component is in, in continuous time, such as "IHR" or "NBUE".

    Returns
    -------
    Bounds
        On the system's mean life.

    Raises
    ------
    ModelError
        If an argument is wrong.
    LimitError
        If the structure's minimal sets are past its limit on nodes.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> means = {"a": 1000, "b": 1200, "c": 1600}
    >>> known = rc.ageing.system_mean_bounds(rc.k_of_n(2, *means), means, ageing="IHRA")
    >>> round(known.lower), round(known.upper)
    (686, 1655)

    """
    classes = implied_classes("ageing", ageing)
    points, shape = points_of("means", means, _checked(structure).components, HORIZON)
    found = np.reshape([_mean_bounds(structure, point, classes) for point in points], (*shape, 2))
    return tightest([(found[..., 0], found[..., 1])], ageing)


def hazard_factor(structure: Structure, reliability: ArrayLike) -> Floats:
    """Find the ratio of a system's hazard to that of its identical, independent components.

    The ratio is p h'(p) / h(p), where h is the system's reliability when each component's is p. If
    it never rises with p, then IHR components make an IHR system.

    Parameters
    ----------
    structure : Structure
        A coherent structure.
    reliability : array_like
        Reliability of each component, above 0 and below 1.

    Returns
    -------
    float or ndarray
        The ratio at each reliability.

    Raises
    ------
    ModelError
        If an argument is wrong, or the system's reliability is too small for a float.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> rc.ageing.hazard_factor(rc.parallel("a", "b"), [0.5, 0.9]).round(3).tolist()
    [0.667, 0.182]

    """
    names, p = _checked(structure).components, floats("reliability", reliability, OPEN_UNIT)
    working = np.repeat(np.ravel(p)[:, None], len(names), axis=1)
    slope = effects(structure._diagram, working, 1 - working).birnbaum.sum(axis=1)
    survives = structure.reliability(dict.fromkeys(names, p))
    if np.any(np.less(survives, _UNDERFLOW)):
        raise ModelError("reliability is so small that the system's own underflows")
    return _checks.unwrap(p * slope.reshape(np.shape(p)) / survives)


def _checked(structure: Structure) -> Structure:
    check_structure(structure)._check_monotone("ageing")
    return structure


def _mean_bounds(structure: Structure, means: Array, classes: Set[str]) -> tuple[float, float]:
    """Bound the mean life, since a system outlasts each of its path sets and no cut set."""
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
    """Integrate for the mean life of exponential units, whose closed form cancels for many."""
    lives = {str(number): Exponential(rate=1 / mean) for number, mean in enumerate(means)}
    return float(parallel(*lives).lifetime(lives).mean())
