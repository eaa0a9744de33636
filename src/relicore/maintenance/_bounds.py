"""Bounds on the count of failures, from an ageing class that the caller asserts.

They are from Barlow and Proschan (1965, 1975). A life may be given by its mean alone. The class is
one in continuous time, and a life with atoms is checked against it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from relicore import _checks
from relicore._checks import POSITIVE, WHOLE, Floats, floats
from relicore._errors import ModelError
from relicore._results import Bounds, tightest
from relicore.ageing._atoms import classes_asserted
from relicore.lifetimes import Lifetime
from relicore.lifetimes._integrals import integrals
from relicore.maintenance._renewal import TIME, renewal_function
from relicore.maintenance._replacement import random_age_replacement
from relicore.structures import series


def renewal_bounds(
    life: Lifetime | ArrayLike, t: ArrayLike, *, ageing: str | None = None
) -> Bounds:
    """Bound the expected number of failures by a time, if each failed unit is replaced at once.

    The bounds are from Barlow and Proschan (1965, 1975). The numbers and the life's parameters
    broadcast.

    Parameters
    ----------
    life : Lifetime or array_like
        Time to failure of each unit, or just its mean, which must be finite. The whole distribution
        can give tighter bounds.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    ageing : str, optional
        Ageing class that you assert the life to be in, such as "IHR" (a rising hazard), "NBU" (new
        better than used) or "NBUE" (the same in expectation), or an opposite class such as "DHR",
        "NWU" or "NWUE".
        By default nothing is assumed, and there is then no upper bound.

    Returns
    -------
    Bounds
        The tightest bounds on the renewal function that the class gives.

    Raises
    ------
    ModelError
        If an argument is out of range, or the life is found not to be in that class.

    See Also
    --------
    renewal_function : The exact value.

    Examples
    --------
    >>> import relicore as rc
    >>> known = rc.maintenance.renewal_bounds(887, 8760, ageing="NBUE")
    >>> round(known.lower, 2), round(known.upper, 2)
    (8.88, 9.88)
    """
    classes, times = classes_asserted(life, ageing), floats("t", t, TIME)
    lives = times / _mean(life, t=times)
    lower = lives if "NWUE" in classes else np.maximum(lives - 1, 0)
    upper = lives if "NBUE" in classes else np.inf
    if isinstance(life, Lifetime):
        up, down = integrals(life, times)
        up = np.where(up > 0, up, np.inf)
        lower = np.maximum(lower, down / up)
        if "IHR" in classes:
            upper = np.minimum(upper, times * life.cdf(times) / up)
    return tightest([(lower, upper)], ageing)


def count_bounds(
    life: Lifetime | ArrayLike, t: ArrayLike, failures: ArrayLike, *, ageing: str
) -> Bounds:
    """Bound the chance of at least so many failures by a time, with replacement at failure.

    The bounds are from Barlow and Proschan (1965, 1975). The numbers and the life's parameters
    broadcast.

    Parameters
    ----------
    life : Lifetime or array_like
        Time to failure of each unit, or just its mean, which must be finite. The whole distribution
        can give tighter bounds.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    failures : array_like of int
        Number of failures, 0 or more.
    ageing : str
        Ageing class that you assert the life to be in, such as "IHR" (a rising hazard), "NBU" (new
        better than used) or "NBUE" (the same in expectation), or an opposite class such as "DHR",
        "NWU" or "NWUE".

    Returns
    -------
    Bounds
        The tightest bounds that the class gives. They are 0 and 1 where it gives none.

    Raises
    ------
    ModelError
        If an argument is out of range, or the life is found not to be in that class.

    See Also
    --------
    failure_count : The exact probabilities.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.maintenance.count_bounds(887, 500, 2, ageing="IHR").upper, 3)
    0.11
    """
    classes, times = classes_asserted(life, ageing), floats("t", t, TIME)
    n = floats("failures", failures, WHOLE)
    lives = times / _mean(life, t=times, failures=n)
    lower: Floats = np.where(n == 0, 1.0, 0.0)
    upper: Floats = 1.0
    if "IHR" in classes:
        upper = np.where(lives < 1, poisson_tail(n, lives), 1)
    if isinstance(life, Lifetime):
        worn = poisson_tail(n, life.cumulative_hazard(times))
        shared = poisson_tail(
            n, np.maximum(n, 1) * life.cumulative_hazard(times / np.maximum(n, 1))
        )
        lower = shared if "IHR" in classes else worn if "NWU" in classes else lower
        upper = np.minimum(upper, worn if "NBU" in classes else shared if "DHR" in classes else 1)
    return tightest([(lower, upper)], ageing)


def variance_bounds(life: Lifetime, t: ArrayLike, *, ageing: str) -> Bounds:
    """Bound the variance of the number of failures by a time, with replacement at failure.

    The variance is at most the mean number for an NBU life, and at least that for an NWU life
    (Barlow and Proschan 1965, 1975). The times and the life's parameters broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure of each unit.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.
    ageing : str
        Ageing class that you assert the life to be in, such as "IHR" (a rising hazard), "NBU" (new
        better than used) or "NBUE" (the same in expectation), or an opposite class such as "DHR",
        "NWU" or "NWUE".

    Returns
    -------
    Bounds
        The bounds. They are 0 and infinity where the class gives none.

    Raises
    ------
    ModelError
        If an argument is out of range, or the life is found not to be in that class.
    LimitError
        If the mean number is past the limits of `renewal_function`.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> round(rc.maintenance.variance_bounds(life, 8760, ageing="IHR").upper, 2)
    9.46
    """
    classes, mean = classes_asserted(life, ageing), renewal_function(life, t)
    lower = mean if "NWU" in classes else np.zeros_like(mean)
    return tightest([(lower, mean if "NBU" in classes else np.inf)], ageing)


def random_age_bounds(life: Lifetime, planned_age: Lifetime, t: ArrayLike) -> Bounds:
    """Bound the expected number of failures by a time, under replacement at a random age.

    The bounds are from Barlow and Proschan (1965, 1975). They hold for any distributions, and are
    at most 1 apart. The times and the parameters of both distributions broadcast.

    Parameters
    ----------
    life : Lifetime
        Time to failure. Its mean must be finite.
    planned_age : Lifetime
        Distribution of the age of planned replacement, which is independent of the life.
    t : array_like
        Time from the start of the first unit, from 0 to 1e200.

    Returns
    -------
    Bounds
        The bounds on the expected number of failures.

    Raises
    ------
    ModelError
        If an argument is out of range, the shapes do not broadcast, or the mean life is 0 or
        infinite.
    LimitError
        If the number of replacements is past the limits of `renewal_function`.

    See Also
    --------
    random_age_replacement : The long-run cost of this policy.

    Examples
    --------
    >>> import relicore as rc
    >>> life = rc.Weibull(scale=1000, shape=2.5)
    >>> known = rc.maintenance.random_age_bounds(life, rc.Uniform(low=400, high=600), 8760)
    >>> round(known.lower, 2), round(known.upper, 2)
    (2.12, 3.12)
    """
    policy = random_age_replacement(life, planned_age, preventive_cost=1, failure_cost=1)
    cycle = series("life", "plan").lifetime({"life": life, "plan": planned_age})
    upper = policy.failure_share * (renewal_function(cycle, t) + 1)
    return tightest([(np.maximum(upper - 1, 0), upper)], None)


def poisson_tail(n: Floats, mean: Floats) -> Floats:
    """Return the chance that a Poisson count with this mean is n or more."""
    from scipy.special import gammainc

    return np.where(n > 0, gammainc(np.maximum(n, 1), mean), 1)


def _mean(life: Lifetime | ArrayLike, **others: Floats) -> Floats:
    """Return a life's mean, or check a given one, and check that it broadcasts with the others."""
    mean = life.mean() if isinstance(life, Lifetime) else floats("the mean life", life, POSITIVE)
    if not np.all(POSITIVE.contains(mean)):
        raise ModelError("life must have a finite mean above 0")
    _checks.shape_together({"life": mean, **others})
    return mean
