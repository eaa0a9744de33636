"""Bounds on one life, from its class and one or two facts about it."""

from __future__ import annotations

from collections.abc import Set

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import NON_NEGATIVE, OPEN_UNIT, POSITIVE, Domain, Floats, floats
from relicore._errors import ModelError, show
from relicore._results import Bounds, tightest
from relicore.lifetimes._ageing_classes import implied_classes

# The equation for the cut-off exponential law is solved by halving a range of rates. Past this
# range exp(-rate) underflows, and these halvings leave an error of less than one rounding.
_MOST_RATE, _HALVINGS = 1024.0, 64
_ORDER = Domain("a number from 0.01 to 100", lambda x: (x >= 0.01) & (x <= 100))

Pair = tuple[ArrayLike, ArrayLike]


def survival_bounds(
    t: ArrayLike,
    *,
    ageing: str,
    mean: ArrayLike | None = None,
    moment: Pair | None = None,
    survival: Pair | None = None,
) -> Bounds:
    """Bound the probability of surviving to a time, from an ageing class and a fact or two.

    Give at least one of `mean`, `moment` and `survival`. Numbers broadcast.

    Parameters
    ----------
    t : array_like
        Time to be survived, 0 or more.
    ageing : str
        The class that the life is in, in continuous time, such as "IHR" or "NBUE".
    mean : array_like, optional
        Mean life.
    moment : tuple of array_like, optional
        An order r from 0.01 to 100, and the mean of the life to the power r.
    survival : tuple of array_like, optional
        A time, and the probability of surviving it, above 0 and below 1.

    Returns
    -------
    Bounds
        The tightest `lower` and `upper` bounds that any one of the facts gives.

    Raises
    ------
    ModelError
        If an argument is wrong, no fact is given, or the bounds from the facts contradict each
        other.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    >>> import relicore as rc
    >>> known = rc.ageing.survival_bounds([500, 2000], ageing="IHR", mean=1000)
    >>> known.lower.round(4).tolist(), known.upper.round(4).tolist()
    ([0.6065, 0.0], [1.0, 0.2032])

    """
    classes, times = implied_classes("ageing", ageing), floats("t", t, NON_NEGATIVE)
    facts: dict[str, tuple[Floats, Floats]] = {}
    if mean is not None:
        facts["mean"] = 1.0, floats("mean", mean, POSITIVE)
    if moment is not None:
        facts["moment"] = _pair("moment", moment, _ORDER, POSITIVE)
    if survival is not None:
        facts["survival"] = _pair("survival", survival, POSITIVE, OPEN_UNIT)
    if not facts:
        raise ModelError("give what is known of the life: its mean, a moment or a survival")
    shapes = {fact: np.broadcast(*pair).shape for fact, pair in facts.items()}
    _checks.common_shape({"t": _checks.shape_of(times), **shapes})
    rules = {"mean": _from_moment, "moment": _from_moment, "survival": _from_survival}
    with np.errstate(all="ignore"):
        return tightest(
            [rules[fact](classes, times, *pair) for fact, pair in facts.items()], ageing
        )


def moment_bounds(
    order: ArrayLike = 1.0,
    *,
    ageing: str,
    mean: ArrayLike | None = None,
    survival: Pair | None = None,
) -> Bounds:
    """Bound a moment of a life, from its ageing class and its mean or one survival probability.

    Give exactly one of `mean` and `survival`. Numbers broadcast.

    Parameters
    ----------
    order : array_like, default 1
        Power of the life whose mean is wanted, from 0.01 to 100. With 1 it is the mean life.
    ageing : str
        The class that the life is in, in continuous time, such as "IHR" or "NBUE".
    mean : array_like, optional
        Mean life.
    survival : tuple of array_like, optional
        A time, and the probability of surviving it, above 0 and below 1.

    Returns
    -------
    Bounds
        On the moment. The upper one is infinite if the class sets no limit.

    Raises
    ------
    ModelError
        If an argument is wrong, or both or neither of `mean` and `survival` are given.

    References
    ----------
    Barlow and Proschan (1975).

    Examples
    --------
    An ageing life varies no more than an exponential one, whose second moment here would be 200.

    >>> import relicore as rc
    >>> known = rc.ageing.moment_bounds(2, ageing="IHR", mean=10)
    >>> known.lower, known.upper
    (100.0, 200.0)

    """
    classes, r = implied_classes("ageing", ageing), floats("order", order, _ORDER)
    if mean is not None and survival is None:
        least = most = floats("mean", mean, POSITIVE)
    elif survival is not None and mean is None:
        least, most = _mean_from_survival(
            classes, *_pair("survival", survival, POSITIVE, OPEN_UNIT)
        )
    else:
        raise ModelError("give either mean or survival")
    _checks.shape_together({"what is known": least, "order": r})
    low, high = _moment_factors(classes, r)
    with np.errstate(over="ignore", invalid="ignore"):
        lower, upper = np.where(low > 0, low * np.power(least, r), 0), high * np.power(most, r)
    return tightest([(lower, np.where(high < np.inf, upper, np.inf))], ageing)


