"""Bounds on the count of failures, from an ageing class that the caller asserts.

They are from Barlow and Proschan (1965, 1975). A life may be given by its mean alone. The class is
one in continuous time, and a life with atoms is checked against it.
"""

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
    """On the renewal function: the tightest that the class gives."""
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
    """On the chance of at least this many failures by time t."""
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
    """On the variance of the count: below its mean for an NBU life, and above for an NWU one."""
    classes, mean = classes_asserted(life, ageing), renewal_function(life, t)
    lower = mean if "NWU" in classes else np.zeros_like(mean)
    return tightest([(lower, mean if "NBU" in classes else np.inf)], ageing)


def random_age_bounds(life: Lifetime, planned_age: Lifetime, t: ArrayLike) -> Bounds:
    """On the expected failures by time t, under replacement at a random age. Any laws will do."""
    policy = random_age_replacement(life, planned_age, preventive_cost=1, failure_cost=1)
    cycle = series("life", "plan").lifetime({"life": life, "plan": planned_age})
    upper = policy.failure_share * (renewal_function(cycle, t) + 1)
    return tightest([(np.maximum(upper - 1, 0), upper)], None)


def poisson_tail(n: Floats, mean: Floats) -> Floats:
    """The chance that a Poisson count is n or more."""
    from scipy.special import gammainc

    return np.where(n > 0, gammainc(np.maximum(n, 1), mean), 1)


def _mean(life: Lifetime | ArrayLike, **others: Floats) -> Floats:
    mean = life.mean() if isinstance(life, Lifetime) else floats("the mean life", life, POSITIVE)
    if not np.all(POSITIVE.contains(mean)):
        raise ModelError("life must have a finite mean above 0")
    _checks.shape_together({"life": mean, **others})
    return mean
