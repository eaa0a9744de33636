"""How many units to put on a test that stops at a set failure, for a constant failure rate.

Its precision depends on the number of failures alone. More units only end it sooner.
"""

from __future__ import annotations

import math

import numpy as np

from relicore import _checks
from relicore._checks import NON_NEGATIVE, POSITIVE, Domain
from relicore._errors import LimitError, ModelError
from relicore._results import Record

_MOST_FAILURES, _MOST_UNITS = 10**6, 10**15
_RATIO = Domain("a number above 0 and at most 1", lambda x: (x > 0) & (x <= 1))


class LifeTestPlan(Record):
    """The size, expected duration and expected cost of a life test.

    `plan_test` returns one.

    Attributes
    ----------
    failures : int
        Number of failures at which the test stops.
    units : int
        Number of units to put on test.
    expected_duration : float
        Mean time until the test stops.
    duration_ratio : float
        That time, as a share of the mean duration with only as many units as failures.
    expected_cost : float
        Mean cost of the test.
    """

    _fields = ("failures", "units", "expected_duration", "duration_ratio", "expected_cost")
    failures: int
    units: int
    expected_duration: float
    duration_ratio: float
    expected_cost: float


def plan_test(
    *,
    failures: int,
    rate: float = 1.0,
    units: int | None = None,
    duration_ratio: float | None = None,
    time_cost: float = 0.0,
    unit_cost: float = 0.0,
    fixed_cost: float = 0.0,
) -> LifeTestPlan:
    """Plan a life test that stops at a set number of failures, with no replacement.

    The failure rate is taken to be constant. The precision of the test then depends only on the
    number of failures, and more units only end it sooner. Give `units` to assess a plan,
    `duration_ratio` to meet a deadline, or neither to find the cheapest plan. The method follows
    Morais (2014).

    Parameters
    ----------
    failures : int
        Number of failures at which the test stops, from 1 to a million.
    rate : float, default 1
        The failure rate that is expected. With the default, times are in mean lives.
    units : int, optional
        Number of units on test, at least `failures`.
    duration_ratio : float, optional
        Longest mean duration allowed, as a share of that with only as many units as failures. The
        fewest units that achieve it are found.
    time_cost : float, default 0
        Cost for each unit of time that the test lasts.
    unit_cost : float, default 0
        Cost of each unit on test. It must be above 0 to find the cheapest plan.
    fixed_cost : float, default 0
        Cost that every plan has.

    Returns
    -------
    LifeTestPlan
        The number of units, with the expected duration and cost.

    Raises
    ------
    ModelError
        If both `units` and `duration_ratio` are given, or neither is and `unit_cost` is 0.
    LimitError
        If the plan would need 1e15 units or more.

    Examples
    --------
    >>> import relicore as rc
    >>> plan = rc.fitting.plan_test(failures=10, rate=0.001, time_cost=1, unit_cost=25)
    >>> plan.units, round(plan.expected_cost)
    (25, 1123)
    """
    count = _checks.whole_number("failures", failures, 1, _MOST_FAILURES)
    mean = 1 / _checks.number("rate", rate, POSITIVE)
    costs = {"time_cost": time_cost, "unit_cost": unit_cost, "fixed_cost": fixed_cost}
    per_time, per_unit, fixed = (_checks.number(k, v, NON_NEGATIVE) for k, v in costs.items())
    if units is not None and duration_ratio is not None:
        raise ModelError("give units or duration_ratio, but not both")
    if units is not None:
        size = _checks.whole_number("units", units, count, _MOST_UNITS)
    elif duration_ratio is not None:
        size = _fewest(count, _checks.number("duration_ratio", duration_ratio, _RATIO))
    elif per_unit:
        size = _cheapest(count, per_time * mean / per_unit)
    else:
        raise ModelError(
            "give units, a duration_ratio, or a unit_cost above 0 to find the cheapest"
        )
    lives = _mean_lives(size, count)
    return LifeTestPlan(
        failures=count,
        units=size,
        expected_duration=lives * mean,
        duration_ratio=lives / _mean_lives(count, count),
        expected_cost=per_time * lives * mean + per_unit * size + fixed,
    )


def _mean_lives(units: int, failures: int) -> float:
    """Return the expected duration of a test, in mean lives.

    It is summed term by term, since a difference of harmonic numbers would cancel when there are
    far more units than failures.
    """
    return float((1 / np.arange(units, units - failures, -1)).sum())


def _fewest(failures: int, ratio: float) -> int:
    """Find, by bisection, the fewest units that bring the duration down to this ratio."""
    allowed = ratio * _mean_lives(failures, failures)
    low, high = failures - 1, _checked(failures + failures / allowed)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _mean_lives(middle, failures) <= allowed else (middle, high)
    return high


def _cheapest(failures: int, worth: float) -> int:
    """Find the last unit that saves more than it costs.

    Unit n shortens the test by failures/(n*(n - failures)) mean lives. `worth` is the cost of one
    mean life of testing over that of one unit.
    """
    near = _checked(failures / 2 * (1 + math.sqrt(1 + 4 * worth / failures)))
    sizes = range(max(near - 2, failures), near + 2)
    return max(n for n in sizes if n == failures or n * (n - failures) < worth * failures)


def _checked(units: float) -> int:
    if not units < _MOST_UNITS:
        raise LimitError(f"the test would need more than the limit of {_MOST_UNITS:.0e} units")
    return math.ceil(units)