def _pair(field: str, value: object, first: Domain, second: Domain) -> tuple[Floats, Floats]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ModelError(f"{field} must be a pair of numbers, not {show(value)}")
    pair = floats(f"{field}[0]", value[0], first), floats(f"{field}[1]", value[1], second)
    _checks.shape_together({f"{field}[0]": pair[0], f"{field}[1]": pair[1]})
    return pair


def _from_survival(
    classes: Set[str], t: Floats, at: Floats, known: Floats
) -> tuple[Floats, Floats]:
    """Bound the survival at `t`, given that it is `known` at the time `at`.

    An IHRA or DHRA life crosses the exponential law through that point only there. In any other
    class, all that is known is that survival never rises.
    """
    through = np.exp(np.log(known) * (t / at))
    early = (through if "IHRA" in classes else known), (through if "DHRA" in classes else 1)
    late = (through if "DHRA" in classes else 0), (through if "IHRA" in classes else known)
    lower, upper = (
        np.where(t < at, a, np.where(t > at, b, known)) for a, b in zip(early, late, strict=True)
    )
    return lower, upper


def _from_moment(classes: Set[str], t: Floats, r: Floats, moment: Floats) -> tuple[Floats, Floats]:
    """Bound the survival at `t`, given the moment of order `r`."""
    from scipy.special import gammaln

    # The logarithm of moment/t**r; and t over the mean of the exponential law with that moment.
    excess = np.log(moment) - r * np.log(t)
    lives = np.exp((gammaln(r + 1) - excess) / r)
    lower: Floats = 0.0
    upper = np.minimum(np.exp(excess), 1)  # by Markov's inequality
    if "IHR" in classes:
        lower = np.where((r >= 1) & (excess > 0), np.exp(-lives), 0)
    if "IHRA" in classes:
        applies = (excess < 0) & ((r == 1) | ("IHR" in classes))
        upper = np.where(applies, np.exp(-_cut_off_exponential(r, excess)), upper)
    if "DHR" in classes:
        upper = np.minimum(upper, np.where(lives <= r, np.exp(-lives), (r / (np.e * lives)) ** r))
    return lower, upper


def _cut_off_exponential(r: Floats, excess: Floats) -> Floats:
    """Find the rate of the exponential law whose moment is exp(excess) if it is cut off at 1."""
    from scipy.special import hyp1f1

    low, width = np.zeros(np.broadcast(r, excess).shape), _MOST_RATE
    for _ in range(_HALVINGS):
        width /= 2
        low = low + width * (np.log(hyp1f1(r, r + 1, -(low + width))) > excess)
    return low


def _mean_from_survival(classes: Set[str], at: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Bound the mean life, given that the survival is `known` at the time `at`."""
    cumulative = -np.log(known)
    least = at * ((1 - known) / cumulative if "IHRA" in classes else known)
    return least, at / np.minimum(cumulative, 1) if "IHR" in classes else np.inf


def _moment_factors(classes: Set[str], r: Floats) -> tuple[Floats, Floats]:
    """Bound moment/mean**r, which is 1 for a fixed life and gamma(r + 1) for an exponential."""
    from scipy.special import gamma

    near = gamma(r + 1) if "DHRA" in classes else 1.0
    far = gamma(r + 1) if "IHRA" in classes else np.where(r < 1, 0, np.where(r > 1, np.inf, 1))
    return np.minimum(near, far), np.maximum(near, far)
